package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.serve.LeafProgress.State;
import dev.psyncrelay.store.History;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The connected leaves, and what can be asked of them all. On the coordinator's thread. */
public final class LeafRoster {
  /** In the order that they came. Other threads read it for the status. */
  private final Map<Long, KnownLeaf> byId = new ConcurrentSkipListMap<>();

  void add(KnownLeaf leaf) {
    byId.put(leaf.progress.id, leaf);
  }

  void remove(KnownLeaf leaf) {
    byId.remove(leaf.progress.id);
  }

  @Nullable KnownLeaf find(LeafConnection connection) {
    return byId.get(connection.progress().id);
  }

  Stream<KnownLeaf> all() {
    return byId.values().stream();
  }

  /**
   * Disconnects every leaf that has been answered. Completes once none can be sent another byte.
   */
  CompletableFuture<?> dropServed(DropReason reason) {
    return CompletableFuture.allOf(
        all()
            .filter(leaf -> leaf.history != null)
            .map(leaf -> leaf.connection.drop(reason))
            .toArray(CompletableFuture<?>[]::new));
  }

  /**
   * The offsets confirmed by the leaves of a history that were heard from lately, highest first.
   */
  public long[] confirmedOffsets(History history, Duration heardWithin) {
    var highest = new HashMap<Object, Long>();
    all()
        .filter(
            leaf ->
                leaf.isOnlineIn(history) && leaf.request.acknowledges() && leaf.progress.hasAcked())
        // A sibling that borrows the stream speaks to the master for itself.
        .filter(leaf -> leaf.request.reach() == Reach.ANYONE)
        .filter(leaf -> leaf.progress.silentNanos() <= heardWithin.toNanos())
        // A leaf that has reconnected is still one leaf while its old link lingers.
        .forEach(
            leaf ->
                highest.merge(
                    leaf.request.port() == 0 ? leaf : leaf.name,
                    leaf.progress.ackedOffset(),
                    Math::max));
    return highest.values().stream()
        .sorted(Comparator.reverseOrder())
        .mapToLong(Long::longValue)
        .toArray();
  }

  /** The releases that the connected Valkey leaves have announced. */
  public List<String> versions() {
    return all().map(leaf -> leaf.request.version()).filter(version -> !version.isEmpty()).toList();
  }

  /** Whether a leaf came from this address, or announced it. */
  public boolean hasLeafAt(String host, int port) {
    return all()
        .anyMatch(
            leaf ->
                leaf.request.port() == port
                    && (leaf.request.connection().address().equals(host)
                        || leaf.request.host().equals(host)));
  }

  /** Any thread. */
  public List<LeafStatus> statuses() {
    return all()
        .filter(leaf -> leaf.progress.state() != State.GONE)
        .map(leaf -> leaf.progress.status(leaf.waitingFor))
        .toList();
  }
}
