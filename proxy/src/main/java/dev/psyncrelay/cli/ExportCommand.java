package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.tools.AofExport;
import dev.psyncrelay.tools.Until;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Path;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** {@code psync-relay export}: writes a history as an AOF that a server can load. */
final class ExportCommand extends Tool {
  private static final String HELP =
      """
      Usage: psync-relay export --dir DIR --out FILE.aof [--until-offset N | --until-time T] [--previous]

      Writes a snapshot and the log after it as one AOF, and lists the flushes that can be undone.
      It may run beside the relay.
        --until-offset N   stop at the last whole command or transaction up to this offset
        --until-time T     stop at what had arrived by then: 2030-01-31T14:05:00Z (UTC if it has no
                           zone), a time as Redis's log, date or journalctl print it (this machine's
                           zone if it has none), or Unix time
        --previous         export the history that the last full sync replaced
        --replay-command "NAME safe|wrong ..."
                           the relay's replay-command rules, which decide the warnings
      """;

  private ExportCommand(PrintStream out, PrintStream err) {
    super("export", HELP, out, err);
  }

  static int run(List<String> args, PrintStream out, PrintStream err) {
    return new ExportCommand(out, err).main(args);
  }

  @Override
  int execute(List<String> args) throws UsageException, IOException {
    ToolArguments arguments =
        new ToolArguments(
            args,
            Set.of("--previous"),
            Set.of("--dir", "--out", "--until-offset", "--until-time", "--replay-command"),
            0);
    String dir = arguments.required("--dir");
    Path file = Path.of(arguments.required("--out"));
    Until until = until(arguments);
    Settings settings = settings(arguments);
    AofExport.Result result;
    try (ProgressBar bar = ProgressBar.on(err)) {
      result =
          AofExport.run(
              folder(dir),
              arguments.has("--previous"),
              until,
              file,
              settings,
              bar::show,
              this::warn);
    }
    print(file, result);
    return OK;
  }

  private Until until(ToolArguments arguments) throws UsageException {
    Optional<String> offset = arguments.optional("--until-offset");
    Optional<String> time = arguments.optional("--until-time");
    if (offset.isPresent() && time.isPresent()) {
      throw new UsageException("give --until-offset or --until-time, not both");
    } else if (time.isPresent()) {
      return new Until.Time(
          new TimeArgument(ZonedDateTime.now(ZoneId.systemDefault()), this::warn)
              .parse(time.get()));
    } else if (offset.isEmpty()) {
      return new Until.End();
    } else if (!offset.get().matches("[0-9]{1,18}")) {
      throw new UsageException("--until-offset takes a replication offset, not " + offset.get());
    }
    return new Until.Offset(Long.parseLong(offset.get()));
  }

  private static Settings settings(ToolArguments arguments) throws UsageException {
    try {
      return Settings.of("replay-command " + arguments.optional("--replay-command").orElse(""));
    } catch (ConfigException e) {
      throw new UsageException(String.valueOf(e.getMessage()).replace("line 1: ", "--"));
    }
  }

  private void print(Path file, AofExport.Result result) {
    out.println("Wrote " + file + ", " + size(result.fileBytes()));
    out.println("  snapshot  " + describe(result.snapshot()) + ", " + describe(result.rdb()));
    out.println("  ends at   " + describe(result.end()));
    if (!result.lastFlushes().isEmpty()) {
      out.println(
          "The data has been through these flushes. To stop just before one, export again with:");
    }
    for (AofExport.Flush flush : result.lastFlushes()) {
      String scope =
          flush.command().equals("FLUSHDB") && flush.database() >= 0
              ? " of db " + flush.database()
              : "";
      out.println(
          "  --until-offset %d   %s%s at %s"
              .formatted(flush.offsetBefore(), flush.command(), scope, flush.time()));
    }
  }

  private static String describe(AofExport.Point point) {
    return "offset " + point.offset() + " (" + point.time() + ")";
  }
}
