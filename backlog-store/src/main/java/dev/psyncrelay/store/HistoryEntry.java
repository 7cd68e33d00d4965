package dev.psyncrelay.store;

import org.jspecify.annotations.Nullable;

/**
 * What the manifest says of one history.
 *
 * @param startOffset the offset of the full sync that began it
 */
record HistoryEntry(
    long number,
    long startOffset,
    long ambiguousThrough,
    boolean established,
    Lineage lineage,
    @Nullable SnapshotEntry snapshot,
    History.@Nullable Hold hold) {

  record SnapshotEntry(long number, String id, boolean damaged, SnapshotInfo info) {}

  HistoryEntry withLineage(Lineage next) {
    return new HistoryEntry(
        number, startOffset, ambiguousThrough, established, next, snapshot, hold);
  }

  HistoryEntry withSnapshot(@Nullable SnapshotEntry next) {
    return new HistoryEntry(
        number, startOffset, ambiguousThrough, established || next != null, lineage, next, hold);
  }

  HistoryEntry withHold(History.@Nullable Hold next) {
    return new HistoryEntry(
        number, startOffset, ambiguousThrough, established, lineage, snapshot, next);
  }

  /** The log must reach this offset to be of use. */
  long leastLastOffset() {
    return snapshot != null ? snapshot.info().offset() : startOffset;
  }
}
