package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.FullSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.PartialSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.ReplayFlaw;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.SnapshotView;
import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.replication.peers.SnapshotPart;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decides whether a leaf continues from the log, takes a full sync, waits or is refused. */
final class Admission {
  /** Longer than a master's PING period. After it, a leaf behind a Service may find a sibling. */
  private static final Duration MAX_WAIT_FOR_STREAM = Duration.ofSeconds(15);

  /** New bytes may be old ones that the network has held up, so the master's answer goes first. */
  private static final Duration MAX_WAIT_FOR_ANSWER = Duration.ofSeconds(3);

  /** After this a leaf resumes if the index has begun, and its horizon follows the index. */
  private static final Duration MAX_WAIT_FOR_INDEX = Duration.ofMillis(250);

  private final Applicant leaf;
  private final SyncRequest request;
  private final ServeView view;
  private final HistoryView history;

  private Admission(Applicant leaf, ServeView view, HistoryView history) {
    this.leaf = leaf;
    this.view = view;
    this.history = history;
    request = leaf.request();
  }

  static Verdict decide(Applicant leaf, ServeView view) {
    HistoryView history = view.store().current();
    if (view.upstream().flow() == ServeView.Flow.STALLED) {
      return Verdict.Refuse.notNow("the relay has stalled");
    }
    if (view.historyChanging()) {
      return new Verdict.Wait("the history is changing");
    }
    return history == null
        ? Verdict.Refuse.notNow("the relay has not synced with its master yet")
        : new Admission(leaf, view, history).decide();
  }

  private Verdict decide() {
    Verdict obstacle = obstacle();
    if (obstacle != null) {
      return obstacle;
    }
    if (request.held() != null) {
      return rest(request.held());
    }
    SyncPlan plan = plan();
    boolean confirms = request.capabilities().contains(RelayCapabilities.CONFIRM);
    if (confirms && !(plan instanceof SyncPlan.Resume)) {
      return Verdict.Refuse.notNow("the relay has another history");
    }
    if (plan instanceof SyncPlan.Wait wait) {
      return waitForStream(
          wait.why(),
          wait.untilConfirmed() ? signOfLife() : List.of(new Need.LogAt(wait.untilOffset())));
    }
    if (plan instanceof SyncPlan.Full full) {
      return fullSync(request.snapshotOnly() ? FullSyncReason.SNAPSHOT_ONLY : full.reason(), 0);
    }
    return confirms && !isMasterAlive()
        ? waitForStream("the master has not been heard from", signOfLife())
        : resume(((SyncPlan.Resume) plan).reason());
  }

  private @Nullable Verdict obstacle() {
    if (RelayCapabilities.plannedForAnother(request.capabilities(), history.id())) {
      return Verdict.Refuse.notNow("the replication id has just changed");
    }
    if (view.isFed()) {
      return null;
    }
    // A sibling that asks for help may be the one that this relay's own attempt waits for.
    if (view.upstream().flow() != ServeView.Flow.CUT_OFF && request.reach() == Reach.ANYONE) {
      return new Verdict.Wait("the relay is connecting to its master");
    }
    if (view.upstream().siblingAhead()) {
      return Verdict.Refuse.notNow("a sibling of this relay has newer data");
    }
    return view.settings().serveStaleData()
        ? null
        : Verdict.Refuse.notNow("the upstream is down and replica-serve-stale-data is no");
  }

  private SyncPlan plan() {
    StoreView store = view.store();
    HistoryView incoming = store.incoming();
    return SyncPlan.decide(
        request.replicationId(),
        request.nextOffset(),
        new SyncPlan.View(
            history.lineage(),
            history.firstOffset(),
            history.lastOffset(),
            history.isAmbiguous(request.nextOffset() - 1),
            incoming == null || store.holds() ? null : incoming.lineage(),
            // A wiped master that is restored from the relay names the held history.
            hasReplacedData() || (store.holds() && names(incoming)),
            isMasterAlive()));
  }

  /** A history that came from a sibling may not have caught up with the one that it replaced. */
  private boolean hasReplacedData() {
    return names(view.store().previous())
        && (view.isFed() || request.nextOffset() - 1 <= history.lastOffset());
  }

  private boolean names(@Nullable HistoryView other) {
    String id = request.replicationId();
    return other != null && id != null && other.lineage().knows(id);
  }

  /** A link that is cut off looks up until it times out, so it takes a sign of life. */
  private boolean isMasterAlive() {
    boolean bytesWillDo =
        !view.upstream().canConfirm()
            || (view.hasPassed(leaf.askedAtNanos() + MAX_WAIT_FOR_ANSWER.toNanos())
                && view.upstream().deniedAtNanos() - leaf.askedAtNanos() < 0);
    return view.isFed()
        && (isConfirmed() || (bytesWillDo && history.lastOffset() >= firstNewOffset()));
  }

  private boolean isConfirmed() {
    return view.upstream().confirmedAtNanos() - leaf.askedAtNanos() >= 0;
  }

  private long firstNewOffset() {
    return Math.max(leaf.offsetWhenAsked(), view.upstream().catchUpOffset()) + 1;
  }

  private List<Need> signOfLife() {
    return List.of(new Need.LogAt(firstNewOffset()), Need.Plain.CONFIRMATION);
  }

  private Verdict waitForStream(String why, List<Need> needs) {
    long deadline = leaf.askedAtNanos() + MAX_WAIT_FOR_STREAM.toNanos();
    return view.isFed() && !view.hasPassed(deadline)
        ? new Verdict.Wait(why, needs).and(new Need.Time(deadline))
        : Verdict.Refuse.notNow("this replica must wait: " + why);
  }

  /** A relay gets the rest of a file only if that file starts with what it holds. */
  private Verdict rest(SnapshotPart held) {
    String id = request.replicationId();
    long offset = request.nextOffset() - 1;
    HistoryView.Snapshots all = history.snapshots();
    List<SnapshotView> candidates =
        Stream.concat(
                Stream.of(all.arriving(), all.stored()).filter(Objects::nonNull),
                all.restorePoints().stream())
            .filter(
                snapshot -> snapshot.offset() == offset && snapshot.receivedBytes() >= held.bytes())
            .toList();
    if (id == null
        || !history.lineage().covers(id, offset)
        || history.isAmbiguous(offset)
        || candidates.isEmpty()) {
      return new Verdict.Answer(SnapshotPart.GONE);
    }
    return leaf.slotFree() ? new Verdict.Rest(candidates) : SnapshotChoice.WAIT_FOR_SLOT;
  }

  private Verdict fullSync(FullSyncReason reason, long minOffset) {
    long catchUpOffset = view.upstream().catchUpOffset();
    if (request.kind() != LeafKind.RELAY && view.isFed() && history.lastOffset() < catchUpOffset) {
      return new Verdict.Wait(
          "the relay is catching up with its master", new Need.LogAt(catchUpOffset));
    }
    // A copy must hold every write so far, also one that is still on its way to the relay.
    if (request.kind() == LeafKind.TOOL
        && view.isFed()
        && view.upstream().canConfirm()
        && !isConfirmed()) {
      return waitForStream("the master has not been heard from", List.of(Need.Plain.CONFIRMATION));
    }
    if (request.kind() == LeafKind.TOOL && !history.established()) {
      return waitForStream("the first sync has not ended", List.of());
    }
    if (!view.hasPassed(leaf.past().retryAtNanos())) {
      return new Verdict.Wait(
          "its full syncs keep failing", new Need.Time(leaf.past().retryAtNanos()));
    }
    return SnapshotChoice.choose(leaf, view, history, reason, minOffset);
  }

  private Verdict resume(PartialSyncReason reason) {
    long held = request.nextOffset() - 1;
    if (held == history.lastOffset() && !view.isFed()) {
      return Verdict.Refuse.notNow("the relay's link to its master is down");
    }
    if (request.snapshotOnly()) {
      // A relay below asks this way whether it could continue.
      return new Verdict.Answer(request.continueReply(history.id()));
    }
    // A leaf that lacks only young commands needs no index.
    long lateThrough = history.hazards().lateThrough();
    long checkThrough = held < lateThrough ? Math.max(leaf.offsetWhenAsked(), lateThrough) : held;
    Clearance clearance =
        request.runsStream()
            ? Clearance.after(held, checkThrough, history.hazards(), view.settings().replayCheck())
            : Clearance.OPEN;
    Mark stop = clearance.stop();
    long indexDeadline = leaf.askedAtNanos() + MAX_WAIT_FOR_INDEX.toNanos();
    if (stop == null
        && clearance.through() < Math.max(leaf.offsetWhenAsked(), view.upstream().catchUpOffset())
        && (clearance.through() == held || !view.hasPassed(indexDeadline))) {
      return new Verdict.Wait(
          "the log that it missed is being checked",
          new Need.Index(clearance.through()),
          new Need.LogAt(history.lastOffset() + 1),
          new Need.Time(
              view.hasPassed(indexDeadline)
                  ? view.nowNanos() + MAX_WAIT_FOR_INDEX.toNanos()
                  : indexDeadline));
    }
    if (stop != null) {
      Verdict reload = fullSync(reasonToReload(stop), clearance.through() + 1);
      if (reload instanceof Verdict.Wait wait) {
        return wait.and(Need.Plain.HELD_BACK);
      }
      if (!(reload instanceof Verdict.Refuse)) {
        return reload;
      }
      return clearance.through() > held
          ? new Verdict.Resume(reason, checkThrough, null)
          : new Verdict.Refuse(
              "NOMASTERLINK this replica is held back until there is a newer snapshot, as the log goes on with "
                  + Clearance.describe(stop),
              true);
    }
    if (!leaf.past().stuck()) {
      return new Verdict.Resume(reason, checkThrough, null);
    }
    Verdict reload = fullSync(FullSyncReason.STUCK, leaf.sight().lastOffset());
    return reload instanceof Verdict.Refuse
        ? new Verdict.Resume(
            reason,
            checkThrough,
            new Verdict.Flaw(ReplayFlaw.STUCK, "it keeps failing at this offset"))
        : reload;
  }

  private static FullSyncReason reasonToReload(Mark stop) {
    return switch (stop.kind()) {
      case SLOT_DROP -> FullSyncReason.SLOTS_DROPPED;
      case UNREADABLE -> FullSyncReason.UNREADABLE_LOG;
      default -> FullSyncReason.UNSAFE_REPLAY;
    };
  }
}
