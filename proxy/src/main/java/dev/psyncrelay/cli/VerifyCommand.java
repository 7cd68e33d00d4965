package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.rdb.RdbSummary;
import dev.psyncrelay.tools.ArchiveSource;
import dev.psyncrelay.tools.FolderCheck;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;

/** {@code psync-relay verify}: checks a whole data folder or archive. */
final class VerifyCommand extends Tool {
  private static final String HELP =
      """
      Usage: psync-relay verify FROM

      Checks the manifest, log, snapshot and restore points of every history in a relay's dir, or
      every object of an archive, and exits with 1 if anything is damaged. It changes nothing, and
      may run beside the relay.
      """
          + SourceArguments.HELP;

  private VerifyCommand(PrintStream out, PrintStream err) {
    super("verify", HELP, out, err);
  }

  static int run(List<String> args, PrintStream out, PrintStream err) {
    return new VerifyCommand(out, err).main(args);
  }

  @Override
  int execute(List<String> args) throws UsageException, IOException {
    var arguments = new ToolArguments(args, Set.of(), SourceArguments.options(), 0);
    return SourceArguments.isArchive(arguments)
        ? verifyArchive(arguments)
        : verifyFolder(folder(arguments.required("--dir")));
  }

  private int verifyArchive(ToolArguments arguments) throws UsageException, IOException {
    ArchiveSource.Check check;
    try (ArchiveSource source = SourceArguments.openArchive(arguments, this::warn);
        ProgressBar bar = ProgressBar.on(err)) {
      check = source.check(bar::show);
    }
    out.println("Checked " + check.objects() + " objects, " + size(check.bytes()));
    if (check.faults().isEmpty()) {
      out.println("No damage found.");
      return OK;
    }
    check.faults().forEach(fault -> out.println("DAMAGE: " + fault));
    complain("the archive is damaged; a moment can be restored if it needs none of these objects");
    return FAILED;
  }

  private int verifyFolder(Path dir) throws IOException {
    FolderCheck.Result result;
    try (ProgressBar bar = ProgressBar.on(err)) {
      result = FolderCheck.run(dir, bar::show);
    }
    result.histories().forEach(this::print);
    if (result.outrun()) {
      warn("the relay removed some files before they could be checked");
    }
    if (result.damage().isEmpty()) {
      out.println("No damage found.");
      return OK;
    }
    result.damage().forEach(fault -> out.println("DAMAGE: " + fault.message()));
    complain(dir + " is damaged; a relay replaces damaged parts from its master as it meets them");
    return FAILED;
  }

  private void print(FolderCheck.Contents history) {
    out.println(history.role() + " history " + history.id());
    long logBytes = history.lastOffset() + 1 - history.firstOffset();
    out.println(
        logBytes == 0
            ? "  log       empty, at offset " + history.lastOffset()
            : "  log       offsets %d to %d, %s"
                .formatted(history.firstOffset(), history.lastOffset(), size(logBytes)));
    List<FolderCheck.CheckedSnapshot> snapshots = history.snapshots();
    if (snapshots.isEmpty()) {
      out.println("  snapshot  none");
    }
    for (int i = snapshots.size() - 1; i >= 0; i--) {
      RdbSummary rdb = snapshots.get(i).rdb();
      out.println(
          (i == snapshots.size() - 1 ? "  snapshot  " : "  older     ")
              + snapshots.get(i).file()
              + ", "
              + (rdb == null ? "unreadable" : describe(rdb)));
    }
  }
}
