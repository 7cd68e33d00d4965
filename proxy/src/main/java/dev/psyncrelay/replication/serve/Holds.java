package dev.psyncrelay.replication.serve;

import dev.psyncrelay.replication.history.Horizon;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiPredicate;
import java.util.function.Supplier;

/**
 * Keeps leaves at an offset for a moment, so that they can be compared with their master. The
 * public methods are for any thread, and complete with an obstacle if there is one.
 *
 * <p>A hold begins at the end of the log and only moves forward. So it never delays a byte that an
 * earlier hold has delayed, and no series of holds makes a command later than one does.
 */
public final class Holds {
  public static final Duration LONGEST = Duration.ofSeconds(1);

  /**
   * A leaf that runs the stream on a copy of the keys.
   *
   * @param host as the leaf announced it, which is peer text
   * @param address where its connection comes from
   */
  public record Server(long id, String host, int port, String address) {}

  private record Hold(Object holder, Horizon limit, long endsAtNanos) {}

  private final Owner owner;
  private final LeafRoster roster;
  private final Map<KnownLeaf, Hold> held = new LinkedHashMap<>();

  Holds(Owner owner, LeafRoster roster) {
    this.owner = owner;
    this.roster = roster;
  }

  public List<Server> servers() {
    return roster
        .all()
        .filter(leaf -> leaf.request.kind() == LeafKind.SERVER && leaf.request.isReplica())
        .filter(leaf -> leaf.progress.state() != LeafProgress.State.GONE)
        .map(
            leaf ->
                new Server(
                    leaf.progress.id,
                    leaf.request.host(),
                    leaf.request.port(),
                    leaf.request.connection().address()))
        .toList();
  }

  /** Once this has completed, the leaf is sent nothing that is not in the log by then. */
  public CompletableFuture<Optional<String>> begin(Object holder, long leafId) {
    return onOwner(
        () -> {
          KnownLeaf leaf =
              roster.all().filter(any -> any.progress.id == leafId).findAny().orElse(null);
          History history = leaf == null ? null : leaf.history;
          if (leaf == null || history == null || leaf.request.kind() != LeafKind.SERVER) {
            return Optional.of("no server that is being served has this id");
          }
          if (held.containsKey(leaf)) {
            return Optional.of("the leaf is held already");
          }
          if (!isLive(leaf)) {
            return Optional.of("the leaf does not follow the live stream");
          }
          Horizon end = Horizon.at(history.log().lastOffset());
          set(leaf, new Hold(holder, end, owner.nanosAfter(LONGEST)));
          return Optional.empty();
        });
  }

  /** Lets a held leaf go on up to this offset. The hold ends no later for it. */
  public CompletableFuture<Optional<String>> advance(Object holder, long leafId, long offset) {
    return onOwner(
        () -> {
          for (var entry : held.entrySet()) {
            Hold hold = entry.getValue();
            if (entry.getKey().progress.id == leafId && hold.holder.equals(holder)) {
              if (offset < hold.limit.offset()) {
                return Optional.of("a hold only moves forward");
              }
              set(entry.getKey(), new Hold(holder, Horizon.at(offset), hold.endsAtNanos));
              return Optional.empty();
            }
          }
          return Optional.of("this connection does not hold the leaf; the hold may have run out");
        });
  }

  public void release(Object holder, long leafId) {
    owner.post(
        () -> endIf((leaf, hold) -> hold.holder.equals(holder) && leaf.progress.id == leafId));
  }

  public void releaseAll(Object holder) {
    owner.post(() -> endIf((leaf, hold) -> hold.holder.equals(holder)));
  }

  /** Call it before horizons move, so that a command that is late already is never held too. */
  void review() {
    if (!held.isEmpty()) {
      endIf((leaf, hold) -> owner.hasPassed(hold.endsAtNanos) || !isLive(leaf));
    }
  }

  private static boolean isLive(KnownLeaf leaf) {
    return leaf.progress.state() == LeafProgress.State.ONLINE
        && leaf.progress.safeHorizon().isOpen();
  }

  private void set(KnownLeaf leaf, Hold hold) {
    held.put(leaf, hold);
    leaf.progress.hold(hold.limit, hold.endsAtNanos);
    leaf.connection.onHorizonMoved();
  }

  private void endIf(BiPredicate<KnownLeaf, Hold> isOver) {
    new LinkedHashMap<>(held)
        .forEach(
            (leaf, hold) -> {
              if (isOver.test(leaf, hold)) {
                held.remove(leaf);
                leaf.progress.endHold();
                leaf.connection.onHorizonMoved();
              }
            });
  }

  private CompletableFuture<Optional<String>> onOwner(Supplier<Optional<String>> step) {
    return CompletableFuture.supplyAsync(
        () -> {
          review();
          return step.get();
        },
        owner::post);
  }
}
