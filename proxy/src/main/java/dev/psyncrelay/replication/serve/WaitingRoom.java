package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.FullSyncReason;
import dev.psyncrelay.replication.history.Lateness;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The leaves that wait for an answer. Each review asks {@link Admission} and does as it says. */
final class WaitingRoom {

  /** Takes a leaf that has been given its delivery. */
  interface Server {
    void serve(KnownLeaf leaf, Delivery delivery, Verdict verdict);
  }

  private static final class Seat {
    final long askedAtNanos;
    long offsetWhenAsked = -1;

    /** Another leaf of the same name waits too, so that they cannot be told apart. */
    boolean sharesName;

    /** Its delivery is being read. */
    boolean preparing;

    boolean waitsForSlot;
    Applicant.@Nullable Sight sight;

    Seat(long askedAtNanos) {
      this.askedAtNanos = askedAtNanos;
    }
  }

  private final Owner owner;
  private final StoreKeeper keeper;
  private final Deliveries deliveries;
  private final LeafTroubles troubles;
  private final LeafLedger ledger;
  private final Server server;
  private final Map<KnownLeaf, Seat> seats = new LinkedHashMap<>();
  private final Set<KnownLeaf> transfers = new HashSet<>();

  private long historyChanges;
  private long fetchFailures;

  WaitingRoom(
      Owner owner,
      StoreKeeper keeper,
      Lane readLane,
      LeafTroubles troubles,
      LeafLedger ledger,
      Server server) {
    this.owner = owner;
    this.keeper = keeper;
    this.troubles = troubles;
    this.ledger = ledger;
    this.server = server;
    deliveries = new Deliveries(readLane);
  }

  void add(KnownLeaf leaf) {
    var seat = new Seat(owner.nanos());
    seats.forEach(
        (other, its) -> {
          if (other.name.equals(leaf.name)
              && other.request.isReplica()
              && leaf.request.isReplica()) {
            its.sharesName = seat.sharesName = true;
          }
        });
    seats.put(leaf, seat);
  }

  void remove(KnownLeaf leaf) {
    seats.remove(leaf);
    transfers.remove(leaf);
  }

  void onHistoryChange() {
    historyChanges++;
    seats.forEach(
        (leaf, seat) -> {
          seat.sight = null;
          seat.offsetWhenAsked = -1;
          seat.preparing = false;
          transfers.remove(leaf);
        });
  }

  /**
   * A wait for a source that failed is not the leaf's own, so its choice of snapshot starts anew.
   */
  void onFetchFailures(long count) {
    if (count != fetchFailures) {
      fetchFailures = count;
      seats.values().stream()
          .filter(
              seat ->
                  seat.sight != null
                      && owner.nanos() - seat.sight.atNanos() > Lateness.LIVE.toNanos())
          .forEach(seat -> seat.sight = null);
    }
  }

  Leaves.Needs review(ServeView view, @Nullable History history) {
    var snapshots = new ArrayList<SnapshotNeed>();
    boolean undecided = false;
    boolean confirmation = false;
    boolean stalled =
        !seats.isEmpty()
            && (keeper.disk.stalledNanos() > Lateness.TOLERATED.toNanos()
                || keeper.flusher.hasHungFor(Lateness.TOLERATED));
    for (KnownLeaf leaf : List.copyOf(seats.keySet())) {
      Seat seat = Objects.requireNonNull(seats.get(leaf));
      if (seat.preparing) {
        continue;
      }
      if (stalled && seat.sight != null) {
        // A wait for the relay's disk is not the leaf's own, so its choice of snapshot starts anew.
        seat.sight = null;
        if (leaf.request.kind() == LeafKind.RELAY) {
          answer(leaf, "-NOMASTERLINK the relay's disk has stalled");
          continue;
        }
      }
      Applicant applicant = applicant(leaf, seat, view);
      Verdict verdict = Admission.decide(applicant, view);
      if (verdict instanceof Verdict.Wait wait) {
        ledger.onWait(leaf, wait.why());
        seat.sight = wait.needs().contains(Need.Plain.SAME_SIGHT) ? applicant.sight() : null;
        seat.waitsForSlot = wait.needs().contains(Need.Plain.SLOT);
        undecided |= wait.needs().stream().anyMatch(Need.Index.class::isInstance);
        confirmation |= wait.needs().contains(Need.Plain.CONFIRMATION);
        wait.needs().forEach(need -> provide(need, leaf, history, snapshots));
      } else {
        carryOut(verdict, leaf, seat, history);
      }
    }
    return new Leaves.Needs(snapshots, undecided, confirmation);
  }

  private Applicant applicant(KnownLeaf leaf, Seat seat, ServeView view) {
    int limit = view.settings().fullSyncMaxConcurrent();
    boolean slotFree = limit == 0 || transfers.size() < limit;
    Applicant.Sight sight = seat.sight;
    // What was short and safe when it joined the queue may be neither by now.
    if (sight == null
        || (seat.waitsForSlot
            && slotFree
            && view.hasPassed(sight.atNanos() + Lateness.TOLERATED.toNanos()))) {
      sight = Applicant.Sight.of(view);
    }
    if (seat.offsetWhenAsked < 0) {
      seat.offsetWhenAsked = sight.lastOffset();
    }
    return new Applicant(
        leaf.request,
        seat.askedAtNanos,
        seat.offsetWhenAsked,
        sight,
        troubles.pastOf(leaf.request, seat.sharesName),
        slotFree);
  }

  private void provide(
      Need need, KnownLeaf leaf, @Nullable History history, List<SnapshotNeed> snapshots) {
    if (need instanceof Need.Fetch fetch) {
      snapshots.add(fetch.snapshot());
    } else if (need instanceof Need.Index index) {
      keeper.indexAfter(Objects.requireNonNull(history), index.after());
    } else if (need == Need.Plain.HELD_BACK) {
      troubles.onHeldBack(leaf.name);
    } else if ((need instanceof Need.LogAt at
            && keeper.logWatch.hasReached(Objects.requireNonNull(history), at.offset()))
        || (need instanceof Need.Time time && owner.hasPassed(time.nanos()))) {
      owner.wake();
    }
  }

  private void carryOut(Verdict verdict, KnownLeaf leaf, Seat seat, @Nullable History current) {
    if (verdict instanceof Verdict.Refuse refuse) {
      if (refuse.heldBack()) {
        troubles.onHeldBack(leaf.name);
      }
      ledger.onRefusal(refuse.error());
      answer(leaf, "-" + refuse.error());
    } else if (verdict instanceof Verdict.Answer answer) {
      answer(leaf, answer.line());
    } else if (verdict instanceof Verdict.Resume) {
      deliver(
          leaf, seat, verdict, Deliveries.resume(leaf.request, Objects.requireNonNull(current)));
    } else {
      History history = Objects.requireNonNull(current);
      transfers.add(leaf);
      if (verdict instanceof Verdict.Rest rest) {
        prepare(
            leaf,
            seat,
            new Verdict.Full(FullSyncReason.SNAPSHOT_ONLY, null, 0, null),
            deliveries.rest(leaf.request, history, rest.candidates()),
            SnapshotPart.GONE);
      } else {
        prepare(
            leaf,
            seat,
            verdict,
            deliveries.full(leaf.request, history, ((Verdict.Full) verdict).snapshot()),
            "-ERR the relay cannot read the functions in its snapshot");
      }
    }
  }

  private void prepare(
      KnownLeaf leaf,
      Seat seat,
      Verdict verdict,
      CompletableFuture<Optional<Delivery>> reading,
      String ifItFails) {
    if (reading.isDone() && !reading.isCompletedExceptionally()) {
      deliver(leaf, seat, verdict, reading.join());
      return;
    }
    seat.preparing = true;
    long changesBefore = historyChanges;
    var unused =
        reading.whenComplete(
            (delivery, failure) ->
                owner.post(
                    () -> {
                      if (historyChanges != changesBefore || !seats.containsKey(leaf)) {
                        Optional.ofNullable(delivery)
                            .flatMap(opened -> opened)
                            .ifPresent(Delivery::close);
                      } else if (failure != null) {
                        answer(leaf, ifItFails);
                      } else {
                        deliver(leaf, seat, verdict, delivery);
                      }
                    }));
  }

  private void deliver(KnownLeaf leaf, Seat seat, Verdict verdict, Optional<Delivery> delivery) {
    seat.preparing = false;
    if (delivery.isPresent()) {
      seats.remove(leaf);
      server.serve(leaf, delivery.get(), verdict);
    } else {
      transfers.remove(leaf);
    }
    owner.wake();
  }

  private void answer(KnownLeaf leaf, String line) {
    remove(leaf);
    leaf.connection.answer(line);
  }
}
