package dev.psyncrelay.simulator;

import dev.psyncrelay.client.Outcome;
import java.util.ArrayList;
import java.util.List;

/** A node of a cluster in which one shard has slots 0 to 99, and each other node a slot above. */
final class ModelClusterNode extends ModelInformant {
  /** Node ids are made from this and the name, so another value is another cluster. */
  int cluster;

  /** It knows no other node, and claims every slot. */
  boolean alone;

  /** More lines for CLUSTER NODES. */
  String extraLines = "";

  /** Put before each node's name in the address that it announces. */
  String announcedPrefix = "";

  private final List<String> shard;
  private final List<String> others;

  ModelClusterNode(
      World world, String name, Belief belief, List<String> shard, List<String> others) {
    super(world, name, belief);
    this.shard = shard;
    this.others = others;
  }

  @Override
  Outcome answer(List<String> words) {
    if (!words.equals(List.of("CLUSTER", "NODES"))) {
      return new Outcome.Refused("ERR unknown command");
    }
    if (alone) {
      return new Outcome.Value(List.of(line(name, "master -", 99, " 0-16383")));
    }
    var lines = new ArrayList<String>();
    for (String node : shard) {
      lines.add(
          node.equals(belief.master())
              ? line(node, "master -", belief.epoch(), " 0-99")
              : line(node, "slave " + id(belief.master()), belief.epoch(), ""));
    }
    others.forEach(node -> lines.add(line(node, "master -", 0, " " + (100 + lines.size()))));
    return new Outcome.Value(List.of(String.join("", lines) + extraLines));
  }

  private String line(String node, String role, long epoch, String slots) {
    return "%s %s:%d@1 %s%s 0 0 %d connected%s\n"
        .formatted(
            id(node),
            announcedPrefix + node,
            Host.PORT,
            node.equals(name) ? "myself," : "",
            role,
            epoch,
            slots);
  }

  private String id(String node) {
    return "%08x%032x".formatted(node.hashCode(), alone ? -1 : cluster);
  }

  /** A node that starts empty is itself the empty server. */
  @Override
  void startEmpty(String emptyServer) {
    alone = true;
  }

  @Override
  void learn(Belief news) {
    alone = false;
    super.learn(news);
  }
}
