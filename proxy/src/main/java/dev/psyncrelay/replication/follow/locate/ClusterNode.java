package dev.psyncrelay.replication.follow.locate;

import dev.psyncrelay.config.ClusterFollow;
import dev.psyncrelay.config.Endpoint;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One line of CLUSTER NODES: what the node that was asked believes of a node.
 *
 * @param addresses its announced host name, if it has one, and then its IP address
 * @param masterId empty for a master
 * @param epoch its config epoch, which for a replica is its master's
 * @param slotRanges as the node wrote them, because a set would take up to 2 KB for each node
 */
record ClusterNode(
    String id,
    List<Endpoint> addresses,
    boolean isSelf,
    boolean isFailing,
    String masterId,
    long epoch,
    String slotRanges) {
  private static final Pattern LINE =
      Pattern.compile(
          "(?<id>[0-9a-f]{40}) (?<ip>[^ @,]*):(?<port>[0-9]{1,5})@[0-9]+(?:,(?<name>[^ ,]*)[^ ]*)?"
              + " (?<flags>[^ ]+) (?<master>[0-9a-f]{40}|-) [0-9]+ [0-9]+ (?<epoch>[0-9]{1,18}) [^ ]+(?<slots>.*)");
  private static final Pattern RANGE = Pattern.compile(" ([0-9]{1,5})(?:-([0-9]{1,5}))?(?= |$)");

  /** Leaves out the lines that it cannot read, and nodes whose role is not known yet. */
  static List<ClusterNode> parseAll(String reply, Endpoint asked) {
    return reply.lines().map(line -> parse(line, asked)).filter(Objects::nonNull).toList();
  }

  /** The id of the node that gave the answer. */
  static Optional<String> selfId(List<ClusterNode> answer) {
    return answer.stream().filter(ClusterNode::isSelf).map(ClusterNode::id).findFirst();
  }

  private static @Nullable ClusterNode parse(String text, Endpoint asked) {
    Matcher line = LINE.matcher(text);
    if (!line.matches()) {
      return null;
    }
    List<String> flags = List.of(line.group("flags").split(",", -1));
    boolean isMaster = flags.contains("master");
    if (flags.contains("handshake") || (!isMaster && line.group("master").equals("-"))) {
      return null;
    }
    List<Endpoint> addresses =
        Stream.of(line.group("name"), line.group("ip"))
            .filter(Objects::nonNull)
            .flatMap(host -> Polls.address(host, line.group("port")).stream())
            .toList();
    boolean isSelf = flags.contains("myself");
    return new ClusterNode(
        line.group("id"),
        // A node learns its own address only from another one.
        isSelf && addresses.isEmpty() ? List.of(asked) : addresses,
        isSelf,
        flags.contains("fail") || flags.contains("fail?"),
        isMaster ? "" : line.group("master"),
        Long.parseLong(line.group("epoch")),
        line.group("slots"));
  }

  BitSet slots() {
    var slots = new BitSet();
    for (Matcher range = RANGE.matcher(slotRanges); range.find(); ) {
      int first = Integer.parseInt(range.group(1));
      int last = range.group(2) == null ? first : Integer.parseInt(range.group(2));
      if (first <= last && last <= ClusterFollow.LAST_SLOT) {
        slots.set(first, last + 1);
      }
    }
    return slots;
  }

  boolean isMaster() {
    return masterId.isEmpty();
  }
}
