package dev.psyncrelay.replication.follow.locate;

import dev.psyncrelay.config.ClusterFollow;
import dev.psyncrelay.config.Endpoint;
import java.util.BitSet;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The answers of several nodes as one. As in the cluster itself, the higher config epoch wins, so a
 * stale node is outweighed by any that knows better.
 */
final class ClusterView {
  /** The shard's replicas are kept on disk, and each may be dialled for a snapshot. */
  private static final int MAX_REPLICAS = 64;

  private static final Comparator<ClusterNode> BY_TRUST =
      Comparator.comparingLong(ClusterNode::epoch).thenComparing(ClusterNode::isSelf);

  private final Map<String, ClusterNode> nodes = new LinkedHashMap<>();

  ClusterView(Collection<List<ClusterNode>> answers) {
    answers.forEach(
        answer -> answer.forEach(node -> nodes.merge(node.id(), node, ClusterView::merge)));
  }

  private static ClusterNode merge(ClusterNode one, ClusterNode other) {
    ClusterNode best = BY_TRUST.compare(one, other) >= 0 ? one : other;
    // A node that has moved is at its old address for those who have not heard from it yet.
    List<Endpoint> addresses =
        Stream.of(best, one, other).flatMap(node -> node.addresses().stream()).distinct().toList();
    return new ClusterNode(
        best.id(),
        addresses,
        best.isSelf(),
        one.isFailing() || other.isFailing(),
        best.masterId(),
        best.epoch(),
        best.slotRanges());
  }

  /**
   * The answers that name the same master for the slot as a majority of the configured nodes do.
   * Epochs cannot decide here, because the answers may come from unrelated clusters.
   */
  static Map<Endpoint, List<ClusterNode>> ofMajority(
      Map<Endpoint, List<ClusterNode>> answers, ClusterFollow follow) {
    List<Endpoint> voters = follow.nodes().stream().distinct().toList();
    var byOwner = new HashMap<String, Map<Endpoint, List<ClusterNode>>>();
    for (Endpoint voter : voters) {
      List<ClusterNode> answer = answers.getOrDefault(voter, List.of());
      new ClusterView(List.of(answer))
          .ownerOf(follow.slot())
          .map(owner -> byOwner.computeIfAbsent(owner.id(), id -> new LinkedHashMap<>()))
          .ifPresent(agreeing -> agreeing.put(voter, answer));
    }
    return byOwner.values().stream()
        .filter(agreeing -> agreeing.size() > voters.size() / 2)
        .findFirst()
        .orElse(Map.of());
  }

  Collection<ClusterNode> nodes() {
    return nodes.values();
  }

  Optional<ClusterNode> find(String id) {
    return Optional.ofNullable(nodes.get(id));
  }

  /** Empty if no master claims the slot, or if the newest claims conflict. */
  Optional<ClusterNode> ownerOf(int slot) {
    return newest(
        nodes.values().stream().filter(node -> node.isMaster() && node.slots().get(slot)).toList());
  }

  /** Empty for a tie, which the cluster ends by giving one of the masters a higher epoch. */
  static Optional<ClusterNode> newest(List<ClusterNode> masters) {
    return masters.stream()
        .max(Comparator.comparingLong(ClusterNode::epoch))
        .filter(best -> masters.stream().filter(node -> node.epoch() == best.epoch()).count() == 1);
  }

  /** The slots that it claims, less those that a master with a higher epoch claims. */
  BitSet slotsOf(ClusterNode node) {
    var slots = new BitSet();
    if (node.isMaster()) {
      slots.or(node.slots());
      nodes.values().stream()
          .filter(other -> other.isMaster() && other.epoch() > node.epoch())
          .forEach(other -> slots.andNot(other.slots()));
    }
    return slots;
  }

  List<String> replicasOf(ClusterNode master) {
    return nodes.values().stream()
        .filter(node -> node.masterId().equals(master.id()))
        .map(ClusterNode::id)
        .sorted()
        .limit(MAX_REPLICAS)
        .toList();
  }
}
