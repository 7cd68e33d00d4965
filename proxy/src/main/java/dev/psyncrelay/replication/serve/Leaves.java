package dev.psyncrelay.replication.serve;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.monitoring.status.DownstreamStatus;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.FailingLeaf;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.peers.LeafAddress;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Follows each leaf from its PSYNC until it has gone. */
public final class Leaves implements LeafListener {
  private static final Duration SWEEP_INTERVAL = Duration.ofMillis(900);

  /**
   * What the waiting leaves need from other parts of the relay.
   *
   * @param undecided a leaf waits for the index, and may turn out to need a snapshot
   * @param confirmation the master is to be asked whether it is alive
   */
  public record Needs(List<SnapshotNeed> snapshots, boolean undecided, boolean confirmation) {}

  private final Owner owner;
  private final StoreKeeper keeper;
  private final LeafRoster roster;
  private final Timings timings;
  private final Runnable onConfirmationsChanged;
  private final LeafTroubles troubles;
  private final LeafLedger ledger;
  private final WaitingRoom waiting;
  private final Horizons horizons;
  private final Holds holds;
  private final Lane readLane;

  private long sweptAtNanos;
  private ServeView.Flow sweptFlow = ServeView.Flow.CONNECTING;
  private volatile List<FailingLeaf> failing = List.of();
  private volatile int heldBack;

  /** {@code onConfirmationsChanged} runs on any thread when a leaf acknowledges or leaves. */
  public Leaves(
      Owner owner,
      StoreKeeper keeper,
      LeafRoster roster,
      Lane readLane,
      Events events,
      Timings timings,
      Runnable onConfirmationsChanged) {
    this.owner = owner;
    this.keeper = keeper;
    this.roster = roster;
    this.timings = timings;
    this.onConfirmationsChanged = onConfirmationsChanged;
    troubles = new LeafTroubles(owner, events);
    ledger = new LeafLedger(events, owner.clock());
    waiting = new WaitingRoom(owner, keeper, readLane, troubles, ledger, this::serve);
    horizons = new Horizons(owner, keeper, troubles, ledger);
    holds = new Holds(owner, roster);
    this.readLane = readLane;
    sweptAtNanos = owner.nanos();
  }

  /** Any thread. */
  public Holds holds() {
    return holds;
  }

  /** Any thread. Fails with an {@link UncheckedIOException} if the served log cannot tell. */
  public CompletableFuture<WrittenKeys> writtenKeys(String id, long after, long through) {
    return CompletableFuture.supplyAsync(
        () -> {
          try {
            return WrittenKeys.between(keeper.histories().current(), id, after, through);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        },
        readLane);
  }

  /** Takes the count so far. */
  public void onFetchFailures(long count) {
    waiting.onFetchFailures(count);
  }

  public void onSettingsChanged() {
    troubles.endDelays();
  }

  /** Offsets are about to change their meaning. Completes once no leaf can be sent another byte. */
  public CompletableFuture<?> dropServed(DropReason reason) {
    waiting.onHistoryChange();
    return roster.dropServed(reason);
  }

  /** {@code history} is the served one, which the view shows. */
  public Needs review(ServeView view, @Nullable History history) {
    holds.review();
    Needs needs = waiting.review(view, history);
    HistoryView seen = view.store().current();
    ServeView.Flow flow = view.upstream().flow();
    boolean sweeps = flow != sweptFlow || owner.nanos() - sweptAtNanos > SWEEP_INTERVAL.toNanos();
    if (sweeps && flow == ServeView.Flow.STALLED) {
      roster.all().forEach(leaf -> leaf.connection.cut());
    }
    if (history != null && seen != null) {
      roster.all().forEach(leaf -> horizons.review(leaf, history, seen, view));
      if (sweeps) {
        roster
            .all()
            .filter(leaf -> leaf.isOnlineIn(history))
            .forEach(leaf -> sweep(leaf, history, seen, view));
      }
    }
    if (sweeps) {
      sweptAtNanos = owner.nanos();
      sweptFlow = flow;
      failing = troubles.reported();
    }
    heldBack = troubles.heldBack();
    return needs;
  }

  /** About once a second. */
  private void sweep(KnownLeaf leaf, History history, HistoryView seen, ServeView view) {
    timings.leafLag(TimeUnit.MILLISECONDS.toNanos(leaf.progress.lagMillis()));
    boolean mayBeSource =
        view.settings().discoversLeaves() || !view.settings().snapshotSources().isEmpty();
    if (mayBeSource && leaf.request.kind() == LeafKind.SERVER) {
      horizons.checkAcknowledged(leaf, history, seen.hazards());
    }
    boolean cutOff = !view.isFed() && view.upstream().flow() != ServeView.Flow.PAUSED;
    if (cutOff && horizons.mustSeeOutage(leaf, seen, view)) {
      leaf.drop(DropReason.UPSTREAM_DOWN);
    }
  }

  private void serve(KnownLeaf leaf, Delivery delivery, Verdict verdict) {
    leaf.history = delivery.history();
    leaf.replicationId = delivery.history().lineage().id();
    leaf.startedNanos = owner.nanos();
    long checkThrough;
    if (verdict instanceof Verdict.Full full) {
      ledger.onFullSync(leaf, full, delivery);
      troubles.onFullSync(leaf.name);
      leaf.inFullSync = true;
      checkThrough = full.checkThrough();
    } else {
      var resume = (Verdict.Resume) verdict;
      ledger.onResume(leaf, resume);
      troubles.onResumed(leaf.name);
      leaf.resumed = true;
      checkThrough = resume.checkThrough();
    }
    horizons.onServed(leaf, delivery.history(), delivery.startOffset(), checkThrough);
    keeper.pins.add(leaf);
    leaf.connection.start(delivery);
  }

  /** The leaves as sources. Each is dialled only at the address that it came from. */
  public List<LeafAddress> addresses(History history) {
    return roster
        .all()
        .filter(leaf -> leaf.request.isReplica())
        .map(
            leaf -> {
              SyncRequest.Connection from = leaf.request.connection();
              boolean ranLate = leaf.lateRun != null || troubles.ranLate(leaf.name);
              // A replica may be a second late with its first ACK, so its own INFO has the last
              // word.
              boolean hasData =
                  history.equals(leaf.history)
                      && (leaf.resumed
                          || leaf.progress.state().compareTo(LeafProgress.State.SNAPSHOT) > 0);
              String objection =
                  ranLate
                      ? "it ran a command late that depends on the clock"
                      : !from.mayBeSource()
                          ? "its user lacks the right +relay|source"
                          : hasData ? "" : "it has not synced yet";
              return new LeafAddress(
                  new Peer(
                      Peer.Kind.LEAF,
                      new Endpoint(from.address(), leaf.request.port()),
                      from.tls()),
                  ranLate,
                  objection);
            })
        .toList();
  }

  @Override
  public void onArrived(LeafConnection connection) {
    var leaf = new KnownLeaf(connection);
    roster.add(leaf);
    owner.post(() -> waiting.add(leaf));
  }

  @Override
  public void onSnapshotSent(LeafConnection connection) {
    post(
        connection,
        leaf -> {
          waiting.remove(leaf);
          if (leaf.request.snapshotOnly()) {
            ledger.tell(leaf, "has its snapshot");
          }
        });
  }

  @Override
  public void onFullSyncDone(LeafConnection connection) {
    post(
        connection,
        leaf -> {
          long nanos = owner.nanos() - leaf.startedNanos;
          leaf.inFullSync = false;
          // The linger counts from here, however long the sync took.
          leaf.startedNanos = owner.nanos();
          timings.fullSync(nanos);
          troubles.onFullSyncDone(leaf.name);
          failing = troubles.reported();
          ledger.tell(
              leaf, "finished its full sync in " + TimeUnit.NANOSECONDS.toMillis(nanos) + " ms");
        });
  }

  @Override
  public void onAck() {
    onConfirmationsChanged.run();
  }

  @Override
  public void onSent(int bytes) {
    ledger.sentBytes.add(bytes);
  }

  @Override
  public void onGone(LeafConnection connection, DropReason reason, String detail) {
    post(
        connection,
        leaf -> {
          ledger.onGone(leaf, reason, detail);
          if (leaf.request.isReplica()) {
            noteFailure(leaf, reason);
          }
          waiting.remove(leaf);
          keeper.pins.remove(leaf);
          roster.remove(leaf);
          onConfirmationsChanged.run();
        });
  }

  private void noteFailure(KnownLeaf leaf, DropReason reason) {
    boolean left = reason == DropReason.CLOSED_BY_PEER || reason == DropReason.TIMEOUT;
    boolean fellBehind = reason == DropReason.BUFFER_LIMIT || reason == DropReason.DISK_PRESSURE;
    long resumedAt = leaf.request.nextOffset() - 1;
    if (leaf.inFullSync && (fellBehind || (left && !leaf.progress.hasAcked()))) {
      troubles.onFailedSync(leaf.name, leaf.startedNanos);
    } else if (leaf.resumed
        && left
        && leaf.request.kind() == LeafKind.SERVER
        && leaf.progress.sentOffset() > resumedAt) {
      troubles.onFailedResume(leaf.name, resumedAt, leaf.startedNanos);
    } else {
      return;
    }
    failing = troubles.reported();
  }

  private void post(LeafConnection connection, Consumer<KnownLeaf> event) {
    owner.post(() -> Optional.ofNullable(roster.find(connection)).ifPresent(event));
  }

  /** Any thread. */
  public DownstreamStatus status() {
    return ledger.status(roster.statuses(), failing, heldBack);
  }
}
