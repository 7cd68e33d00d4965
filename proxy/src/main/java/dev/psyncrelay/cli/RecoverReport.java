package dev.psyncrelay.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.tools.recover.Report;
import dev.psyncrelay.tools.remote.KeyText;
import java.io.PrintStream;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;

/** Lists the keys that are left out, or all in a dry run, and sums up. */
final class RecoverReport implements Report, AutoCloseable {
  private final PrintStream out;
  private final ProgressBar bar;
  private final boolean dryRun;
  private final Consumer<String> warnings;
  private final Map<Fate, Long> counts = new EnumMap<>(Fate.class);
  private boolean finished;

  RecoverReport(PrintStream out, ProgressBar bar, boolean dryRun, Consumer<String> warnings) {
    this.out = out;
    this.bar = bar;
    this.dryRun = dryRun;
    this.warnings = warnings;
  }

  @Override
  public void onKey(Fate fate, int database, byte[] key) {
    counts.merge(fate, 1L, Long::sum);
    if (dryRun || fate == Fate.EXISTS || fate == Fate.EXPIRED) {
      list(fate, "db" + database, key);
    }
  }

  @Override
  public void onLibrary(Fate fate, String name) {
    list(fate, "library", name.getBytes(UTF_8));
  }

  private void list(Fate fate, String where, byte[] name) {
    String word =
        switch (fate) {
          case RESTORED -> dryRun ? "restore" : "restored";
          case REPLACED -> dryRun ? "replace" : "replaced";
          case EXISTS -> "exists";
          case EXPIRED -> "expired";
        };
    bar.close();
    out.println(word + " " + where + " " + KeyText.quote(name));
  }

  @Override
  public void warn(String message) {
    bar.close();
    warnings.accept(message);
  }

  @Override
  public void showReplayed(long doneBytes, long totalBytes) {
    bar.show(doneBytes, totalBytes);
  }

  @Override
  public void showKeys(long done, long total) {
    bar.showKeys(done, total);
  }

  void finish(long offset, Endpoint master) {
    finished = true;
    if (counts.isEmpty()) {
      warn("no key matched at offset " + offset);
    }
    bar.close();
    out.printf(
        Locale.ROOT,
        "%s %d keys as of offset %d into %s: %d missing, %d replaced. Left out: %d that exist, %d that have expired.%n",
        dryRun ? "Would write" : "Wrote",
        written(),
        offset,
        master,
        count(Fate.RESTORED),
        count(Fate.REPLACED),
        count(Fate.EXISTS),
        count(Fate.EXPIRED));
  }

  private long written() {
    return count(Fate.RESTORED) + count(Fate.REPLACED);
  }

  private long count(Fate fate) {
    return counts.getOrDefault(fate, 0L);
  }

  @Override
  public void close() {
    bar.close();
    if (!finished && !dryRun && written() > 0) {
      warn("stopped after writing " + written() + " keys; run it again to write the rest");
    }
  }
}
