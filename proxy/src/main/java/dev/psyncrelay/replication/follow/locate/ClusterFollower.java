package dev.psyncrelay.replication.follow.locate;

import dev.psyncrelay.client.Outcome;
import dev.psyncrelay.client.Target;
import dev.psyncrelay.config.ClusterFollow;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.monitoring.status.ShardStatus;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Tells the relay to follow the master of the shard that {@code cluster-follow} names. Owned by the
 * lane.
 */
public final class ClusterFollower implements AutoCloseable {
  /** Each answer is kept, so their number must not be up to the servers. */
  private static final int MEMBERS_ASKED = 8;

  /** A shard that is cut off from its cluster may not know that it has been failed over. */
  private static final int OUTSIDERS_ASKED = 2;

  private static final int OUTSIDERS_REMEMBERED = 8;

  /** With the limit on a reply's size, this bounds the memory that an answer takes. */
  private static final int MAX_NODES = 4000;

  private static final Duration FAILURE_KEPT = Duration.ofSeconds(30);

  private record Failure(String why, long atNanos) {}

  private final ClusterFollow follow;
  private final Context context;
  private final Events events;
  private final BiConsumer<String, List<Endpoint>> onShard;
  private final Polls<List<ClusterNode>> polls;
  private final Problem problem;
  private final DirectAddresses direct;

  /** These outlast their polls, so that other addresses are tried first for a while. */
  private final Map<Endpoint, Failure> failures = new HashMap<>();

  /** By node id. */
  private final Map<String, List<Endpoint>> addresses = new HashMap<>();

  private @Nullable Shard shard;
  private List<String> rememberedIds = List.of();
  private String lastMemory = "";
  private List<Endpoint> lastReplicas = List.of();
  private boolean slotMoved;
  private volatile ShardStatus status;

  /**
   * Starts nothing yet.
   *
   * @param memory the text that {@code onShard} last got before a restart, or empty
   * @param onShard gets that text and the addresses of the shard's replicas, when either changes
   */
  public ClusterFollower(
      ClusterFollow follow,
      Context context,
      String memory,
      BiConsumer<String, List<Endpoint>> onShard) {
    this.follow = follow;
    this.context = context;
    this.events = context.events();
    this.onShard = onShard;
    polls = new Polls<>(context, Target::clusterNode, ClusterFollower::ask, this::onPolled);
    problem = new Problem(events);
    direct = new DirectAddresses(context, this::review);
    status = new ShardStatus(follow.slot(), "", 0, false, 0);
    Optional<ClusterMemory> remembered = ClusterMemory.parse(memory, follow);
    if (remembered.isPresent()) {
      shard = remembered.get().shard();
      addresses.putAll(remembered.get().addresses());
      rememberedIds = Stream.concat(shard.nodeIds().stream(), addresses.keySet().stream()).toList();
    }
  }

  /** Any thread. Completes once the first nodes have answered or failed to. */
  public CompletableFuture<Void> start() {
    return polls.start(this::review);
  }

  /** Any thread. */
  public ShardStatus status() {
    return status;
  }

  private static void ask(Polls<List<ClusterNode>>.Poll poll) {
    poll.ask(
        List.of("CLUSTER", "NODES"),
        reply -> {
          List<ClusterNode> nodes =
              ClusterNode.parseAll(String.join("\n", reply.words()), poll.address);
          if (nodes.size() > MAX_NODES) {
            poll.failed(new Outcome.Failed("its reply is over the limit of 4,000 nodes"));
          } else if (ClusterNode.selfId(nodes).isEmpty()) {
            poll.failed(new Outcome.Failed("its answer names no node"));
          } else {
            poll.answered(nodes);
          }
        });
  }

  private void onPolled(Polls<List<ClusterNode>>.Poll poll) {
    long now = context.clock().nanos();
    failures.values().removeIf(failure -> now - failure.atNanos() > FAILURE_KEPT.toNanos());
    if (poll.failure == null) {
      failures.remove(poll.address);
    } else {
      failures.put(poll.address, new Failure(poll.failure.problem(), now));
    }
    review();
  }

  private void review() {
    Map<Endpoint, List<ClusterNode>> answers = answersOfThisCluster();
    var view = new ClusterView(answers.values());
    Optional<Shard> found = find(view);
    if (found.isPresent() && view.find(found.get().masterId()).isPresent()) {
      addresses.keySet().retainAll(found.get().nodeIds());
    } else if (!answers.isEmpty()) {
      addresses.keySet().retainAll(rememberedIds);
    }
    view.nodes()
        .forEach(
            node ->
                addresses.put(
                    node.id(),
                    Stream.concat(node.addresses().stream(), direct.of(node.id()).stream())
                        .distinct()
                        .toList()));
    found.ifPresent(this::checkConfiguredAddresses);
    polls.askOnly(wanted(found));
    if (polls.awaitsFirstAnswers() || direct.isChecking()) {
      return;
    }
    if (answers.isEmpty() && follow.nodes().stream().anyMatch(polls.answers()::containsKey)) {
      problem.report(
          "The nodes that answer know none of the relay's shard. It stays with its master until a majority of the nodes in cluster-follow agree on another");
    } else if (answers.isEmpty()) {
      problem.report(
          "No node of the cluster answers CLUSTER NODES. Check cluster-follow, masteruser and masterauth ("
              + describeFailures()
              + ")");
    } else if (found.isEmpty()) {
      problem.report(
          "No master of the cluster serves slot %d, or several claim it at one config-epoch"
              .formatted(follow.slot()));
    } else {
      problem.clear();
      adopt(found.get(), view);
    }
    int answering = (int) answers.keySet().stream().map(this::nodeAt).distinct().count();
    status =
        new ShardStatus(
            follow.slot(),
            shard == null ? "" : shard.masterId(),
            shard == null ? 0 : shard.epoch(),
            slotMoved,
            answering);
  }

  /** A node may announce an address that only its own network can reach. */
  private void checkConfiguredAddresses(Shard found) {
    for (Endpoint at : follow.nodes()) {
      String id = nodeAt(at);
      if (found.nodeIds().contains(id) && isOutOfReach(id)) {
        direct.check(at, id);
      }
    }
  }

  private boolean isOutOfReach(String id) {
    return addressesOf(id).stream()
        .allMatch(
            at -> failures.containsKey(at) || !(nodeAt(at).isEmpty() || nodeAt(at).equals(id)));
  }

  private String describeFailures() {
    return failures.entrySet().stream()
        .filter(failure -> follow.nodes().contains(failure.getKey()))
        .map(failure -> failure.getKey() + ": " + failure.getValue().why())
        .sorted()
        .collect(Collectors.joining("; "));
  }

  /** The id of the node that answers there; empty if none does. */
  private String nodeAt(Endpoint address) {
    return polls.answerOf(address).flatMap(ClusterNode::selfId).orElse("");
  }

  /** A node of another cluster may have come to an address. */
  private Map<Endpoint, List<ClusterNode>> answersOfThisCluster() {
    Map<Endpoint, List<ClusterNode>> answers = polls.answers();
    answers
        .keySet()
        .removeIf(at -> !follow.nodes().contains(at) && !addresses.containsKey(nodeAt(at)));
    if (answers.values().stream().anyMatch(this::namesRememberedNode)) {
      answers.values().removeIf(answer -> !namesRememberedNode(answer));
      return answers;
    }
    if (shard == null) {
      return answers;
    }
    // Unless the shard is just slower, the cluster has been built anew or nodes have started empty.
    boolean shardIsGone =
        shard.nodeIds().stream()
            .limit(MEMBERS_ASKED)
            .flatMap(id -> toTry(id).stream())
            .allMatch(at -> failures.containsKey(at) || !nodeAt(at).isEmpty());
    return shardIsGone ? ClusterView.ofMajority(answers, follow) : Map.of();
  }

  private boolean namesRememberedNode(Collection<ClusterNode> nodes) {
    return nodes.stream().anyMatch(node -> rememberedIds.contains(node.id()));
  }

  private Optional<Shard> find(ClusterView view) {
    if (shard == null) {
      return Shard.serving(follow.slot(), view);
    }
    // A cluster that has been built anew has other ids, and counts its epochs from the start.
    boolean rebuilt = !namesRememberedNode(view.nodes());
    Shard same = shard.after(view, follow.slot());
    return Optional.of(rebuilt ? Shard.serving(follow.slot(), view).orElse(same) : same);
  }

  /** The shard's nodes and a few others, and the configured ones while no other answers. */
  private Set<Endpoint> wanted(Optional<Shard> found) {
    var wanted = new LinkedHashSet<Endpoint>();
    found.ifPresent(
        known ->
            known.nodeIds().stream().limit(MEMBERS_ASKED).forEach(id -> wanted.addAll(toTry(id))));
    List<Endpoint> outside =
        outsiders(found)
            .flatMap(
                id -> addressesOf(id).stream().filter(at -> !failures.containsKey(at)).limit(1))
            .limit(OUTSIDERS_ASKED)
            .toList();
    wanted.addAll(outside);
    if (polls.isFirstRound()
        || found.isEmpty()
        || isOutOfReach(found.get().masterId())
        || outside.stream().noneMatch(at -> addresses.containsKey(nodeAt(at)))) {
      wanted.addAll(follow.nodes());
    }
    return wanted;
  }

  /** In an order that differs from shard to shard, which spreads the polls over the cluster. */
  private Stream<String> outsiders(Optional<Shard> found) {
    List<String> members = found.map(Shard::nodeIds).orElse(List.of());
    return addresses.keySet().stream()
        .filter(id -> !members.contains(id))
        .sorted(Comparator.comparing(id -> id.hashCode() * (2 * follow.slot() + 1)));
  }

  /** Its addresses up to the first that may work, and the one that is being followed. */
  private List<Endpoint> toTry(String id) {
    var toTry = new ArrayList<Endpoint>();
    boolean covered = false;
    for (Endpoint at : addressesOf(id)) {
      if (!covered || at.equals(context.upstream().get())) {
        toTry.add(at);
      }
      covered |= !failures.containsKey(at) && (nodeAt(at).isEmpty() || nodeAt(at).equals(id));
    }
    return toTry;
  }

  private List<Endpoint> addressesOf(String id) {
    return addresses.getOrDefault(id, List.of());
  }

  /** One at which it answers, and for choice the one in use, as a change costs a reconnect. */
  private Optional<Endpoint> bestAddress(String id) {
    return addressesOf(id).stream()
        .min(
            Comparator.comparing((Endpoint at) -> !nodeAt(at).equals(id))
                .thenComparing(at -> !at.equals(context.upstream().get())));
  }

  private void adopt(Shard next, ClusterView view) {
    if (shard != null && !shard.nodeIds().contains(next.masterId())) {
      events.warn(
          "Node %s leads the shard now, and was not known as one of its replicas. If the shard has been merged into another or removed, the leaves get the keys of that node"
              .formatted(next.masterId()));
    }
    shard = next;
    var kept = new LinkedHashMap<String, List<Endpoint>>();
    Stream.concat(next.nodeIds().stream(), outsiders(Optional.of(next)).limit(OUTSIDERS_REMEMBERED))
        .forEach(id -> kept.put(id, addressesOf(id)));
    rememberedIds = List.copyOf(kept.keySet());
    String memory = new ClusterMemory(next, kept).toText(follow);
    List<Endpoint> replicas =
        next.replicaIds().stream().flatMap(id -> bestAddress(id).stream()).toList();
    if (!memory.equals(lastMemory) || !replicas.equals(lastReplicas)) {
      lastMemory = memory;
      lastReplicas = replicas;
      onShard.accept(memory, replicas);
    }
    Optional<Endpoint> master = bestAddress(next.masterId());
    if (master.isPresent() && !master.get().equals(context.upstream().get())) {
      events.info(
          "The cluster names %s as the master of the shard (config-epoch %d)"
              .formatted(master.get(), next.epoch()));
      context.follow().accept(master.get());
    }
    // A view that does not know of the last failover would show the slot with the old master.
    if (view.find(next.masterId())
        .filter(node -> node.isMaster() && node.epoch() == next.epoch())
        .isPresent()) {
      view.ownerOf(follow.slot()).ifPresent(owner -> noteOwner(owner, next));
    }
  }

  private void noteOwner(ClusterNode owner, Shard followed) {
    boolean moved = !owner.id().equals(followed.masterId());
    if (moved && !slotMoved) {
      events.warn(
          "Slot %d has moved to another shard, that of node %s. The relay stays with its shard; %s"
              .formatted(
                  follow.slot(),
                  owner.id(),
                  followed.ownSlot() == Shard.NO_SLOT
                      ? "that has no slots left"
                      : "name slot "
                          + followed.ownSlot()
                          + " in cluster-follow, or a new relay would follow the other one"));
    } else if (slotMoved && !moved) {
      events.info("Slot " + follow.slot() + " is in the relay's shard again");
    }
    slotMoved = moved;
  }

  /** Any thread. */
  @Override
  public void close() {
    polls.close();
  }
}
