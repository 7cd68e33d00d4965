package dev.psyncrelay.tools;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.CommandTable;
import dev.psyncrelay.protocol.ReplayHazard;
import dev.psyncrelay.protocol.ReplayRules;
import dev.psyncrelay.runtime.SafeText;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The last flushes in a stretch of log, and the commands that may load with another result. */
final class LogFindings {
  static final int FLUSHES_LISTED = 10;
  static final int UNKNOWN_DATABASE = -1;

  private static final int NAMES_LISTED = 32;
  private static final String OTHER_NAMES = "other commands";

  /** {@code offsetBefore} is the last point that excludes the command and its transaction. */
  record Flush(String command, int database, long offsetBefore) {}

  private record Doubt(ReplayHazard hazard, long count, long offsetBeforeFirst) {}

  private final Deque<Flush> flushes = new ArrayDeque<>();
  private final Map<String, Doubt> doubts = new LinkedHashMap<>();

  private LogFindings() {}

  /** Reads the log to its end. */
  static LogFindings of(CommandReader log, int firstDatabase, Settings settings)
      throws IOException {
    var findings = new LogFindings();
    int database = firstDatabase;
    boolean inMulti = false;
    long offsetBefore = 0;
    for (String name = log.nextCommand(); name != null; name = log.nextCommand()) {
      if (!inMulti) {
        offsetBefore = log.offsetBeforeCommand();
      }
      inMulti =
          name.equals("MULTI") || (inMulti && !name.equals("EXEC") && !name.equals("DISCARD"));
      switch (CommandTable.keysOf(name)) {
        case SELECT -> database = log.nextNumber();
        case FLUSH_ALL, FLUSH_DB -> findings.addFlush(new Flush(name, database, offsetBefore));
        default -> {
          ReplayHazard hazard = ReplayRules.inExport(name, log, settings);
          if (hazard != null) {
            findings.addDoubt(name, new Doubt(hazard, 1, offsetBefore));
          }
        }
      }
    }
    return findings;
  }

  private void addFlush(Flush flush) {
    flushes.addLast(flush);
    if (flushes.size() > FLUSHES_LISTED) {
      flushes.removeFirst();
    }
  }

  private void addDoubt(String name, Doubt doubt) {
    // A log can hold any number of unknown names, so only the first few are listed one by one.
    boolean listed =
        doubt.hazard() != ReplayHazard.UNKNOWN
            || doubts.containsKey(name)
            || (!name.isEmpty() && doubts.size() < NAMES_LISTED);
    doubts.merge(
        listed ? name : OTHER_NAMES,
        doubt,
        (first, next) -> new Doubt(first.hazard(), first.count() + 1, first.offsetBeforeFirst()));
  }

  /** Oldest first. */
  List<Flush> flushes() {
    return List.copyOf(flushes);
  }

  /** One for each name of a command that an export cannot vouch for. */
  List<String> warnings() {
    return doubts.entrySet().stream().map(e -> warning(e.getKey(), e.getValue())).toList();
  }

  private static String warning(String name, Doubt doubt) {
    return "cannot vouch for %s (%d in the file, the first after offset %d): %s"
        .formatted(
            SafeText.excerpt(name),
            doubt.count(),
            doubt.offsetBeforeFirst(),
            switch (doubt.hazard()) {
              case CLOCK, RELATIVE_TTL, DECLARED -> "the result depends on when the file is loaded";
              case SLOT_DROP ->
                  "a standalone server keeps the keys of the slots that it drops; run RELAY SNAPSHOT and export again, or stop at that offset";
              default -> "the relay does not know whether a later load gives the same result";
            });
  }
}
