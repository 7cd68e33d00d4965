package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.FullSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.ReplayFlaw;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.SnapshotView;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.replication.index.Marks;
import dev.psyncrelay.replication.peers.RdbVersions;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.store.Snapshot;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Picks the snapshot for a full sync. A stored one will do if the log after it is short and safe to
 * replay. Otherwise the leaf waits for a fresh one, as long as one can be had.
 */
final class SnapshotChoice {
  static final Verdict.Wait WAIT_FOR_SLOT =
      new Verdict.Wait(
          "full-sync-max-concurrent transfers are running", Need.Plain.SLOT, Need.Plain.SAME_SIGHT);

  /** After this, a leaf loads a snapshot although the next drop of slots will stop it again. */
  private static final Duration LONGEST_RESHARDING = Duration.ofMinutes(5);

  /** The worst first. */
  private static final List<Mark.Kind> HAZARDS =
      List.of(
          Mark.Kind.UNREADABLE,
          Mark.Kind.SLOT_DROP,
          Mark.Kind.WRONG,
          Mark.Kind.UNKNOWN,
          Mark.Kind.UNTIDY);

  private enum Grade {
    GOOD,
    /** The log after it is not indexed yet. */
    PENDING,
    /** Better than nothing. */
    FLAWED,
    USELESS
  }

  /**
   * What a snapshot is worth to one leaf.
   *
   * @param requiredOffset a snapshot from here on would not have the flaw
   */
  private record Rating(Grade grade, Verdict.@Nullable Flaw flaw, long requiredOffset) {
    static final Rating GOOD = new Rating(Grade.GOOD, null, 0);
    static final Rating PENDING = new Rating(Grade.PENDING, null, 0);
  }

  private final Applicant leaf;
  private final SyncRequest request;
  private final Applicant.Sight sight;
  private final ServeView view;
  private final HistoryView history;
  private final FullSyncReason reason;
  private final long minOffset;

  private SnapshotChoice(
      Applicant leaf, ServeView view, HistoryView history, FullSyncReason reason, long minOffset) {
    this.leaf = leaf;
    this.view = view;
    this.history = history;
    this.reason = reason;
    request = leaf.request();
    sight = leaf.sight();
    this.minOffset =
        Math.max(
            Math.max(minOffset, afterSlotDrops()),
            RelayCapabilities.minOffsetIn(request.capabilities()));
  }

  /** A snapshot from before {@code minOffset} is of no use to the leaf. */
  static Verdict choose(
      Applicant leaf, ServeView view, HistoryView history, FullSyncReason reason, long minOffset) {
    Verdict verdict = new SnapshotChoice(leaf, view, history, reason, minOffset).choose();
    return verdict instanceof Verdict.Wait wait ? wait.and(Need.Plain.SAME_SIGHT) : verdict;
  }

  private Verdict choose() {
    if (request.contents() == SyncRequest.Contents.NOTHING) {
      return view.isFed()
          ? new Verdict.Full(reason, null, 0, null)
          : Verdict.Refuse.notNow("the relay's link to its master is down");
    }
    SnapshotView stored = history.stored();
    SnapshotView arriving = history.snapshots().arriving();
    Rating ofStored = rate(stored);
    for (SnapshotView snapshot : Stream.of(stored, arriving).filter(Objects::nonNull).toList()) {
      Grade grade = rate(snapshot).grade;
      if (grade == Grade.PENDING) {
        return new Verdict.Wait(
            "the log after the snapshot is being checked", new Need.Index(snapshot.offset()));
      }
      if (grade == Grade.GOOD) {
        return snapshot.equals(stored) || canStream(snapshot)
            ? start(snapshot, null)
            : new Verdict.Wait("a snapshot is arriving");
      }
    }
    if (ofStored.grade == Grade.USELESS
        && view.isFed()
        && request.runsStream()
        && mayWaitForResharding()
        && !view.hasPassed(view.reshardingEndsNanos())) {
      return new Verdict.Wait(
          "the master is dropping slots", new Need.Time(view.reshardingEndsNanos()));
    }
    Reach reach = reach(ofStored);
    // After a rewind, no number of forks would reach an offset past the log.
    if (view.fetchable().contains(reach)
        && ofStored.requiredOffset
            <= Math.max(history.lastOffset(), view.upstream().catchUpOffset())) {
      var need =
          new SnapshotNeed(
              reach,
              request.leastTrusted(view.settings()),
              Math.max(ofStored.requiredOffset, afterLateWrongCommands()),
              sight.atNanos() + gathering().toNanos(),
              ofStored.flaw == null ? "" : ofStored.flaw.detail());
      return new Verdict.Wait("a new snapshot is to be fetched", new Need.Fetch(need));
    }
    if (stored != null && ofStored.grade == Grade.FLAWED) {
      Mark wrong = view.settings().replayCheck() ? firstBeforeSight(Mark.Kind.WRONG, stored) : null;
      // A leaf that stopped before a young one would resume across it a moment later.
      if (wrong != null
          && Math.max(wrong.offsetBefore(), stored.offset()) >= history.hazards().lateThrough()) {
        return new Verdict.Wait("it needs a snapshot from after " + Clearance.describe(wrong));
      }
      return start(stored, ofStored.flaw);
    }
    return stored == null
        ? new Verdict.Refuse("LOADING the relay has no snapshot and cannot fetch one now", false)
        : Verdict.Refuse.notNow("the stored snapshot is too old and none can be fetched now");
  }

  /** The offset of the oldest snapshot that the leaf could follow the log from. */
  private long afterSlotDrops() {
    long lastDrop = request.runsStream() ? history.hazards().lastSlotDrop() : 0;
    return mayWaitForResharding() ? lastDrop : Math.min(lastDrop, sight.lastOffset());
  }

  /** After a long wait, a sibling may hand over a stored snapshot that has aged meanwhile. */
  private long afterLateWrongCommands() {
    long late = history.hazards().lateThrough();
    if (late <= leaf.offsetWhenAsked() || !view.settings().replayCheck()) {
      return 0;
    }
    Marks marks = history.hazards().marks();
    if (marks.indexedThrough(leaf.offsetWhenAsked()) < late) {
      return late;
    }
    Mark wrong = marks.last(Mark.Kind.WRONG);
    return wrong != null && wrong.lastOffset() > leaf.offsetWhenAsked()
        ? Math.min(wrong.lastOffset(), late)
        : 0;
  }

  private boolean mayWaitForResharding() {
    return request.kind() != LeafKind.TOOL
        && !view.hasPassed(leaf.askedAtNanos() + LONGEST_RESHARDING.toNanos());
  }

  private Duration gathering() {
    if (request.kind() == LeafKind.RELAY) {
      return RelayCapabilities.gatherIn(request.capabilities());
    }
    // The leaves that a drop has stopped have gathered while the resharding settled.
    SnapshotView stored = history.stored();
    return stored != null && stored.offset() < afterSlotDrops()
        ? Duration.ZERO
        : view.settings().disklessSyncDelay();
  }

  /** A leaf whose full syncs fail must not make the master fork for each of them. */
  private Reach reach(Rating ofStored) {
    int allowedFailures =
        ofStored.flaw != null && ofStored.flaw.kind() == ReplayFlaw.LONG
            ? 1
            : LeafTroubles.REPORTED_FROM;
    boolean spareMaster =
        ofStored.grade == Grade.FLAWED && leaf.past().failedSyncs() >= allowedFailures;
    return request.reach().atMost(spareMaster ? Reach.ALL_BUT_MASTER : Reach.ANYONE);
  }

  private Rating rate(@Nullable SnapshotView snapshot) {
    long required =
        request.kind() == LeafKind.RELAY ? minOffset : Math.max(minOffset, sight.lastOffset());
    var useless = new Rating(Grade.USELESS, null, required);
    if (snapshot == null
        || !request.leastTrusted(view.settings()).accepts(snapshot.origin().trust())) {
      return useless;
    }
    if (snapshot.offset() < minOffset) {
      return new Rating(Grade.USELESS, flawAfter(snapshot), required);
    }
    if (snapshot.name().equals(sight.stored())
        && view.settings().announcesVersionAutomatically()
        && RdbVersions.isTooNewFor(request.version(), snapshot.rdbVersion())) {
      // The relay now announces this leaf's release, so the master writes a format that it loads.
      return new Rating(
          Grade.FLAWED,
          new Verdict.Flaw(ReplayFlaw.LONG, "its RDB version is newer than the leaf's"),
          required);
    }
    return switch (request.kind()) {
      case RELAY -> Rating.GOOD;
      case TOOL -> rateForTool(snapshot, useless);
      case SERVER -> snapshot.offset() >= required ? Rating.GOOD : rateReplay(snapshot);
    };
  }

  /** A tool may read nothing after the snapshot, so that must hold every write. */
  private Rating rateForTool(SnapshotView snapshot, Rating useless) {
    if (!sight.includes(snapshot)) {
      return snapshot.offset() >= sight.lastOffset() ? Rating.GOOD : useless;
    }
    // SYNC names no offset, so a backup cannot tell if the master had writes that the log lacks.
    if (!request.acknowledges()
        || !view.isFed()
        || firstBeforeSight(Mark.Kind.WRITE, snapshot) != null
        || firstBeforeSight(Mark.Kind.UNREADABLE, snapshot) != null) {
      return useless;
    }
    return isIndexed(snapshot, sight.lastOffset()) ? Rating.GOOD : Rating.PENDING;
  }

  private Rating rateReplay(SnapshotView snapshot) {
    boolean checks = view.settings().replayCheck();
    if (!isIndexed(
        snapshot,
        checks ? sight.lastOffset() : Math.min(sight.lastOffset(), history.hazards().liveFrom()))) {
      return Rating.PENDING;
    }
    // Any replica that joins a fork under way replays all that was written since it began.
    boolean joinsFork =
        snapshot.name().equals(sight.arriving())
            && snapshot.offset() >= view.upstream().catchUpOffset();
    long shortFrom =
        joinsFork
            ? 0
            : sight.lastOffset() - view.settings().snapshotMaxReplayBytes(snapshot.totalBytes());
    List<Mark.Kind> found =
        HAZARDS.subList(0, !checks ? 2 : joinsFork ? 3 : HAZARDS.size()).stream()
            .filter(kind -> firstBeforeSight(kind, snapshot) != null)
            .toList();
    if (found.isEmpty()) {
      var flaw =
          new Verdict.Flaw(
              ReplayFlaw.LONG,
              (sight.lastOffset() - snapshot.offset()) + " bytes of log follow the snapshot");
      return snapshot.offset() < shortFrom
          ? new Rating(Grade.FLAWED, flaw, shortFrom)
          : Rating.GOOD;
    }
    long afterLast =
        found.stream()
            .mapToLong(
                kind -> Objects.requireNonNull(history.hazards().marks().last(kind)).lastOffset())
            .max()
            .orElseThrow();
    // Its horizon stops the leaf before a wrong command, so that snapshot still gives exact data.
    Grade grade = HAZARDS.indexOf(found.get(0)) < 2 ? Grade.USELESS : Grade.FLAWED;
    return new Rating(
        grade,
        flawAfter(snapshot),
        Math.max(Math.max(minOffset, shortFrom), Math.min(afterLast, sight.lastOffset())));
  }

  private Verdict.@Nullable Flaw flawAfter(SnapshotView snapshot) {
    return HAZARDS.stream()
        .map(kind -> firstBeforeSight(kind, snapshot))
        .filter(Objects::nonNull)
        .findFirst()
        .map(
            mark ->
                new Verdict.Flaw(ReplayFlaw.UNSAFE, "the log holds " + Clearance.describe(mark)))
        .orElse(null);
  }

  private boolean isIndexed(SnapshotView snapshot, long through) {
    return history.hazards().marks().indexedThrough(snapshot.offset()) >= through;
  }

  private @Nullable Mark firstBeforeSight(Mark.Kind kind, SnapshotView snapshot) {
    Mark mark = history.hazards().marks().first(kind, snapshot.offset());
    return mark != null && Math.max(mark.offsetBefore(), snapshot.offset()) < sight.lastOffset()
        ? mark
        : null;
  }

  private boolean canStream(SnapshotView arriving) {
    return view.settings().disklessSync()
        && request.contents() == SyncRequest.Contents.EVERYTHING
        && (arriving.totalBytes() != Snapshot.UNKNOWN_LENGTH
            || request.capabilities().contains("eof"));
  }

  private Verdict start(SnapshotView snapshot, Verdict.@Nullable Flaw flaw) {
    // The leaf's own wait for a new snapshot is any replica's risk. A wait that ends with an older
    // one is the relay's doing, so what was written meanwhile is checked too.
    boolean madeForIt =
        snapshot.offset() >= sight.lastOffset() && !snapshot.name().equals(sight.stored());
    // Another relay may have given one that it had in store.
    long lateBeforeFetch = Math.min(view.lateWhenFetched(), history.lastOffset());
    long checkThrough =
        madeForIt || (flaw == null && snapshot.name().equals(sight.arriving()))
            ? Math.max(sight.lastOffset(), lateBeforeFetch)
            : history.lastOffset();
    return leaf.slotFree() || request.contents() == SyncRequest.Contents.FUNCTIONS
        ? new Verdict.Full(reason, snapshot, checkThrough, flaw)
        : WAIT_FOR_SLOT;
  }
}
