package dev.psyncrelay.client;

import dev.psyncrelay.config.ClusterFollow;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.monitoring.status.ShardStatus;
import dev.psyncrelay.runtime.ThreadLane;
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
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Points {@code replicaof} at the master of the shard that {@code cluster-follow} names. Its state
 * belongs to the {@code cluster} thread.
 */
public final class ClusterFollower implements AutoCloseable {
  private static final int FIRST_ROUND_SECONDS = 10;

  /** Each answer is kept, so their number must not be up to the servers. */
  private static final int MEMBERS_ASKED = 8;

  /** A shard that is cut off from its cluster may not know that it has been failed over. */
  private static final int OUTSIDERS_ASKED = 2;

  private static final int OUTSIDERS_REMEMBERED = 8;

  private final ClusterFollow follow;
  private final LiveSettings settings;
  private final Events events;
  private final BiConsumer<String, List<Endpoint>> onShard;
  private final ThreadLane lane = new ThreadLane("cluster");
  private final CompletableFuture<Void> firstRound = new CompletableFuture<>();
  private final ClusterPolls polls;
  private final Problem problem;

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
      RedisClients clients,
      LiveSettings settings,
      Events events,
      String memory,
      BiConsumer<String, List<Endpoint>> onShard) {
    this.follow = follow;
    this.settings = settings;
    this.events = events;
    this.onShard = onShard;
    polls = new ClusterPolls(clients, settings, lane, this::review);
    problem = new Problem(events);
    status = new ShardStatus(follow.slot(), "", 0, false, 0);
    Optional<ClusterMemory> remembered = ClusterMemory.parse(memory, follow);
    if (remembered.isPresent()) {
      shard = remembered.get().shard();
      addresses.putAll(remembered.get().addresses());
      rememberedIds = Stream.concat(shard.nodeIds().stream(), addresses.keySet().stream()).toList();
    }
  }

  /**
   * Returns once the first nodes have answered or failed to, since the last master may be stale.
   */
  public void start() {
    lane.execute(this::review);
    firstRound.completeOnTimeout(null, FIRST_ROUND_SECONDS, TimeUnit.SECONDS).join();
  }

  /** Any thread. */
  public ShardStatus status() {
    return status;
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
    view.nodes().forEach(node -> addresses.put(node.id(), node.addresses()));
    polls.askOnly(wanted(found));
    // The quickest node may be a stale one.
    if (!firstRound.isDone() && !polls.haveAllBeenAsked()) {
      return;
    }
    if (answers.isEmpty() && follow.nodes().stream().anyMatch(polls.answers()::containsKey)) {
      problem.report(
          "The nodes that answer know none of the relay's shard. It stays with its master until a majority of the nodes in cluster-follow agree on another");
    } else if (answers.isEmpty()) {
      problem.report(
          "No node of the cluster answers CLUSTER NODES. Check cluster-follow, masteruser and masterauth ("
              + polls.describeFailures(follow.nodes())
              + ")");
    } else if (found.isEmpty()) {
      problem.report(
          "No master of the cluster serves slot %d, or several claim it at one config-epoch"
              .formatted(follow.slot()));
    } else {
      problem.clear();
      adopt(found.get(), view);
    }
    int answering = (int) answers.keySet().stream().map(polls::nodeAt).distinct().count();
    status =
        new ShardStatus(
            follow.slot(),
            shard == null ? "" : shard.masterId(),
            shard == null ? 0 : shard.epoch(),
            slotMoved,
            answering);
    firstRound.complete(null);
  }

  /** A node of another cluster may have come to an address. */
  private Map<Endpoint, List<ClusterNode>> answersOfThisCluster() {
    Map<Endpoint, List<ClusterNode>> answers = polls.answers();
    answers
        .keySet()
        .removeIf(at -> !follow.nodes().contains(at) && !addresses.containsKey(polls.nodeAt(at)));
    if (answers.values().stream().anyMatch(this::namesRememberedNode)) {
      answers.values().removeIf(answer -> !namesRememberedNode(answer));
      return answers;
    }
    // The cluster has been built anew, or some nodes have started empty and stand alone.
    return shard == null ? answers : ClusterView.ofMajority(answers, follow);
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
                id -> addressesOf(id).stream().filter(at -> !polls.hasFailedLately(at)).limit(1))
            .limit(OUTSIDERS_ASKED)
            .toList();
    wanted.addAll(outside);
    if (!firstRound.isDone()
        || found.isEmpty()
        || outside.stream().noneMatch(at -> addresses.containsKey(polls.nodeAt(at)))) {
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
      if (!covered || at.equals(settings.current().replicaOf())) {
        toTry.add(at);
      }
      covered |=
          !polls.hasFailedLately(at) && (polls.nodeAt(at).isEmpty() || polls.nodeAt(at).equals(id));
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
            Comparator.comparing((Endpoint at) -> !polls.nodeAt(at).equals(id))
                .thenComparing(at -> !at.equals(settings.current().replicaOf())));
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
    if (master.isPresent() && !master.get().equals(settings.current().replicaOf())) {
      events.info(
          "The cluster names %s as the master of the shard (config-epoch %d)"
              .formatted(master.get(), next.epoch()));
      settings.setReplicaOf(master.get());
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

  @Override
  public void close() {
    lane.execute(() -> polls.askOnly(Set.of()));
    lane.close();
  }
}
