package dev.psyncrelay.replication.serve;

import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.SnapshotView;
import org.jspecify.annotations.Nullable;

/**
 * A leaf that waits for its answer, as of one review.
 *
 * @param offsetWhenAsked the end of the log when it asked
 * @param slotFree {@code full-sync-max-concurrent} allows another transfer
 */
record Applicant(
    SyncRequest request,
    long askedAtNanos,
    long offsetWhenAsked,
    Sight sight,
    Past past,
    boolean slotFree) {

  /**
   * The served history when a snapshot was first chosen for the leaf. Later writes are live ones
   * for this leaf, or a busy master would keep it waiting for ever.
   */
  record Sight(long atNanos, long lastOffset, @Nullable String arriving, @Nullable String stored) {
    static Sight of(ServeView view) {
      HistoryView history = view.store().current();
      return history == null
          ? new Sight(view.nowNanos(), 0, null, null)
          : new Sight(
              view.nowNanos(),
              history.lastOffset(),
              name(history.snapshots().arriving()),
              name(history.stored()));
    }

    private static @Nullable String name(@Nullable SnapshotView snapshot) {
      return snapshot == null ? null : snapshot.name();
    }

    boolean includes(SnapshotView snapshot) {
      return snapshot.name().equals(arriving) || snapshot.name().equals(stored);
    }
  }

  /**
   * How the leaf has fared on earlier links.
   *
   * @param failedSyncs in a row
   * @param retryAtNanos it gets no full sync before then
   * @param stuck it keeps failing at the offset that it asks for
   */
  record Past(int failedSyncs, long retryAtNanos, boolean stuck) {}
}
