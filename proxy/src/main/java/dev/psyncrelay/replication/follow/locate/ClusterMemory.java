package dev.psyncrelay.replication.follow.locate;

import dev.psyncrelay.config.ClusterFollow;
import dev.psyncrelay.config.Endpoint;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * What the relay knows of the cluster at its next start. As text it is {@code SLOT SEEDS EPOCH
 * OWN-SLOT MASTER[,REPLICA...]} and then {@code ID,HOST,PORT} for each address.
 *
 * @param addresses by node id
 */
record ClusterMemory(Shard shard, Map<String, List<Endpoint>> addresses) {
  String toText(ClusterFollow follow) {
    var text =
        new StringBuilder(
            follow.slot() + " " + seeds(follow) + " " + shard.epoch() + " " + shard.ownSlot());
    text.append(' ').append(String.join(",", shard.nodeIds()));
    addresses.forEach(
        (id, all) ->
            all.forEach(
                address -> text.append(" " + id + "," + address.host() + "," + address.port())));
    return text.toString();
  }

  /** Empty if it was made for another slot. Other seeds may name another cluster. */
  static Optional<ClusterMemory> parse(String text, ClusterFollow follow) {
    List<String> words = List.of(text.split(" ", -1));
    if (!words.get(0).equals(Integer.toString(follow.slot()))) {
      return Optional.empty();
    }
    List<String> ids = List.of(words.get(4).split(",", -1));
    var shard =
        new Shard(
            ids.get(0),
            Long.parseLong(words.get(2)),
            Integer.parseInt(words.get(3)),
            ids.subList(1, ids.size()));
    var addresses = new LinkedHashMap<String, List<Endpoint>>();
    if (words.get(1).equals(seeds(follow))) {
      for (String word : words.subList(5, words.size())) {
        String[] parts = word.split(",", -1);
        addresses
            .computeIfAbsent(parts[0], id -> new ArrayList<>())
            .add(new Endpoint(parts[1], Integer.parseInt(parts[2])));
      }
    }
    return Optional.of(new ClusterMemory(shard, addresses));
  }

  private static String seeds(ClusterFollow follow) {
    return Integer.toHexString(follow.nodes().toString().hashCode());
  }
}
