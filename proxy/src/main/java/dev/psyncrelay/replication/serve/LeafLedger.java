package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.FailingLeaf;
import dev.psyncrelay.monitoring.status.DownstreamStatus.FullSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.GoneLeaf;
import dev.psyncrelay.monitoring.status.DownstreamStatus.PartialSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.ReplayFlaw;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.monitoring.status.Tally;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.EnumNames;
import dev.psyncrelay.store.SnapshotCursor;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Logs and counts what happens to leaves, and remembers those that have gone. */
final class LeafLedger {
  private static final int MAX_GONE = 50;

  final LongAdder sentBytes = new LongAdder();
  private final Events events;
  private final Clock clock;

  /** Refused leaves ask again every second, so each reason is logged once. */
  private final Set<String> loggedRefusals = new HashSet<>();

  private final Tally<FullSyncReason> fullSyncs = new Tally<>(FullSyncReason.class);
  private final Tally<PartialSyncReason> partialSyncs = new Tally<>(PartialSyncReason.class);
  private final Tally<DropReason> drops = new Tally<>(DropReason.class);
  private final Tally<ReplayFlaw> flawedReplays = new Tally<>(ReplayFlaw.class);
  private final LongAdder refusals = new LongAdder();
  private volatile List<GoneLeaf> gone = List.of();

  LeafLedger(Events events, Clock clock) {
    this.events = events;
    this.clock = clock;
  }

  void onWait(KnownLeaf leaf, String why) {
    if (!why.equals(leaf.waitingFor)) {
      leaf.waitingFor = why;
      tell(leaf, "waits: " + why);
    }
  }

  void onRefusal(String error) {
    refusals.increment();
    if (loggedRefusals.add(error)) {
      events.warn("Telling leaves to try again: " + error);
    }
  }

  void onResume(KnownLeaf leaf, Verdict.Resume resume) {
    partialSyncs.add(resume.reason());
    tell(leaf, "resumes at offset " + leaf.request.nextOffset());
    onServed(leaf, resume.flaw());
  }

  void onFullSync(KnownLeaf leaf, Verdict.Full full, Delivery delivery) {
    fullSyncs.add(full.reason());
    SnapshotCursor cursor = delivery.snapshot();
    String kind =
        cursor == null ? "filtered" : cursor.snapshot().info() == null ? "arriving" : "stored";
    tell(
        leaf,
        "starts a full sync (%s) from the %s snapshot at offset %d"
            .formatted(EnumNames.words(full.reason()), kind, delivery.startOffset()));
    onServed(leaf, full.flaw());
  }

  private void onServed(KnownLeaf leaf, Verdict.@Nullable Flaw flaw) {
    loggedRefusals.clear();
    if (leaf.request.isReplica()) {
      gone = othersGone(leaf).toList();
    }
    if (flaw != null) {
      flawedReplays.add(flaw.kind());
      events.warn(
          "Leaf %s gets a replay that is %s, as no newer snapshot can be had: %s"
              .formatted(
                  leaf.name,
                  switch (flaw.kind()) {
                    case LONG -> "long";
                    case UNSAFE -> "untidy, or ends early";
                    case STUCK -> "likely to fail";
                  },
                  flaw.detail()));
    }
  }

  void onStop(KnownLeaf leaf, long offset, Mark stop) {
    tell(
        leaf,
        "stops at offset %d until it is reloaded, as the log goes on with %s"
            .formatted(offset, Clearance.describe(stop)));
  }

  void onGone(KnownLeaf leaf, DropReason reason, String detail) {
    drops.add(reason);
    if (reason != DropReason.ANSWERED) {
      tell(
          leaf,
          "is disconnected ("
              + EnumNames.words(reason)
              + (detail.isEmpty() ? "" : ": " + detail)
              + ")");
    }
    if (leaf.request.isReplica() && (leaf.resumed || leaf.progress.hasAcked())) {
      long offset =
          Math.max(leaf.progress.ackedOffset(), leaf.resumed ? leaf.request.nextOffset() - 1 : 0);
      var entry = new GoneLeaf(leaf.name, leaf.replicationId, offset, clock.millis(), reason);
      gone = Stream.concat(Stream.of(entry), othersGone(leaf)).limit(MAX_GONE).toList();
    }
  }

  private Stream<GoneLeaf> othersGone(KnownLeaf leaf) {
    return gone.stream().filter(entry -> !entry.name().equals(leaf.name));
  }

  void tell(KnownLeaf leaf, String what) {
    events.info("Leaf " + leaf.name + " " + what);
  }

  /** Any thread. */
  DownstreamStatus status(List<LeafStatus> leaves, List<FailingLeaf> failing, int unsafeLeaves) {
    return new DownstreamStatus(
        leaves,
        fullSyncs.counts(),
        partialSyncs.counts(),
        refusals.sum(),
        drops.counts(),
        sentBytes.sum(),
        failing,
        flawedReplays.counts(),
        unsafeLeaves,
        gone);
  }
}
