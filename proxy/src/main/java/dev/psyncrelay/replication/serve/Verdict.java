package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.FullSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.PartialSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.ReplayFlaw;
import dev.psyncrelay.replication.history.SnapshotView;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What to do with a PSYNC or SYNC that has not been answered yet. */
sealed interface Verdict {
  /** {@code flaw} is set if the leaf needed a fresh snapshot and none can be had. */
  record Resume(PartialSyncReason reason, long checkThrough, @Nullable Flaw flaw)
      implements Verdict {}

  /**
   * A snapshot, or as much of it as the request asks for, and then the log.
   *
   * @param snapshot null for an RDB with nothing in it
   * @param checkThrough as for {@link Clearance#after}
   */
  record Full(
      FullSyncReason reason,
      @Nullable SnapshotView snapshot,
      long checkThrough,
      @Nullable Flaw flaw)
      implements Verdict {}

  /** The rest of whichever of these snapshots starts with the part that a relay holds. */
  record Rest(List<SnapshotView> candidates) implements Verdict {}

  /** The needs are what must happen before the answer can be another. */
  record Wait(String why, List<Need> needs) implements Verdict {
    Wait(String why, Need... needs) {
      this(why, List.of(needs));
    }

    Wait and(Need more) {
      return new Wait(why, Stream.concat(needs.stream(), Stream.of(more)).toList());
    }
  }

  /** One line, after which the link ends. */
  record Answer(String line) implements Verdict {}

  /**
   * The leaf is to ask again.
   *
   * @param error starts with a code that makes a replica retry; any other turns it to SYNC
   * @param heldBack it stands before a command that it must not run
   */
  record Refuse(String error, boolean heldBack) implements Verdict {
    static Refuse notNow(String why) {
      return new Refuse("NOMASTERLINK " + why, false);
    }
  }

  /** What is wrong with the log that a leaf is to replay. */
  record Flaw(ReplayFlaw kind, String detail) {}
}
