package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What a leaf or a tool may be made to replay. */
class SafeReplayIT extends FullSyncTest {
  private final RedisServer master = masterOf(16 * KB);

  @Test
  void aNewLeafGetsNoOldMessageAndNoFlush() {
    RedisServer replica = lab.replica(master);
    replica.awaitLinkUp();
    RelayProcess relay = relayOf(master);
    for (String command : List.of("PUBLISH news old", "FLUSHALL")) {
      master.call((Object[]) command.split(" ", -1));
      master.call("INCR", "n");
      awaitSame(master, replica);
      relay.awaitOffset(master.offset());

      RedisServer leaf = lab.leaf(relay);

      awaitSame(master, leaf);
      assertThat(leaf.text("INFO", "commandstats"))
          .doesNotContain("cmdstat_publish", "cmdstat_flushall");
    }
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(stat(relay, "flawed_replays")).isZero();
  }

  @Test
  void replayCheckNoServesTheStoredSnapshot() {
    RelayProcess relay = relayOf(master, "replay-check no");
    master.call("PUBLISH", "news", "old");
    relay.awaitOffset(master.offset());

    awaitSame(master, lab.leaf(relay));

    assertThat(stat(relay, "fetches")).isEqualTo(1);
  }

  @Test
  @Tag("long")
  void aLeafStopsBeforeALateHpersistUntilThereIsANewerSnapshot() {
    assumeTrue(master.build().hasHashFieldTtls(), "the server has no field TTLs");
    FaultProxy path = lab.proxy(master);
    RelayProcess relay = relayOf(path);
    master.call("HSET", "cart", "item", "book", "note", "x");
    long deadline = System.currentTimeMillis() + 1000;
    master.call("HPEXPIREAT", "cart", deadline, "FIELDS", 1, "item");
    long before = master.offset();
    master.call("HPERSIST", "cart", "FIELDS", 1, "item");
    relay.awaitOffset(master.offset());
    path.refuse();
    relay.awaitLinkDown();

    RedisServer leaf = lab.leaf(relay);
    leaf.awaitOffset(before);
    leaf.awaitLinkDown();
    awaitStat(relay, "unsafe_leaves", 1);
    assertThat(leaf.offset()).isLessThan(relay.offset());
    assertThat(leaf.call("HGET", "cart", "note")).isEqualTo("x");
    assertThat(relay.terminate()).isZero();
    path.heal();
    relay.start();

    awaitSame(master, leaf);
    assertThat(stat(relay, "full_syncs_unsafe_replay")).isOne();
    assertThat(stat(relay, "unsafe_leaves")).isZero();
    assertThat(leaf.text("INFO", "commandstats")).doesNotContain("cmdstat_hpersist");
    assertThat(leaf.call("HGET", "cart", "item"))
        .isEqualTo(master.call("HGET", "cart", "item"))
        .isNotNull();
  }

  @Test
  @Tag("long")
  void aRelayThatWasStoppedSendsNoLateHpersist() {
    assumeTrue(master.build().hasHashFieldTtls(), "the server has no field TTLs");
    RelayProcess relay = relayOf(master);
    RedisServer leaf = lab.leaf(relay);
    master.call("HSET", "cart", "item", "book", "note", "x");
    awaitSame(master, leaf);
    master.call("HEXPIRE", "cart", 8, "FIELDS", 1, "item");
    leaf.awaitOffset(master.offset());

    relay.freeze();
    assertThat(master.list("HPERSIST", "cart", "FIELDS", 1, "item")).containsExactly(1L);
    long offset = master.offset();
    Await.stays("the leaf lacks it", Duration.ofSeconds(12), () -> leaf.offset() < offset);
    relay.thaw();

    leaf.awaitOffset(offset);
    assertThat(leaf.call("HGET", "cart", "item")).isEqualTo("book");
    assertThat(leaf.text("INFO", "commandstats")).doesNotContain("cmdstat_hpersist");
    awaitSame(master, leaf);
  }

  @Test
  @AnyServer
  void replayCommandDecidesWhetherANewLeafNeedsAFetch() {
    RelayProcess relay =
        relayOf(master, "replay-command publish safe", "replay-command incr wrong");
    master.call("PUBLISH", "news", "old");
    relay.awaitOffset(master.offset());
    awaitSame(master, lab.leaf(relay));
    assertThat(master.fullSyncs()).isOne();

    master.call("INCR", "n");
    relay.awaitOffset(master.offset());
    RedisServer leaf = lab.leaf(relay);

    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(2);
    assertThat(leaf.text("INFO", "commandstats")).doesNotContain("cmdstat_incr");
    assertThat(relay.log()).containsIgnoringCase("incr");
  }

  @Test
  void aToolGetsEveryWriteAndIsNoFailingLeaf() {
    RelayProcess relay = relayOf(master);
    for (int copy = 0; copy < 4; copy++) {
      master.call("SET", "copy" + copy, 1);
      relay.awaitOffset(master.offset());
      long offset = master.offset();
      try (ScriptedLeaf tool = lab.scriptedLeaf(relay)) {
        tool.wire().call("REPLCONF", "listening-port", 10007);
        assertThat(tool.requestFullSync().offset()).isGreaterThanOrEqualTo(offset);
        assertThat(new String(tool.readSnapshot(), StandardCharsets.ISO_8859_1))
            .contains("copy" + copy);
      }
    }
    assertThat(stat(relay, "failing_leaves")).isZero();

    long forks = master.forks();
    lab.scriptedLeaf(relay).requestFullSync();
    assertThat(master.forks()).as("nothing was written since").isEqualTo(forks);
  }

  @Test
  void aFollowerThatWantsNoKeysGetsTheLiveStream() {
    RelayProcess relay = relayOf(master);
    master.call("SET", "before", 1);
    relay.awaitOffset(master.offset());
    ScriptedLeaf follower = lab.scriptedLeaf(relay);
    follower.wire().call("REPLCONF", "rdb-filter-only", "");
    follower.wire().send("SYNC");
    assertThat(follower.readSnapshot()).hasSizeLessThan(100);

    master.call("SET", "after", 1);

    assertThat(
            Stream.generate(follower::readCommand)
                .filter(command -> command.get(0).equalsIgnoreCase("SET"))
                .findFirst())
        .contains(List.of("SET", "after", "1"));
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  void functionsComeWithoutKeys() {
    assumeTrue(master.build().hasFunctions(), "the server has no functions");
    RelayProcess relay = relayOf(master);
    master.call(
        "FUNCTION",
        "LOAD",
        "#!lua name=lib\nredis.register_function('one', function() return 1 end)");
    ScriptedLeaf tool = lab.scriptedLeaf(relay);
    tool.wire().call("REPLCONF", "rdb-only", 1, "rdb-filter-only", "functions");
    tool.wire().send("SYNC");

    assertThat(new String(tool.readSnapshot(), StandardCharsets.ISO_8859_1))
        .contains("register_function")
        .hasSizeLessThan(KB);
  }
}
