package dev.psyncrelay.replication.index;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.ReplayHazard;
import dev.psyncrelay.protocol.ReplayRules;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.store.SegmentView;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads a stretch of a log and marks its commands. Blocks; one thread. */
final class Marker {
  /** The most runs of one kind that are kept for a segment. */
  static final int SEGMENT_RUNS = 64;

  private static final int MAX_LOGGED_NAMES = 64;

  private final Settings settings;
  private final Events events;
  private final long fingerprint;
  private final Set<String> loggedNames = new HashSet<>();

  Marker(Settings settings, Events events) {
    this.settings = settings;
    this.events = events;
    fingerprint = ReplayRules.fingerprint(settings);
  }

  /** Marks that were made under another fingerprint are of no use. */
  long fingerprint() {
    return fingerprint;
  }

  /** Throws if the bytes cannot be read. Bytes that are not commands become a mark. */
  Marks mark(SegmentView.Stretch stretch, long after, Landmarks landmarks) throws IOException {
    return mark(stretch, after, stretch.lastOffset(), landmarks);
  }

  Marks mark(InputStream stretch, long after, long end, Landmarks landmarks) throws IOException {
    var pass = new Pass(after, landmarks);
    var marks = new ArrayList<Mark>();
    try {
      pass.read(new CommandReader(stretch, after, end, OutputStream.nullOutputStream()));
    } catch (IOException e) {
      // This throws if the disk is to blame, and checks the bytes that were already parsed.
      stretch.transferTo(OutputStream.nullOutputStream());
      events.warn("The log cannot be parsed up to offset %d: %s".formatted(end, e.getMessage()));
      marks.add(Mark.unreadable(pass.wholeThrough, end));
    }
    for (Runs runs : pass.runs.values()) {
      marks.addAll(runs.finish());
    }
    pass.unknownNames.forEach(this::logOnce);
    return Marks.between(after, end, marks);
  }

  private void logOnce(String name) {
    if (loggedNames.size() < MAX_LOGGED_NAMES && loggedNames.add(name)) {
      events.warn(
          "The relay does not know whether the command %s is safe to run late. Tell it with replay-command NAME safe|wrong"
              .formatted(SafeText.quote(name)));
    }
  }

  /** One reading. A transaction is marked as a whole, since a leaf cannot stop inside it. */
  private final class Pass {
    final Map<Mark.Kind, Runs> runs = new EnumMap<>(Mark.Kind.class);
    final Set<String> unknownNames = new LinkedHashSet<>();

    /** The end of the last command outside MULTI. */
    long wholeThrough;

    private final Landmarks landmarks;
    private final Runs writes = runsOf(Mark.Kind.WRITE);

    // What has come by since wholeThrough.
    private final Map<Mark.Kind, String> hazards = new EnumMap<>(Mark.Kind.class);
    private @Nullable String write;
    private boolean inMulti;
    private long offsetBefore;

    Pass(long after, Landmarks landmarks) {
      this.landmarks = landmarks;
      wholeThrough = after;
    }

    private Runs runsOf(Mark.Kind kind) {
      return runs.computeIfAbsent(kind, unused -> new Runs(kind, SEGMENT_RUNS));
    }

    void read(CommandReader commands) throws IOException {
      for (String name = commands.nextCommand(); name != null; name = commands.nextCommand()) {
        onCommand(name, commands);
      }
      if (inMulti) {
        throw new IOException("the transaction after offset " + offsetBefore + " has no end");
      }
    }

    private void onCommand(String name, CommandReader command) throws IOException {
      if (!inMulti) {
        offsetBefore = command.offsetBeforeCommand();
      }
      landmarks.onCommand(name, command, offsetBefore);
      ReplayHazard hazard = ReplayRules.onReplica(name, command, settings);
      if (hazard != null) {
        onHazard(kindOf(hazard), name);
      }
      if (ReplayRules.writes(name)) {
        write = name;
      }
      long end = command.finishCommand();
      inMulti = inMulti ? !name.equals("EXEC") && !name.equals("DISCARD") : name.equals("MULTI");
      if (!inMulti) {
        markThrough(end);
      }
    }

    private void onHazard(Mark.Kind kind, String name) {
      hazards.put(kind, name);
      if (kind == Mark.Kind.UNKNOWN && unknownNames.size() < MAX_LOGGED_NAMES) {
        unknownNames.add(name);
      }
    }

    private void markThrough(long end) {
      if (write != null) {
        writes.add(write, offsetBefore, end);
        write = null;
      }
      if (!hazards.isEmpty()) {
        hazards.forEach((kind, name) -> runsOf(kind).add(name, offsetBefore, end));
        hazards.clear();
      }
      wholeThrough = end;
    }
  }

  private static Mark.Kind kindOf(ReplayHazard hazard) {
    return switch (hazard.kind()) {
      case WRONG -> Mark.Kind.WRONG;
      case SLOT_DROP -> Mark.Kind.SLOT_DROP;
      case UNTIDY -> Mark.Kind.UNTIDY;
      case UNKNOWN -> Mark.Kind.UNKNOWN;
    };
  }
}
