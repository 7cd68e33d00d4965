package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Resolves the zone of a written time from the names that the JDK prints. Its parser will not do,
 * since it reads CET in July as summer time, and picks silently among the meanings of IST.
 */
final class ZoneNames {
  private static final DateTimeFormatter ABBREVIATION = DateTimeFormatter.ofPattern("z", Locale.US);

  /** Names with several meanings, of which people nearly always intend one. */
  private static final Map<String, Integer> USUAL_HOURS =
      Map.of("PST", -8, "CDT", -5, "AST", -4, "BST", 1, "WAT", 1, "EET", 2);

  private ZoneNames() {}

  /** {@code name} is an abbreviation, an offset, or a region such as Europe/Paris. */
  static ZoneId find(String name, LocalDateTime time, ZoneId machine, Consumer<String> warnings)
      throws UsageException {
    String upper = name.toUpperCase(Locale.ROOT);
    if (upper.matches("Z|UTC?|GMT")) {
      return ZoneOffset.UTC;
    }
    if (!upper.matches("[A-Z]+")) {
      return ZoneId.of(name);
    }
    List<ZoneOffset> meanings =
        offsetsNamed(upper, time, ZoneId.getAvailableZoneIds().stream().map(ZoneId::of)).toList();
    if (meanings.size() <= 1) {
      return meanings.isEmpty() ? ZoneId.of(name) : meanings.get(0);
    }
    String ambiguity = "the zone %s is ambiguous, as it may be any of %s".formatted(name, meanings);
    ZoneOffset likely =
        Stream.concat(
                offsetsNamed(upper, time, Stream.of(machine)),
                Stream.ofNullable(USUAL_HOURS.get(upper)).map(ZoneOffset::ofHours))
            .findFirst()
            .orElseThrow(() -> new UsageException(ambiguity + "; write the offset in its place"));
    warnings.accept(ambiguity + "; it was read as " + likely);
    return likely;
  }

  /** The offsets that have this name in these zones, in the winter or the summer of that year. */
  private static Stream<ZoneOffset> offsetsNamed(
      String name, LocalDateTime time, Stream<ZoneId> zones) {
    return zones
        .flatMap(zone -> Stream.of(time.withMonth(1).atZone(zone), time.withMonth(7).atZone(zone)))
        .filter(each -> ABBREVIATION.format(each).equalsIgnoreCase(name))
        .map(ZonedDateTime::getOffset)
        .distinct()
        .sorted();
  }
}
