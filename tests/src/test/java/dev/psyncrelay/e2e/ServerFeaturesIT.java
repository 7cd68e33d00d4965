package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ServerBuild;
import dev.psyncrelay.lab.Writer;
import java.util.List;
import org.junit.jupiter.api.Test;

/** What differs between server versions. Each test uses as much as the servers under test have. */
class ServerFeaturesIT extends LabTest {
  @Test
  void everyKindOfDataArrivesInTheSnapshotAndInTheStream() {
    RedisServer master = lab.master();
    writeEveryKind(master, "before");
    String sha = master.text("SCRIPT", "LOAD", "return redis.call('incr', KEYS[1])");
    master.call("EVALSHA", sha, 1, "scripted");
    RelayProcess relay = lab.linkedRelay(master);
    writeEveryKind(master, "between");
    RedisServer leaf = lab.leaf(relay);
    awaitSame(master, leaf);

    writeEveryKind(master, "after");
    master.call("EVALSHA", sha, 1, "scripted");

    awaitSame(master, leaf);
    assertThat(relay.info().number("relay_snapshot_parsed")).isEqualTo(1);
    // The digest covers none of these.
    for (String name : List.of("before", "between", "after")) {
      assertSameReply(master, leaf, "XPENDING", name + ":stream", "group");
      if (master.build().hasFunctions()) {
        assertThat(leaf.text("FCALL_RO", name, 0)).isEqualTo(name);
      }
      if (master.build().hasHashFieldTtls()) {
        assertSameReply(master, leaf, "HPEXPIRETIME", name + ":hash", "FIELDS", 2, "a", "b");
      }
    }
  }

  @Test
  void offersOfASecondChannelAreDeclinedOnBothSides() {
    ServerBuild masters = ServerBuild.forMasters();
    ServerBuild leaves = ServerBuild.forLeaves();
    assumeTrue(
        leaves.atLeast(8, 0), "a second channel needs version 8.0, and the leaves are " + leaves);
    RedisServer master = lab.master(secondChannel(masters), "repl-diskless-sync yes");
    master.populate(1000, 100);
    Writer writer = lab.writer(master);
    RelayProcess relay = lab.linkedRelay(master);

    RedisServer leaf = lab.leaf(relay, secondChannel(leaves), "repl-diskless-load swapdb");
    leaf.awaitLinkUp();
    writer.stop();

    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(1);
    assertThat(relay.log()).doesNotContain("WARN");
  }

  private static String secondChannel(ServerBuild build) {
    if (!build.atLeast(8, 0)) {
      return "# none";
    }
    return build.isValkey() ? "dual-channel-replication-enabled yes" : "repl-rdb-channel yes";
  }

  private static void assertSameReply(RedisServer master, RedisServer leaf, Object... command) {
    assertThat(leaf.list(command)).isNotEmpty().isEqualTo(master.list(command));
  }

  private static boolean knows(RedisServer server, String command) {
    return server.list("COMMAND", "INFO", command).get(0) != null;
  }

  private static void writeEveryKind(RedisServer master, String name) {
    try (RespClient client = master.connect()) {
      client.call("SET", name + ":ttl", "v", "EX", 3600);
      client.call("RPUSH", name + ":list", "a", 1, "x".repeat(10_000));
      client.call("SADD", name + ":set", "a", "b", "c");
      client.call("SPOP", name + ":set");
      client.call("ZADD", name + ":zset", 1.5, "a", "inf", "b");
      client.call("HSET", name + ":hash", "a", 1, "b", 2);
      client.call("PFADD", name + ":hll", "a", "b");
      client.call("XADD", name + ":stream", "*", "f", 1);
      client.call("XADD", name + ":stream", "*", "f", 2);
      client.call("XGROUP", "CREATE", name + ":stream", "group", 0);
      client.call(
          "XREADGROUP", "GROUP", "group", "one", "COUNT", 1, "STREAMS", name + ":stream", ">");
      client.call(
          "EVAL",
          "redis.call('incr', KEYS[1]) redis.call('rpush', KEYS[2], redis.call('time')[2])",
          2,
          name + ":count",
          name + ":list");
      if (master.build().hasFunctions()) {
        client.call(
            "FUNCTION",
            "LOAD",
            """
            #!lua name=%1$s
            redis.register_function{
              function_name='%1$s', callback=function() return '%1$s' end, flags={'no-writes'}}
            """
                .formatted(name));
      }
      if (master.build().hasHashFieldTtls()) {
        client.call("HEXPIRE", name + ":hash", 3600, "FIELDS", 1, "a");
      }
      if (knows(master, "XCFGSET")) {
        client.call("XADD", name + ":stream", "IDMP", "producer", "once", "*", "f", 3);
      }
      if (knows(master, "XNACK")) {
        Object id = client.list("XPENDING", name + ":stream", "group").get(1);
        client.call("XNACK", name + ":stream", "group", "FAIL", "IDS", 1, id);
      }
      if (knows(master, "ARSET")) {
        client.call("ARSET", name + ":array", 0, "a", 12345678901234L, 1.5, "x".repeat(100));
        client.call("ARRING", name + ":ring", 3, "a", "b", "c", "d");
      }
      if (knows(master, "VADD")) {
        client.call("VADD", name + ":vectors", "VALUES", 2, 1, 2, "one");
      }
    }
  }
}
