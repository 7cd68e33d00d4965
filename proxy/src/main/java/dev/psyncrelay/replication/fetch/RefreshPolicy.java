package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.FetchReason;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.history.SnapshotView;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.serve.SnapshotNeed;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** When a history needs a newer snapshot, and how much trouble that is worth. */
final class RefreshPolicy {
  /**
   * What is being asked of the fetcher.
   *
   * @param requested by the operator or for room on the disk
   * @param least the least trusted snapshot that the settings, the doubts and the request allow
   * @param needs of the leaves that wait, if the history is the served one
   * @param mayRetry no pause after a failed fetch is in force
   * @param mayRetryInBackground the same for fetches that nobody waits for
   */
  record Demand(
      @Nullable FetchReason requested,
      Origin.Trust least,
      List<SnapshotNeed> needs,
      boolean mayRetry,
      boolean mayRetryInBackground) {}

  private RefreshPolicy() {}

  /** Null if nothing is to be fetched. */
  static @Nullable Order decide(HistoryView history, Demand demand, Settings settings) {
    // A held history is not worth a fork until it is let through.
    if (history.held()) {
      return null;
    }
    List<SnapshotNeed> needs = demand.needs;
    SnapshotView stored = history.stored();
    boolean urgent = demand.requested != null || (!history.established() && demand.mayRetry);
    if (urgent || !needs.isEmpty()) {
      return new Order(
          demand.requested != null
              ? demand.requested
              : stored == null ? FetchReason.NO_SNAPSHOT : FetchReason.ON_DEMAND,
          urgent
              ? Reach.ANYONE
              : Collections.max(needs, Comparator.comparing(SnapshotNeed::reach)).reach(),
          Stream.concat(Stream.of(demand.least), needs.stream().map(SnapshotNeed::least))
              .min(Comparator.naturalOrder())
              .orElseThrow(),
          needs.stream().mapToLong(SnapshotNeed::requiredOffset).max().orElse(0),
          needs.stream()
              .map(SnapshotNeed::why)
              .filter(why -> !why.isEmpty())
              .findFirst()
              .orElse(""));
    }
    if (!history.established() || !demand.mayRetryInBackground) {
      return null;
    }
    if (stored == null) {
      return Order.inBackground(FetchReason.NO_SNAPSHOT, demand.least);
    }
    boolean outgrown =
        history.lastOffset() - stored.offset()
            > Math.max(settings.backlogBytes(), stored.totalBytes());
    return outgrown ? Order.inBackground(FetchReason.LOG_OUTGREW, demand.least) : null;
  }

  /** When the snapshot for these leaves is to be made. Until then more may gather. */
  static long dueNanos(Settings settings, List<SnapshotNeed> needs, long nowNanos) {
    int enough = settings.disklessSyncMaxReplicas();
    return enough > 0 && needs.size() >= enough
        ? nowNanos
        : nowNanos + needs.stream().mapToLong(need -> need.dueNanos() - nowNanos).min().orElse(0);
  }

  /** Redis always makes a new snapshot, but a relay may offer one that it has in store. */
  static long oldestUsefulOffset(Order order, HistoryView history, boolean mayBeStored) {
    SnapshotView stored = history.stored();
    long last = history.lastOffset();
    if (stored == null) {
      return Math.max(order.requiredOffset(), history.firstOffset() - 1);
    }
    long recent =
        order.reason() == FetchReason.OPERATOR ? last : last - (last - stored.offset()) / 4;
    return Math.max(
        order.requiredOffset(), mayBeStored ? recent : Math.min(stored.offset() + 1, last));
  }
}
