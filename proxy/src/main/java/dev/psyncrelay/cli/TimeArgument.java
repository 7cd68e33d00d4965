package dev.psyncrelay.cli;

import static java.time.temporal.ChronoField.NANO_OF_SECOND;
import static java.time.temporal.ChronoField.YEAR;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.runtime.SafeText;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.MonthDay;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.ResolverStyle;
import java.time.temporal.ChronoUnit;
import java.time.temporal.TemporalAccessor;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads a time as ISO 8601, Redis's log, date(1) and journalctl write it, as Unix time, or as an
 * age.
 */
final class TimeArgument {
  private static final Pattern UNIX_TIME =
      Pattern.compile("@?(?:[0-9]{1,11}[.,][0-9]{1,9}|[0-9]{1,19})");

  /** A time that long ago, such as 20m or 1h30m. */
  private static final Pattern AGE =
      Pattern.compile(
          "(?=\\d)(?:(\\d{1,5})d)?(?:(\\d{1,6})h)?(?:(\\d{1,8})m)?(?:(\\d{1,9})s)?(?: ago)?");

  private static final List<ChronoUnit> AGE_UNITS =
      List.of(ChronoUnit.DAYS, ChronoUnit.HOURS, ChronoUnit.MINUTES, ChronoUnit.SECONDS);

  /** Digits that someone may have meant as a year, a month, a day and perhaps a time. */
  private static final Pattern COMPACT_DATE =
      Pattern.compile(
          "20[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])(([01][0-9]|2[0-3])([0-5][0-9]){0,2})?");

  private static final Instant OLDEST_LIKELY = Instant.parse("2010-01-01T00:00:00Z");

  /** Splits off what the formatters do not read. */
  private static final Pattern WRITTEN_TIME =
      Pattern.compile(
          """
          (?:\\d+:[MSCX]\\s)?  # the process id and role that start a line of Redis's log
          (?<date>[^/]+?) [\\sT] (?<time> \\d\\d? (?: :[\\d:.,]+ | (?=[+-]) ) (?:\\s?[ap]m\\b)? )
          (?:\\s?(?<zone>[+-][\\d:]+ | [a-z][\\w/+:-]*))?
          (?:\\[.+\\])?  # the region that Java adds after an offset
          (?<year>(?:\\s\\d{4})?)  # date(1) puts it last
          """,
          Pattern.COMMENTS | Pattern.CASE_INSENSITIVE);

  private static final DateTimeFormatter DATE =
      new DateTimeFormatterBuilder()
          .parseCaseInsensitive()
          .appendPattern("[EEE ][uuuu-MM-dd][d MMM][MMM d][ uuuu]")
          .toFormatter(Locale.US)
          .withResolverStyle(ResolverStyle.STRICT);

  private static final DateTimeFormatter TIME =
      new DateTimeFormatterBuilder()
          .parseCaseInsensitive()
          .appendPattern("[h:mm[:ss]")
          .appendFraction(NANO_OF_SECOND, 0, 9, true)
          .appendPattern("[ ]a][H[:mm[:ss]]")
          .appendFraction(NANO_OF_SECOND, 0, 9, true)
          .toFormatter(Locale.US)
          .withResolverStyle(ResolverStyle.STRICT);

  private final ZonedDateTime now;
  private final Consumer<String> warnings;

  /**
   * Reads times as a person on this machine would mean them.
   *
   * @param now in this machine's zone
   * @param warnings told how a time was read, where it could be read in another way too
   */
  TimeArgument(ZonedDateTime now, Consumer<String> warnings) {
    this.now = now;
    this.warnings = warnings;
  }

  Instant parse(String argument) throws UsageException {
    return parse("--until-time", argument);
  }

  Instant parse(String option, String argument) throws UsageException {
    String text = argument.replaceAll("\\h+", " ").strip();
    Matcher age = AGE.matcher(text);
    if (age.matches()) {
      return now.toInstant().minus(duration(age));
    }
    if (UNIX_TIME.matcher(text).matches()) {
      return unixTime(text);
    }
    Matcher fields = WRITTEN_TIME.matcher(text);
    if (!fields.matches()) {
      throw new UsageException(
          option
              + " takes a time like 2030-01-31T14:05:00Z, an age like 20m, a date and time as Redis's log,"
              + " date or journalctl print them, or Unix time, not "
              + SafeText.quote(text));
    }
    try {
      LocalDate date = date(fields.group("date") + fields.group("year"));
      LocalTime time = LocalTime.parse(fields.group("time").replace(',', '.'), TIME);
      return inZone(date.atTime(time), fields);
    } catch (DateTimeException e) {
      throw new UsageException(SafeText.quote(text) + " is not a time: " + e.getMessage());
    }
  }

  private static Duration duration(Matcher age) {
    Duration sum = Duration.ZERO;
    for (int unit = 0; unit < AGE_UNITS.size(); unit++) {
      String amount = age.group(unit + 1);
      sum = amount == null ? sum : sum.plus(Long.parseLong(amount), AGE_UNITS.get(unit));
    }
    return sum;
  }

  private Instant unixTime(String text) throws UsageException {
    var number = new BigDecimal(text.replace("@", "").replace(',', '.'));
    // Seconds have up to 11 digits until the year 5138. Each finer unit has three more.
    int wholeDigits = number.precision() - number.scale();
    int thousands = Math.max(0, (wholeDigits - 9) / 3);
    BigDecimal seconds = number.movePointLeft(3 * thousands);
    Instant time =
        Instant.ofEpochSecond(
            seconds.longValue(), seconds.remainder(BigDecimal.ONE).movePointRight(9).longValue());
    if (time.isBefore(OLDEST_LIKELY) || time.isAfter(now.toInstant())) {
      String reading =
          "as Unix %sseconds it is %s"
              .formatted(List.of("", "milli", "micro", "nano").get(thousands), time);
      if (COMPACT_DATE.matcher(text).matches()) {
        throw new UsageException(
            "%s is ambiguous: it looks like a date, but %s. Write a date like 2030-01-31T14:05:00Z"
                .formatted(text, reading));
      }
      warnings.accept(
          "%s is ambiguous: %s. For a replication offset, use --until-offset"
              .formatted(text, reading));
    }
    return time;
  }

  private LocalDate date(String text) {
    // Three letters of each name, so that Thursday, Thur and Thu are alike.
    TemporalAccessor fields = DATE.parse(text.replaceAll("(?i)(?<=[a-z]{3})[a-z]+|,", ""));
    if (fields.isSupported(YEAR)) {
      return LocalDate.from(fields);
    }
    // The last such day. In another zone it may be tomorrow already.
    MonthDay day = MonthDay.from(fields);
    LocalDate tomorrow = now.toLocalDate().plusDays(1);
    int year = tomorrow.getYear();
    while (!day.isValidYear(year) || day.atYear(year).isAfter(tomorrow)) {
      year--;
    }
    return date(text + " " + year);
  }

  private Instant inZone(LocalDateTime time, Matcher fields) throws UsageException {
    String name = fields.group("zone");
    if (name != null) {
      return at(time, ZoneNames.find(name, time, now.getZone(), warnings));
    }
    // Redis and journalctl print local time. An ISO date with no zone means UTC.
    boolean local = !fields.group("date").contains("-");
    Instant instant = at(time, local ? now.getZone() : ZoneOffset.UTC);
    if (!now.getZone().getRules().getOffset(instant).equals(ZoneOffset.UTC)) {
      warnings.accept(
          local
              ? "the time has no zone, and was read in this machine's (%s) as %s; add one, such as UTC, if it was printed in another"
                  .formatted(now.getZone(), instant)
              : "the time has no zone, and was read as UTC; add %s if you meant this machine's"
                  .formatted(now.getZone()));
    }
    return instant;
  }

  private static Instant at(LocalDateTime time, ZoneId zone) throws UsageException {
    List<ZoneOffset> offsets = zone.getRules().getValidOffsets(time);
    if (offsets.size() != 1) {
      throw new UsageException(
          "%s is ambiguous in %s, where the clocks changed then; give an offset such as %s"
              .formatted(time, zone, zone.getRules().getOffset(time)));
    }
    return time.toInstant(offsets.get(0));
  }
}
