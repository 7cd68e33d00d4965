package dev.psyncrelay.monitoring.status;

import java.util.List;
import java.util.Map;

/**
 * The leaves.
 *
 * @param partialSyncs accepted partial resyncs, by reason
 * @param refusedSyncs requests answered with "not now"
 * @param failingLeaves addresses whose full syncs keep failing, connected or not
 * @param unsafeLeaves leaves held back before a command, connected or not
 * @param goneLeaves the latest first
 */
public record DownstreamStatus(
    List<LeafStatus> leaves,
    Map<FullSyncReason, Long> fullSyncs,
    Map<PartialSyncReason, Long> partialSyncs,
    long refusedSyncs,
    Map<DropReason, Long> drops,
    long sentBytes,
    List<FailingLeaf> failingLeaves,
    Map<ReplayFlaw, Long> flawedReplays,
    int unsafeLeaves,
    List<GoneLeaf> goneLeaves) {

  /**
   * A leaf that has left and not come back.
   *
   * @param name peer text
   * @param offset the last one that it is known to hold
   */
  public record GoneLeaf(
      String name, String replicationId, long offset, long sinceAtMillis, DropReason reason) {}

  /** What was wrong with a log that a leaf replayed, since no newer snapshot could be had. */
  public enum ReplayFlaw {
    LONG,
    UNSAFE,
    STUCK
  }

  /** {@code name} is peer text. */
  public record FailingLeaf(String name, int failures) {}

  /** Why a leaf could not continue from the log. */
  public enum FullSyncReason {
    /** It named no history, or an empty one. */
    NEW_LEAF,
    UNKNOWN_ID,
    /** Its offset has left the log. */
    TOO_OLD,
    /** It holds writes past the point where its id ended. */
    DIVERGED,
    /** It sent SYNC. */
    LEGACY_SYNC,
    /** It wants only the RDB. */
    SNAPSHOT_ONLY,
    /** It could resume, but would run a command too late. */
    UNSAFE_REPLAY,
    /** It could resume, but keeps failing at that offset. */
    STUCK,
    /** It could resume, but the master has dropped slots since, which a leaf cannot do. */
    SLOTS_DROPPED,
    /** The log after its offset is damaged, or does not begin with a command. */
    UNREADABLE_LOG;

    /** Whether Redis would count this in {@code sync_partial_err}. */
    public boolean refusedPartial() {
      return this == UNKNOWN_ID || this == TOO_OLD || this == DIVERGED;
    }
  }

  /** Which id a leaf continued from. */
  public enum PartialSyncReason {
    CURRENT_ID,
    EARLIER_ID
  }

  /** Why a leaf's link ended. */
  public enum DropReason {
    CLOSED_BY_PEER,
    TIMEOUT,
    BUFFER_LIMIT,
    NEW_ID,
    NEW_HISTORY,
    REWIND,
    DISK_PRESSURE,
    DAMAGE,
    READ_FAILED,
    FETCH_FAILED,
    /** It has the whole log and the relay's link is down, so its link must not look up. */
    UPSTREAM_DOWN,
    /** It stands before a command that it must not run late, and needs a newer snapshot. */
    UNSAFE_REPLAY,
    /** The master has dropped slots, which a standalone leaf cannot do. */
    SLOTS_DROPPED,

    /** A "not now" answer, or the end of an RDB-only transfer. */
    ANSWERED,
    /** It is let go so that it may resume on a sibling with fewer leaves. */
    SPREAD
  }
}
