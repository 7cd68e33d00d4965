package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.FullSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.PartialSyncReason;
import dev.psyncrelay.store.Lineage;
import org.jspecify.annotations.Nullable;

/** Whether a leaf continues from the log, starts afresh, or has to wait. */
sealed interface SyncPlan {
  record Resume(PartialSyncReason reason) implements SyncPlan {}

  record Full(FullSyncReason reason) implements SyncPlan {}

  /**
   * A full sync now could take writes away from the leaf.
   *
   * @param untilOffset the wait ends when the log gets here
   * @param untilConfirmed the wait ends when the master shows that it is alive
   */
  record Wait(String why, long untilOffset, boolean untilConfirmed) implements SyncPlan {}

  /**
   * The served history and what surrounds it.
   *
   * @param ambiguous the leaf's offset has had two meanings under one id
   * @param incoming the lineage that will replace this one once its snapshot is whole
   * @param setAside the leaf's id is of a history that this relay has replaced or holds back
   * @param masterAlive the master has been heard from since the leaf asked
   */
  record View(
      Lineage lineage,
      long firstOffset,
      long lastOffset,
      boolean ambiguous,
      @Nullable Lineage incoming,
      boolean setAside,
      boolean masterAlive) {}

  /** {@code id} is null for SYNC. */
  static SyncPlan decide(@Nullable String id, long nextOffset, View view) {
    if (id == null) {
      return new Full(FullSyncReason.LEGACY_SYNC);
    }
    if (id.equals("?")) {
      return new Full(FullSyncReason.NEW_LEAF);
    }
    // PSYNC names the first byte wanted, not the last one held.
    long held = Math.max(nextOffset, 0) - 1;
    boolean inLog = view.lineage.covers(id, held) && held <= view.lastOffset;
    if (!inLog && view.incoming != null && view.incoming.knows(id)) {
      return new Wait(
          "it follows a history whose snapshot is still arriving", Long.MAX_VALUE, false);
    }

    if (!view.lineage.knows(id)) {
      return forStranger(held, view);
    }
    if (!view.lineage.covers(id, held) || view.ambiguous) {
      // It has to reload, but not with older data than the master's, which may have failed back.
      return inLog || view.masterAlive
          ? new Full(FullSyncReason.DIVERGED)
          : new Wait("it is ahead of this relay", Long.MAX_VALUE, true);
    }
    if (nextOffset < view.firstOffset) {
      return new Full(FullSyncReason.TOO_OLD);
    }
    if (held > view.lastOffset) {
      return new Wait("it is ahead of this relay", held, false);
    }
    boolean current = id.equals(view.lineage.id());
    return new Resume(current ? PartialSyncReason.CURRENT_ID : PartialSyncReason.EARLIER_ID);
  }

  /** An unknown id may be that of a failover which this relay has not heard of. */
  private static SyncPlan forStranger(long held, View view) {
    if (held <= 0) {
      // An empty server sends its own random id and offset 1.
      return new Full(FullSyncReason.NEW_LEAF);
    }
    boolean couldBeNewer = !view.setAside && held >= view.firstOffset - 1;
    return couldBeNewer && !view.masterAlive
        ? new Wait(
            "it may follow a newer master than this relay has heard of", Long.MAX_VALUE, true)
        : new Full(FullSyncReason.UNKNOWN_ID);
  }
}
