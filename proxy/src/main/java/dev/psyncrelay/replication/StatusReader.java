package dev.psyncrelay.replication;

import dev.psyncrelay.monitoring.status.DiskStatus;
import dev.psyncrelay.monitoring.status.HistoryStatus;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.ShardStatus;
import dev.psyncrelay.monitoring.status.ThrottleStatus;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import dev.psyncrelay.monitoring.status.WireStatus;
import dev.psyncrelay.replication.fetch.Fetcher;
import dev.psyncrelay.replication.history.DiskState;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.history.SyncCounts;
import dev.psyncrelay.replication.history.Syncer;
import dev.psyncrelay.replication.serve.Leaves;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.EnumNames;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Lineage;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotInfo;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Turns the relay's state into what INFO, metrics and the status page show. Any thread. */
final class StatusReader {
  private static final Duration STALE_VIEW = Duration.ofSeconds(5);

  private final Clock clock;
  private final String runId;
  private final StoreKeeper keeper;
  private final Syncer syncer;
  private final SyncCounts counts;
  private final Fetcher fetcher;
  private final Leaves leaves;

  StatusReader(
      Clock clock,
      String runId,
      StoreKeeper keeper,
      Syncer syncer,
      SyncCounts counts,
      Fetcher fetcher,
      Leaves leaves) {
    this.clock = clock;
    this.runId = runId;
    this.keeper = keeper;
    this.syncer = syncer;
    this.counts = counts;
    this.fetcher = fetcher;
    this.leaves = leaves;
  }

  /** The view is older than the histories, so a history may only be more ready than it says. */
  RelayStatus read(
      View view,
      String version,
      long startedAtMillis,
      long damageFound,
      ThrottleStatus throttle,
      WireStatus wire,
      @Nullable ShardStatus shard) {
    Histories histories = keeper.histories();
    UpstreamStatus upstream = view.link().status(histories.current(), counts);
    RelayStatus.Readiness readiness = readiness(histories.current(), view, upstream);
    return new RelayStatus(
        version,
        runId,
        startedAtMillis,
        readiness,
        rolloutReady(readiness, upstream, view.caughtUpOnce(), view.masterOutOfReach()),
        upstream,
        history(histories.current(), view.serve().settings().backlogBytes()),
        hold(histories.incoming()),
        fetcher.status(),
        disk(view.link().diskStalled(), damageFound),
        leaves.status(),
        throttle,
        wire,
        shard);
  }

  private RelayStatus.Readiness readiness(
      @Nullable History current, View view, UpstreamStatus upstream) {
    if (!view.link().stall().isEmpty()) {
      return new RelayStatus.Readiness(false, "the relay has stalled. " + view.link().stall());
    }
    if (clock.nanos() - view.serve().nowNanos() > STALE_VIEW.toNanos()) {
      return new RelayStatus.Readiness(
          false, "the thread that takes the relay's decisions has stalled");
    }
    if (current == null || !current.established()) {
      String why = upstream.problem().isEmpty() ? "" : ". " + upstream.problem();
      return new RelayStatus.Readiness(false, "the first sync has not finished" + why);
    }
    if (!upstream.feedsServedHistory()) {
      Snapshot snapshot = current.snapshot();
      if (snapshot == null) {
        return new RelayStatus.Readiness(false, "there is no snapshot to serve a full sync from");
      }
      HistoryView seen = view.serve().store().current();
      if (seen != null && snapshot.offset() < seen.hazards().lastSlotDrop()) {
        return new RelayStatus.Readiness(
            false, "the master has dropped slots since the snapshot, and its link is down");
      }
    }
    if (upstream.siblingAhead()) {
      return new RelayStatus.Readiness(false, "a sibling has newer data than this relay");
    }
    if (upstream.feedsServedHistory()) {
      return new RelayStatus.Readiness(
          true,
          upstream.via().isEmpty()
              ? "following the master"
              : "following " + upstream.via() + " in place of the master");
    }
    String why =
        upstream.state() == UpstreamStatus.State.STREAMING && upstream.problem().isEmpty()
            ? "the master has a new history that leaves do not get yet"
            : "the link to the master is down";
    return view.serve().settings().serveStaleData()
        ? new RelayStatus.Readiness(true, "serving stored data: " + why)
        : new RelayStatus.Readiness(false, why + ", and replica-serve-stale-data is no");
  }

  /** A rollout must not go on while this relay could be current and is not. */
  private static RelayStatus.Readiness rolloutReady(
      RelayStatus.Readiness readiness,
      UpstreamStatus upstream,
      boolean caughtUpOnce,
      boolean masterOutOfReach) {
    if (!readiness.ready() || caughtUpOnce) {
      return readiness;
    }
    if (masterOutOfReach) {
      return new RelayStatus.Readiness(
          true, "serving stored data: neither this relay nor a sibling reaches the master");
    }
    String why = upstream.problem().isEmpty() ? "" : ". " + upstream.problem();
    return new RelayStatus.Readiness(
        false, "it has not caught up with the master since it started" + why);
  }

  private @Nullable HistoryStatus history(@Nullable History history, long backlogBytes) {
    if (history == null) {
      return null;
    }
    Lineage lineage = history.lineage();
    Lineage.Earlier previous =
        lineage.earlier().isEmpty() ? null : lineage.earlier().get(lineage.earlier().size() - 1);
    Log log = history.log();
    long first = log.firstOffset();
    long last = log.lastOffset();
    Snapshot snapshot = history.snapshot();
    SnapshotInfo info = snapshot == null ? null : snapshot.info();
    return new HistoryStatus(
        lineage.id(),
        previous == null ? null : previous.id(),
        previous == null ? 0 : previous.lastOffset(),
        first,
        last,
        log.syncedOffset(),
        first > last ? 0 : log.arrivalMillis(first),
        snapshot == null || info == null ? null : snapshot(info, keeper.origin(snapshot)),
        restoreWindow(history),
        lineage,
        Math.min(backlogBytes, affordableLogBytes(last + 1 - first)));
  }

  /** How long the log can be before it is trimmed to fit under max-disk. */
  private long affordableLogBytes(long logBytes) {
    var space = keeper.space();
    return Math.max(
        0,
        logBytes - DiskState.excessBytes(keeper.histories(), space.usedBytes(), space.capBytes()));
  }

  private static HistoryStatus.@Nullable RestoreWindow restoreWindow(History history) {
    List<Snapshot> points = history.restorePoints();
    Snapshot oldest = points.isEmpty() ? history.snapshot() : points.get(0);
    SnapshotInfo info = oldest == null ? null : oldest.info();
    return info == null
        ? null
        : new HistoryStatus.RestoreWindow(info.offset(), info.takenAtMillis(), points.size());
  }

  private static HistoryStatus.StoredSnapshot snapshot(SnapshotInfo info, Origin origin) {
    List<SnapshotInfo.Database> keyspace = info.keyspace();
    return new HistoryStatus.StoredSnapshot(
        info.offset(),
        info.bytes(),
        info.takenAtMillis(),
        info.rdbVersion(),
        origin.source(),
        origin.source().isEmpty() ? "unknown" : EnumNames.label(origin.trust()),
        keyspace == null
            ? null
            : keyspace.stream()
                .map(db -> new HistoryStatus.Database(db.index(), db.keys(), db.expires()))
                .toList());
  }

  private static RelayStatus.@Nullable Hold hold(@Nullable History incoming) {
    History.Hold hold = incoming == null ? null : incoming.hold();
    return incoming == null || hold == null
        ? null
        : new RelayStatus.Hold(
            incoming.lineage().id(), hold.oldKeys(), hold.newKeys(), hold.sinceAtMillis());
  }

  private DiskStatus disk(boolean stalled, long damageFound) {
    DiskState disk = keeper.disk;
    History previous = keeper.histories().previous();
    return new DiskStatus(
        keeper.space().usedBytes(),
        keeper.space().capBytes(),
        previous == null ? 0 : previous.diskBytes(),
        disk.isFull(),
        stalled,
        syncer.count(),
        syncer.nanos(),
        disk.errors(),
        damageFound);
  }
}
