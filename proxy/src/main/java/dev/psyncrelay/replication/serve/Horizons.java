package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Horizon;
import dev.psyncrelay.replication.history.Lateness;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.time.Duration;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Moves each leaf's horizon as far as {@link Clearance} allows, and lets go of the leaves that must
 * not look up to date.
 */
final class Horizons {
  /** A leaf that syncs during an outage shows its link as up for this long, so that it is seen. */
  private static final Duration LINGER = Duration.ofSeconds(2);

  private final Owner owner;
  private final StoreKeeper keeper;
  private final LeafTroubles troubles;
  private final LeafLedger ledger;

  Horizons(Owner owner, StoreKeeper keeper, LeafTroubles troubles, LeafLedger ledger) {
    this.owner = owner;
    this.keeper = keeper;
    this.troubles = troubles;
    this.ledger = ledger;
  }

  void onServed(KnownLeaf leaf, History history, long offset, long checkThrough) {
    leaf.startOffset = offset;
    leaf.checkThrough = checkThrough;
    leaf.progress.moveHorizon(
        leaf.request.kind() == LeafKind.RELAY
            ? keeper.lateness(history).horizonForRelays()
            : Horizon.at(leaf.request.runsStream() ? offset : Horizon.OPEN));
  }

  /** Costs nothing for a leaf that follows the live stream. */
  void review(KnownLeaf leaf, History history, HistoryView seen, ServeView view) {
    long offset = Math.max(leaf.startOffset, leaf.progress.safeHorizon().offset());
    if (offset == Horizon.OPEN || !history.equals(leaf.history)) {
      return;
    }
    if (leaf.request.kind() == LeafKind.RELAY) {
      reviewRelay(leaf, history, offset);
    } else if (leaf.stop == null) {
      noteWait(leaf, seen, offset);
      advance(
          leaf,
          history,
          Clearance.after(offset, leaf.checkThrough, seen.hazards(), view.settings().replayCheck()),
          seen.hazards().liveFrom());
    }
    Mark stop = leaf.stop;
    if (stop != null) {
      troubles.onHeldBack(leaf.name);
      // It is worth running the log up to the horizon only while no reload is to be had.
      boolean done =
          leaf.progress.sentOffset() >= leaf.progress.safeHorizon().offset()
              || (view.fetchable().contains(Reach.ANYONE) && !leaf.inFullSync);
      if (done && leaf.isOnlineIn(history)) {
        leaf.drop(
            stop.kind() == Mark.Kind.SLOT_DROP
                ? DropReason.SLOTS_DROPPED
                : stop.kind() == Mark.Kind.WRONG
                    ? DropReason.UNSAFE_REPLAY
                    : DropReason.READ_FAILED);
      }
    }
  }

  /** What a leaf waits for at its horizon, the relay makes late. */
  private void noteWait(KnownLeaf leaf, HistoryView seen, long offset) {
    if (leaf.heldSinceNanos == null || offset >= seen.lastOffset()) {
      leaf.heldSinceNanos = leaf.horizonMovedNanos = owner.nanos();
    } else if (owner.nanos() - leaf.heldSinceNanos > Lateness.LIVE.toNanos()) {
      leaf.checkThrough = Math.max(leaf.checkThrough, seen.hazards().lateThrough());
    }
    // The index has stalled, and a link that brings nothing must not look up.
    if (owner.nanos() - leaf.horizonMovedNanos > Lateness.TOLERATED.toNanos()
        && leaf.progress.state() == LeafProgress.State.ONLINE
        && leaf.progress.sentOffset() >= offset) {
      leaf.drop(DropReason.UPSTREAM_DOWN);
    }
  }

  private void advance(KnownLeaf leaf, History history, Clearance clearance, long liveFrom) {
    if (clearance.isOpen()) {
      // Null if the horizon has closed again since the view was made, which brings a review.
      Optional.ofNullable(keeper.lateness(history).horizonAfter(liveFrom))
          .ifPresent(open -> moveTo(leaf, open));
      troubles.onFree(leaf.name);
      return;
    }
    if (clearance.through() > leaf.progress.safeHorizon().offset()) {
      moveTo(leaf, Horizon.at(clearance.through()));
    }
    Mark stop = clearance.stop();
    leaf.stop = stop;
    if (stop != null) {
      ledger.onStop(leaf, clearance.through(), stop);
    } else if (keeper.logWatch.hasReached(history, clearance.through() + 1)) {
      keeper.indexAfter(history, clearance.through());
    }
  }

  /** A relay below takes what follows a new link for old, so it is made to open one. */
  private void reviewRelay(KnownLeaf relay, History history, long offset) {
    Lateness lateness = keeper.lateness(history);
    // It is read first, so that it closes if the relay falls behind during these checks.
    Horizon next = lateness.horizonForRelays();
    if (keeper.logWatch.hasReached(history, offset + 1)
        && lateness.olderThrough(Lateness.LIVE) > offset) {
      if (relay.progress.state().compareTo(LeafProgress.State.SNAPSHOT) > 0) {
        relay.drop(DropReason.UPSTREAM_DOWN);
      }
    } else if (!lateness.isBehind()) {
      moveTo(relay, next);
    }
  }

  private void moveTo(KnownLeaf leaf, Horizon horizon) {
    leaf.horizonMovedNanos = owner.nanos();
    leaf.heldSinceNanos = horizon.isOpen() ? null : leaf.heldSinceNanos;
    leaf.progress.moveHorizon(horizon);
    leaf.connection.onHorizonMoved();
  }

  /** Notes a leaf that has acknowledged a wrong command late, so that it is no source. */
  void checkAcknowledged(KnownLeaf leaf, History history, HistoryView.Hazards log) {
    long acked = leaf.progress.ackedOffset();
    KnownLeaf.LateRun run = leaf.lateRun;
    if (leaf.progress.hasAcked() && acked < log.lateThrough() && !troubles.ranLate(leaf.name)) {
      run = new KnownLeaf.LateRun(run == null ? acked : run.after(), log.lateThrough());
    }
    if (run == null) {
      return;
    }
    long after = run.after();
    long known = Math.min(run.through(), log.marks().indexedThrough(after));
    long ran = Math.min(known, leaf.progress.safeHorizon().offset());
    if (Stream.of(Mark.Kind.WRONG, Mark.Kind.UNREADABLE)
        .map(kind -> log.marks().first(kind, after))
        .anyMatch(mark -> mark != null && Math.max(after, mark.offsetBefore()) < ran)) {
      troubles.onRanLate(leaf.name);
      known = run.through();
    }
    leaf.lateRun = known < run.through() ? new KnownLeaf.LateRun(known, run.through()) : null;
    if (leaf.lateRun != null) {
      keeper.indexAfter(history, known);
    }
  }

  /** A link may be up only while writes would arrive on it, or stored data is still to come. */
  boolean mustSeeOutage(KnownLeaf leaf, HistoryView history, ServeView view) {
    if (leaf.request.kind() == LeafKind.TOOL) {
      return false;
    }
    if (view.upstream().siblingAhead()) {
      return true;
    }
    long reached =
        leaf.request.kind() == LeafKind.SERVER && leaf.request.acknowledges()
            ? leaf.progress.ackedOffset()
            : leaf.progress.sentOffset();
    if (reached < history.lastOffset()) {
      return false;
    }
    if (leaf.completeSinceNanos == null) {
      leaf.completeSinceNanos = leaf.inFullSync ? owner.nanos() : leaf.startedNanos;
    }
    return owner.hasPassed(leaf.completeSinceNanos, LINGER);
  }
}
