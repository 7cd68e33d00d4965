package dev.psyncrelay.replication.follow.locate;

import java.util.BitSet;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The shard that the relay follows, known by its nodes, since its slots may move away.
 *
 * @param epoch the master's config epoch; an answer with an older one changes nothing
 * @param ownSlot any slot that the master has, or {@link #NO_SLOT}
 */
record Shard(String masterId, long epoch, int ownSlot, List<String> replicaIds) {
  static final int NO_SLOT = -1;

  /** The shard that serves the slot, if any does. */
  static Optional<Shard> serving(int slot, ClusterView view) {
    return view.ownerOf(slot).map(master -> ledBy(master, slot, view));
  }

  private static Shard ledBy(ClusterNode master, int preferredSlot, ClusterView view) {
    BitSet slots = view.slotsOf(master);
    int ownSlot = slots.get(preferredSlot) ? preferredSlot : slots.nextSetBit(0);
    return new Shard(master.id(), master.epoch(), ownSlot, view.replicasOf(master));
  }

  List<String> nodeIds() {
    return Stream.concat(Stream.of(masterId), replicaIds.stream()).toList();
  }

  /** This shard as the view shows it. {@code slot} is the configured one. */
  Shard after(ClusterView view, int slot) {
    return master(view, slot)
        .filter(
            master ->
                master.id().equals(masterId) ? master.epoch() >= epoch : master.epoch() > epoch)
        .map(master -> ledBy(master, slot, view))
        .orElse(this);
  }

  private Optional<ClusterNode> master(ClusterView view, int slot) {
    Optional<ClusterNode> old = view.find(masterId);
    if (old.isPresent() && !view.slotsOf(old.get()).isEmpty()) {
      // A failover takes all of a master's slots, and a resharding only some.
      return old;
    }
    List<ClusterNode> promoted =
        replicaIds.stream()
            .flatMap(id -> view.find(id).stream())
            .filter(node -> node.epoch() > epoch && !view.slotsOf(node).isEmpty())
            .toList();
    if (!promoted.isEmpty()) {
      return ClusterView.newest(promoted);
    }
    if (old.isPresent() && !old.get().isMaster()) {
      return view.find(old.get().masterId()).filter(ClusterNode::isMaster);
    }
    if (old.isPresent() && (!old.get().isFailing() || ownSlot == NO_SLOT)) {
      // It has given all its slots away.
      return old;
    }
    // A replica that the relay never saw has taken over, or the shard has been removed.
    return view.ownerOf(ownSlot == NO_SLOT ? slot : ownSlot);
  }
}
