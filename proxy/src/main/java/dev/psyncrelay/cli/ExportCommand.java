package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.runtime.Logging;
import dev.psyncrelay.tools.AofExport;
import dev.psyncrelay.tools.StreamSource;
import dev.psyncrelay.tools.Until;
import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** {@code psync-relay export}: writes a history as an AOF that a server can load. */
final class ExportCommand extends Tool {
  private static final String HELP =
      """
      Usage: psync-relay export FROM --out FILE.aof|- [--until-offset N | --until-time T] [--previous | --branch NAME]

      Writes a snapshot and the log after it as one AOF, and lists the flushes that can be undone.
      It may run beside the relay. With --out - it writes to standard output.
        --until-offset N   stop at the last whole command or transaction up to this offset
        --until-time T     stop at what had arrived by then: 2030-01-31T14:05:00Z (UTC if it has no
                           zone), a time as Redis's log, date or journalctl print it (this machine's
                           zone if it has none), or Unix time
        --previous         export the history that the last full sync replaced
        --branch NAME      export this branch of an archive, as points names it
        --replay-command "NAME safe|wrong ..."
                           the relay's replay-command rules, which decide the warnings
      """
          + SourceArguments.HELP;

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
            SourceArguments.options(
                "--branch", "--out", "--until-offset", "--until-time", "--replay-command"),
            0);
    SourceArguments.isArchive(arguments);
    String name = arguments.required("--out");
    if (name.toLowerCase(Locale.ROOT).endsWith(".rdb")) {
      throw new UsageException(
          "an export is an AOF, and a server that loads it as an RDB silently drops every write after the snapshot. Name it appendonly.aof and start the server with appendonly yes; SAVE there makes an RDB");
    }
    Until until = SourceArguments.point(arguments, "--until", this::warn).orElse(new Until.End());
    Settings settings = settings(arguments);
    boolean piped = name.equals("-");
    if (piped && SourceArguments.isArchive(arguments)) {
      // The S3 client's warnings would go to standard output, into the middle of the AOF.
      Logging.stop();
    }
    AofExport.Result result;
    try (StreamSource source = SourceArguments.open(arguments, this::warn);
        ProgressBar bar = ProgressBar.on(err)) {
      result =
          piped
              ? AofExport.toStream(source, until, pipe(), settings, bar::show, this::warn)
              : AofExport.toFile(source, until, Path.of(name), settings, bar::show, this::warn);
    }
    print(piped ? err : out, piped ? "to standard output" : name, result);
    return OK;
  }

  /** A PrintStream hides its failures. */
  private OutputStream pipe() {
    return new FilterOutputStream(out) {
      @Override
      public void write(byte[] bytes, int from, int count) throws IOException {
        out.write(bytes, from, count);
        if (ExportCommand.this.out.checkError()) {
          throw new IOException(
              "cannot write to standard output; its reader has gone, or its disk is full");
        }
      }
    };
  }

  private static Settings settings(ToolArguments arguments) throws UsageException {
    try {
      return Settings.of("replay-command " + arguments.optional("--replay-command").orElse(""));
    } catch (ConfigException e) {
      throw new UsageException(String.valueOf(e.getMessage()).replace("line 1: ", "--"));
    }
  }

  private static void print(PrintStream out, String file, AofExport.Result result) {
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
