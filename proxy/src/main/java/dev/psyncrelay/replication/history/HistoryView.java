package dev.psyncrelay.replication.history;

import dev.psyncrelay.replication.index.Marks;
import dev.psyncrelay.store.Lineage;
import java.util.List;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * A history at one moment.
 *
 * @param ambiguous tells whether an offset has had two meanings under one id
 * @param held the wipe guard keeps it from the leaves
 */
public record HistoryView(
    Lineage lineage,
    long firstOffset,
    long lastOffset,
    LongPredicate ambiguous,
    boolean established,
    boolean held,
    Snapshots snapshots,
    Hazards hazards) {

  /**
   * The history's snapshots.
   *
   * @param stored the one that a full sync can use
   * @param last the newest that was installed, even if it is out of use
   */
  public record Snapshots(
      @Nullable SnapshotView stored,
      @Nullable SnapshotView arriving,
      @Nullable SnapshotView last,
      List<SnapshotView> restorePoints) {}

  /**
   * What in the log may harm a leaf.
   *
   * @param lateThrough the log up to here is older than {@link Lateness#TOLERATED}
   * @param liveFrom as {@link Lateness#liveFrom}
   * @param lastSlotDrop the end of the last drop of slots that is known, or 0
   */
  public record Hazards(Marks marks, long lateThrough, long liveFrom, long lastSlotDrop) {}

  public String id() {
    return lineage.id();
  }

  public boolean isAmbiguous(long offset) {
    return ambiguous.test(offset);
  }

  public @Nullable SnapshotView stored() {
    return snapshots.stored;
  }
}
