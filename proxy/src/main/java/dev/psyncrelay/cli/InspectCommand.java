package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.rdb.RdbException;
import dev.psyncrelay.rdb.RdbReader;
import dev.psyncrelay.rdb.RdbReport;
import dev.psyncrelay.rdb.RdbSummary;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;

/** {@code psync-relay inspect}: checks an RDB file and says what it holds. */
final class InspectCommand extends Tool {
  private static final String HELP =
      """
      Usage: psync-relay inspect FILE.rdb [--json]

      Checks an RDB file and lists its keys by database and type, and the biggest ones.
        --json   print one JSON object instead of tables
      """;

  private InspectCommand(PrintStream out, PrintStream err) {
    super("inspect", HELP, out, err);
  }

  static int run(List<String> args, PrintStream out, PrintStream err) {
    return new InspectCommand(out, err).main(args);
  }

  @Override
  int execute(List<String> args) throws UsageException, IOException {
    ToolArguments arguments = new ToolArguments(args, Set.of("--json"), Set.of(), 1);
    if (arguments.operands().isEmpty()) {
      throw new UsageException("name the RDB file to inspect");
    }
    Path file = Path.of(arguments.operands().get(0));
    if (Files.isDirectory(file)) {
      throw new UsageException(file + " is a folder; name an RDB file, or use verify --dir");
    }
    RdbReport report;
    try {
      report = read(file);
    } catch (RdbException e) {
      complain(file + ": " + e.getMessage());
      return FAILED;
    }
    RdbSummary summary = report.summary();
    if (summary.outcome() == RdbSummary.Outcome.MALFORMED) {
      complain(file + ": malformed RDB: " + summary.warning() + ", and it is right");
      return FAILED;
    }
    out.print(arguments.has("--json") ? InspectJson.render(report) : InspectText.render(report));
    if (!summary.inspected()) {
      complain("warning: " + summary.warning());
    }
    return OK;
  }

  private RdbReport read(Path file) throws IOException {
    // A pipe has no size.
    long size = Files.isRegularFile(file) ? Files.size(file) : -1;
    try (InputStream in = Files.newInputStream(file);
        ProgressBar bar = ProgressBar.on(err)) {
      return RdbReader.inspect(bar.follow(in, size), size);
    }
  }
}
