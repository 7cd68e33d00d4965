package dev.psyncrelay.replication.follow.locate;

import dev.psyncrelay.client.CommandLink;
import dev.psyncrelay.client.Outcome;
import dev.psyncrelay.client.Target;
import dev.psyncrelay.config.Endpoint;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * The addresses in {@code cluster-follow} that lead to one node, for nodes that cannot be reached
 * at the address that they announce. A load balancer could lead the stream's link to another shard,
 * so an address must first give the same node on many new connections. Owned by the lane.
 */
final class DirectAddresses {
  private static final int CONNECTIONS = 16;

  private final Context context;
  private final Runnable onChecked;
  private final Map<Endpoint, String> nodeIds = new LinkedHashMap<>();
  private final Set<Endpoint> checking = new HashSet<>();
  private final Set<Endpoint> balanced = new HashSet<>();

  DirectAddresses(Context context, Runnable onChecked) {
    this.context = context;
    this.onChecked = onChecked;
  }

  List<Endpoint> of(String nodeId) {
    return nodeIds.keySet().stream().filter(at -> nodeId.equals(nodeIds.get(at))).toList();
  }

  boolean isChecking() {
    return !checking.isEmpty();
  }

  /** For an address at which the node has just answered. */
  void check(Endpoint address, String nodeId) {
    if (!nodeId.equals(nodeIds.get(address))
        && !balanced.contains(address)
        && checking.add(address)) {
      nodeIds.remove(address);
      ask(address, nodeId, CONNECTIONS);
    }
  }

  private void ask(Endpoint address, String nodeId, int left) {
    CommandLink link = context.links().apply(Target.clusterNode(address, context.settings().get()));
    link.ask(
        List.of("CLUSTER", "NODES"),
        reply -> {
          link.close();
          if (!(reply instanceof Outcome.Value value)) {
            // The next poll that it answers starts another check.
            checking.remove(address);
          } else if (!nodeId.equals(nodeIn(value, address))) {
            balanced.add(address);
            finish(
                address,
                "%s leads to several nodes, so it cannot stand in for the address that node %s announces. Name each node in cluster-follow"
                    .formatted(address, nodeId));
          } else if (left > 1) {
            ask(address, nodeId, left - 1);
          } else {
            nodeIds.put(address, nodeId);
            finish(
                address,
                "Node %s does not answer at the address that it announces, so the relay uses %s"
                    .formatted(nodeId, address));
          }
        });
  }

  private static String nodeIn(Outcome.Value reply, Endpoint asked) {
    return ClusterNode.selfId(ClusterNode.parseAll(String.join("\n", reply.words()), asked))
        .orElse("");
  }

  private void finish(Endpoint address, String warning) {
    checking.remove(address);
    context.events().warn(warning);
    onChecked.run();
  }
}
