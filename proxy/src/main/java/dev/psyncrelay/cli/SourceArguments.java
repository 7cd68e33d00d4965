package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.config.ArchivePlace;
import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.tools.ArchiveSource;
import dev.psyncrelay.tools.FolderSource;
import dev.psyncrelay.tools.StreamSource;
import dev.psyncrelay.tools.Until;
import java.io.IOException;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;

/** The arguments that say what a tool reads, and up to where. */
final class SourceArguments {
  static final String HELP =
      """
      FROM is --dir DIR for a relay's data folder, or --archive URL for s3://BUCKET/PREFIX or file:///PATH.
        --archive-endpoint URL, --archive-region NAME
                           as the relay's directives; credentials come from the environment
      """;

  /** The last three have no effect, and are taken so that a relay's flags can be pasted. */
  private static final Set<String> ARCHIVE_OPTIONS =
      Set.of(
          "--archive-endpoint",
          "--archive-region",
          "--archive-interval",
          "--archive-snapshot-interval",
          "--archive-retention");

  private SourceArguments() {}

  /** The options of FROM, and a tool's own. */
  static Set<String> options(String... others) {
    Set<String> all = new HashSet<>(ARCHIVE_OPTIONS);
    all.addAll(List.of("--dir", "--archive"));
    all.addAll(List.of(others));
    return all;
  }

  /** It follows {@code --previous} and {@code --branch}, if the tool takes them. */
  static StreamSource open(ToolArguments arguments, Consumer<String> warnings)
      throws UsageException, IOException {
    return isArchive(arguments)
        ? openArchive(arguments, warnings)
        : new FolderSource(
            Tool.folder(arguments.required("--dir")), arguments.has("--previous"), warnings);
  }

  static boolean isArchive(ToolArguments arguments) throws UsageException {
    boolean archive = arguments.has("--archive");
    if (archive == arguments.has("--dir")) {
      throw new UsageException(
          archive ? "give --dir or --archive, not both" : "--dir is missing; or give --archive");
    } else if (archive && arguments.has("--previous")) {
      throw new UsageException("--previous needs --dir; in an archive, choose a --branch");
    } else if (!archive
        && (arguments.has("--branch") || ARCHIVE_OPTIONS.stream().anyMatch(arguments::has))) {
      throw new UsageException("--branch and the --archive-* options need --archive");
    }
    return archive;
  }

  static ArchiveSource openArchive(ToolArguments arguments, Consumer<String> warnings)
      throws UsageException, IOException {
    try {
      ArchivePlace place =
          ArchivePlace.of(
              arguments.required("--archive"),
              arguments.optional("--archive-endpoint").orElse(""),
              arguments.optional("--archive-region").orElse(""));
      return new ArchiveSource(place, arguments.optional("--branch").orElse(""), warnings);
    } catch (ConfigException e) {
      throw new UsageException(String.valueOf(e.getMessage()));
    }
  }

  /** Reads {@code PREFIX-offset} or {@code PREFIX-time}, for a prefix such as {@code --until}. */
  static Optional<Until> point(ToolArguments arguments, String prefix, Consumer<String> warnings)
      throws UsageException {
    Optional<String> offset = arguments.optional(prefix + "-offset");
    Optional<String> time = arguments.optional(prefix + "-time");
    if (offset.isPresent() && time.isPresent()) {
      throw new UsageException("give " + prefix + "-offset or " + prefix + "-time, not both");
    } else if (time.isPresent()) {
      var times = new TimeArgument(ZonedDateTime.now(ZoneId.systemDefault()), warnings);
      return Optional.of(new Until.Time(times.parse(time.get())));
    } else if (offset.isPresent() && !offset.get().matches("[0-9]{1,18}")) {
      throw new UsageException(prefix + "-offset takes a replication offset, not " + offset.get());
    }
    return offset.map(number -> new Until.Offset(Long.parseLong(number)));
  }
}
