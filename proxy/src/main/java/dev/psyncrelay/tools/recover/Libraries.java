package dev.psyncrelay.tools.recover;

import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Puts function libraries back, all in one command, so that a refusal leaves none behind. */
final class Libraries {
  private Libraries() {}

  static void recover(Connection scratch, Connection target, Recovery.Wish wish, Report report)
      throws IOException {
    List<String> existing = namesOn(target);
    List<String> wanted = new ArrayList<>();
    for (String name : namesOn(scratch)) {
      if (existing.contains(name) && !wish.replace()) {
        scratch.call("FUNCTION", "DELETE", name);
        report.onLibrary(Report.Fate.EXISTS, name);
      } else {
        wanted.add(name);
      }
    }
    if (!wanted.isEmpty() && !wish.dryRun()) {
      String policy = wish.replace() ? "REPLACE" : "APPEND";
      scratch.send("FUNCTION", "DUMP");
      scratch.readInto(dump -> target.send("FUNCTION", "RESTORE", dump, policy)).orThrow();
      target.read().orThrow();
    }
    for (String name : wanted) {
      report.onLibrary(existing.contains(name) ? Report.Fate.REPLACED : Report.Fate.RESTORED, name);
    }
  }

  private static List<String> namesOn(Connection server) throws IOException {
    List<String> names = new ArrayList<>();
    for (Response library : server.call("FUNCTION", "LIST").list()) {
      // Each is a list that starts with "library_name" and the name.
      names.add(library.list().get(1).text());
    }
    return names;
  }
}
