package dev.psyncrelay.client;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Lane;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Asks some addresses for CLUSTER NODES every second. Owned by the follower's thread. */
final class ClusterPolls {
  private static final Duration POLL = Duration.ofSeconds(1);
  private static final Duration FAILURE_KEPT = Duration.ofSeconds(30);

  private record Failure(String why, long atNanos) {}

  private final RedisClients clients;
  private final LiveSettings settings;
  private final Lane lane;
  private final Runnable onPolled;
  private final Map<Endpoint, Poll> polls = new LinkedHashMap<>();
  private final Map<Endpoint, Failure> failures = new HashMap<>();

  ClusterPolls(RedisClients clients, LiveSettings settings, Lane lane, Runnable onPolled) {
    this.clients = clients;
    this.settings = settings;
    this.lane = lane;
    this.onPolled = onPolled;
  }

  /** Starts on the new ones, and stops the others. */
  void askOnly(Set<Endpoint> wanted) {
    failures
        .values()
        .removeIf(failure -> Clock.SYSTEM.nanos() - failure.atNanos > FAILURE_KEPT.toNanos());
    for (Endpoint address : List.copyOf(polls.keySet())) {
      if (!wanted.contains(address)) {
        Optional.ofNullable(polls.remove(address)).ifPresent(Poll::close);
      }
    }
    wanted.forEach(address -> polls.computeIfAbsent(address, Poll::new));
  }

  /** The latest answer of each address whose last poll worked. */
  Map<Endpoint, List<ClusterNode>> answers() {
    var answers = new LinkedHashMap<Endpoint, List<ClusterNode>>();
    polls.forEach(
        (address, poll) ->
            Optional.ofNullable(poll.answer).ifPresent(nodes -> answers.put(address, nodes)));
    return answers;
  }

  /** The id of the node that answers there; empty if none does. */
  String nodeAt(Endpoint address) {
    Poll poll = polls.get(address);
    return poll == null ? "" : poll.nodeId;
  }

  boolean hasFailedLately(Endpoint address) {
    return failures.containsKey(address);
  }

  boolean haveAllBeenAsked() {
    return polls.values().stream().allMatch(poll -> poll.asked);
  }

  String describeFailures(List<Endpoint> addresses) {
    return addresses.stream()
        .flatMap(
            address ->
                Optional.ofNullable(failures.get(address))
                    .map(failure -> address + ": " + failure.why)
                    .stream())
        .collect(Collectors.joining("; "));
  }

  private final class Poll {
    private final Endpoint address;
    private RedisLink link;
    private Lane.Timer next;
    private @Nullable List<ClusterNode> answer;
    private String nodeId = "";
    private boolean asked;

    Poll(Endpoint address) {
      this.address = address;
      link = clients.link(Target.clusterNode(address, settings.current()), lane);
      next = lane.after(Duration.ZERO, this::ask);
    }

    private void ask() {
      Target target = Target.clusterNode(address, settings.current());
      if (!target.equals(link.target())) {
        link.close();
        link = clients.link(target, lane);
      }
      link.ask(List.of("CLUSTER", "NODES"), this::onReply);
    }

    private void onReply(Outcome reply) {
      List<ClusterNode> nodes =
          reply instanceof Outcome.Value value
              ? ClusterNode.parseAll(String.join("\n", value.words()), address)
              : List.of();
      nodeId =
          nodes.stream().filter(ClusterNode::isSelf).map(ClusterNode::id).findFirst().orElse("");
      answer = nodeId.isEmpty() || nodes.size() > ClusterNode.MAX_NODES ? null : nodes;
      if (nodes.size() > ClusterNode.MAX_NODES) {
        String why = "its answer is over the limit of " + ClusterNode.MAX_NODES + " nodes";
        failures.put(address, new Failure(why, Clock.SYSTEM.nanos()));
      } else if (answer == null) {
        String why = reply.problem().isEmpty() ? "its answer names no node" : reply.problem();
        failures.put(address, new Failure(why, Clock.SYSTEM.nanos()));
      } else {
        failures.remove(address);
      }
      asked = true;
      next = lane.after(POLL, this::ask);
      onPolled.run();
    }

    private void close() {
      next.cancel();
      link.close();
    }
  }
}
