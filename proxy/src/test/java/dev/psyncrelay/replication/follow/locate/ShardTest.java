package dev.psyncrelay.replication.follow.locate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.ClusterFollow;
import dev.psyncrelay.config.Endpoint;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * An answer is written as nodes with commas between them, each as {@code ID FLAG MASTER EPOCH
 * SLOTS}. The relay follows slot 5, and has last seen it on a, whose replica is b.
 */
class ShardTest {
  private static final int SLOT = 5;
  private static final Endpoint ASKED = new Endpoint("asked", 7000);
  private static final String START = "a master - 3 0-99, b slave a 3, c master - 2 100-199";
  private static final String FAILED_OVER = "a master - 3, b master - 4 0-99, c master - 2 100-199";

  private static String id(String letter) {
    return letter.equals("-") ? letter : letter.repeat(40);
  }

  private static List<ClusterNode> answer(String nodes) {
    var reply = new StringBuilder();
    for (String node : nodes.split(", ", -1)) {
      String[] words = (node + " ").split(" ", 5);
      reply.append(
          "%s 10.0.0.1:7000@17000 %s %s 0 0 %s connected %s\n"
              .formatted(id(words[0]), words[1], id(words[2]), words[3], words[4]));
    }
    return ClusterNode.parseAll(reply.toString(), ASKED);
  }

  private static ClusterView view(String... answers) {
    return new ClusterView(Stream.of(answers).map(ShardTest::answer).toList());
  }

  private static Shard start() {
    return Shard.serving(SLOT, view(START)).orElseThrow();
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          a failover                   | b | a master,fail - 3, b master - 4 0-99
          a manual failover            | b | a slave b 4, b master - 4 0-99
          two failovers                | d | a slave d 5, b slave d 5, d master - 5 0-99
          the old master is forgotten  | b | b master - 4 0-99
          an unseen replica takes over | d | a master,fail - 3, b slave d 4, d master - 4 0-99
          the master is down           | a | a master,fail - 3 0-99, b slave a 3
          the slot moves               | a | a master - 3 0-4 6-99, c master - 4 5 100-199
          the slot moves, a failover   | b | a master,fail - 3, b master - 5 6-99, c master - 4 0-5
          all slots move               | a | a master - 3, b slave c 4, c master - 4 0-199
          the shard is merged          | c | a slave c 4, b slave c 4, c master - 4 0-199
          two take over at one epoch   | a | a master,fail - 3, d master - 4 0-99, e master - 4 0-99
          a rival at the same epoch    | a | a master - 3 0-99, b master - 3 0-99
          the replica leaves           | a | a master - 3 0-98, b master - 4 99
          """)
  void aStaleAnswerChangesNothingInAnyOrder(String event, String master, String fresh) {
    var answers = new ArrayList<>(List.of(fresh));
    for (int stale = 0; stale < 3; stale++) {
      for (int order = 0; order < 2; order++) {
        Collections.reverse(answers);
        assertThat(start().after(view(answers.toArray(String[]::new)), SLOT).masterId())
            .as(event)
            .isEqualTo(id(master));
      }
      answers.add(START);
    }
  }

  @Test
  void claimsAtOneEpochMoveNothingUntilTheClusterHasChosen() {
    Shard shard = Shard.serving(SLOT, view(START + ", d slave a 3")).orElseThrow();
    ClusterView split = view("a master - 3, b master - 4 0-99", "a master - 3, d master - 4 0-99");

    assertThat(Shard.serving(SLOT, split)).isEmpty();
    assertThat(shard.after(split, SLOT)).isEqualTo(shard);
    assertThat(shard.after(view("a slave c 3, c master - 3 0-199"), SLOT)).isEqualTo(shard);
    assertThat(shard.after(view("b master - 4 0-99", "d master - 5 0-99"), SLOT).masterId())
        .isEqualTo(id("d"));
  }

  @Test
  void unknownNodesCountOnlyIfMostOfTheConfiguredOnesAgree() {
    var second = new Endpoint("second", 1);
    var third = new Endpoint("third", 1);
    var follow = new ClusterFollow(SLOT, List.of(ASKED, second, third));
    List<ClusterNode> one = answer("d master - 1 0-99");
    List<ClusterNode> other = answer("e master - 9 0-99");

    assertThat(ClusterView.ofMajority(Map.of(ASKED, one), follow)).isEmpty();
    assertThat(ClusterView.ofMajority(Map.of(ASKED, one, second, other), follow)).isEmpty();
    assertThat(ClusterView.ofMajority(Map.of(ASKED, one, second, other, third, one), follow))
        .containsOnlyKeys(ASKED, third);
  }

  @Test
  void aStaleAnswerAloneUndoesNoFailover() {
    Shard after = start().after(view(FAILED_OVER), SLOT);

    assertThat(after.after(view(START), SLOT)).isEqualTo(after);
    assertThat(after.after(view("a master - 3 0-99"), SLOT)).isEqualTo(after);
    assertThat(Shard.serving(SLOT, view(START, FAILED_OVER))).contains(after);
  }

  @Test
  void aShardWhoseSlotHasMovedIsFailedOverByItsOtherSlots() {
    Shard moved = start().after(view("a master - 3 6-99, c master - 4 0-5"), SLOT);

    assertThat(
            moved
                .after(view("a master,fail - 3, d master - 5 6-99, c master - 4 0-5"), SLOT)
                .masterId())
        .isEqualTo(id("d"));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          10.0.0.1:7000@17000                         | [10.0.0.1:7000]
          10.0.0.1:7000@17000,redis-0.redis           | [redis-0.redis:7000, 10.0.0.1:7000]
          10.0.0.1:7000@17000,,tls-port=0,shard-id=ab | [10.0.0.1:7000]
          fd00::1:7000@17000                          | [[fd00::1]:7000]
          10.0.0.1:7000@17000,<b>                     | [10.0.0.1:7000]
          :7000@17000                                 | [asked:7000]
          10.0.0.1:70000@17000                        | [asked:7000]
          """)
  void readsTheAddressesThatANodeAnnounces(String address, String expected) {
    String line = id("a") + " " + address + " myself,master - 0 0 1 connected 1-2 99999 [7->-x] 9";

    assertThat(ClusterNode.parseAll("garbage\n" + line, ASKED))
        .singleElement()
        .satisfies(node -> assertThat(node.addresses()).hasToString(expected))
        .satisfies(node -> assertThat(node.slots()).hasToString("{1, 2, 9}"));
  }

  @Test
  void whatIsRememberedHoldsOnlyForTheSameDirective() {
    var follow = new ClusterFollow(SLOT, List.of(ASKED));
    var memory =
        new ClusterMemory(start(), Map.of(id("a"), List.of(ASKED, new Endpoint("::1", 7001))));
    String text = memory.toText(follow);

    assertThat(ClusterMemory.parse(text, follow)).contains(memory);
    assertThat(
            ClusterMemory.parse(text, new ClusterFollow(SLOT, List.of(new Endpoint("other", 1)))))
        .contains(new ClusterMemory(start(), Map.of()));
    assertThat(ClusterMemory.parse(text, new ClusterFollow(6, List.of(ASKED)))).isEmpty();
    assertThat(ClusterMemory.parse("", follow)).isEmpty();
  }
}
