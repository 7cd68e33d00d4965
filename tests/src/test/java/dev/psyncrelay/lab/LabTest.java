package dev.psyncrelay.lab;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Path;
import java.util.Optional;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.opentest4j.TestAbortedException;

/** Gives each test its own {@link Lab}, and prints the tails of its logs if the test fails. */
public abstract class LabTest {
  static {
    ClassArchive.shareWithAllRelays();
  }

  protected final Lab lab = new Lab();

  @RegisterExtension final AfterEachCallback closeLab = this::reportAndClose;

  /** Skips the test unless the masters, and so the leaves, have at least this version. */
  protected static void assumeServer(int major, int minor, String feature) {
    ServerBuild build = ServerBuild.forMasters();
    assumeTrue(
        build.atLeast(major, minor),
        "%s needs version %d.%d, and the server is %s".formatted(feature, major, minor, build));
  }

  /** Skips the test unless the program is on PATH. */
  protected static Path assumeProgram(String name) {
    Optional<Path> program = Lab.findOnPath(name);
    assumeTrue(program.isPresent(), name + " is not on PATH");
    return program.orElseThrow();
  }

  private void reportAndClose(ExtensionContext context) {
    try (lab) {
      Optional<Throwable> problem = context.getExecutionException();
      String test = getClass().getSimpleName() + " " + context.getDisplayName();
      if (problem.orElse(null) instanceof TestAbortedException skip) {
        System.err.println("Skipped " + test + ": " + skip.getMessage());
      } else if (problem.isPresent()) {
        System.err.println("===== Logs of " + test + " in " + lab.dir() + "\n" + lab.logTails());
      }
    }
  }
}
