package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.stays;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.time.Duration;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A link is up only while the master's writes would arrive on it, or stored data is to come. */
@Tag("long")
class HealthIT extends FailoverTest {
  private static final Duration SEVERAL_RETRIES = Duration.ofSeconds(3);

  @Test
  void anOutageShowsOnEveryTierAndANewLeafIsStillServed() {
    RedisServer master = lab.master();
    RelayProcess top = lab.linkedRelay(master);
    RelayProcess bottom = lab.linkedRelay(top);
    RedisServer leaf = lab.leaf(bottom, "replica-serve-stale-data no");
    write(master);
    awaitSame(master, leaf);
    String digest = master.digest();

    master.kill();

    leaf.awaitLinkDown();
    RedisServer newcomer = lab.leaf(top);
    until("the new leaf has the data", () -> newcomer.digest().equals(digest));
    newcomer.awaitLinkDown();
    stays(
        "all links are down",
        SEVERAL_RETRIES,
        () -> Stream.of(top, bottom, leaf, newcomer).noneMatch(node -> node.info().linkUp()));
  }

  @ParameterizedTest
  @ValueSource(strings = {"itself", "a relay below", "a leaf"})
  void aLoopIsNoUpstream(String upstream) {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    Node target =
        switch (upstream) {
          case "itself" -> relay;
          case "a leaf" -> lab.leaf(relay);
          default -> lab.relay(relay);
        };
    target.awaitLinkUp();

    relay.replicaOf(target);

    relay.awaitLog(target.equals(relay) ? "it is this relay itself" : "makes a loop");
    stays("the link is down", SEVERAL_RETRIES, () -> !relay.info().linkUp());
    relay.replicaOf(master);
    write(master);
    awaitSame(master, lab.leaf(relay));
  }

  @Test
  void aTransactionThatNeverEndsTakesTheLinkDown() {
    RedisServer master = lab.master("rename-command EXEC COMMIT", "repl-ping-replica-period 1");
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();

    RespClient client = master.connect();
    client.call("MULTI");
    client.call("INCR", "a");
    client.call("INCR", "b");
    client.call("COMMIT");

    until(
        "the leaf has the writes or sees an outage",
        () -> leaf.digest().equals(master.digest()) || !leaf.info().linkUp());
    if (!leaf.digest().equals(master.digest())) {
      assertThat(relay.info().linkUp()).isFalse();
      assertThat(relay.info().get("relay_upstream_problem")).contains("stuck in a transaction");
    }
  }

  @Test
  void aLeafThatCannotGetPastACommandIsReportedAndReloaded() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "repl-diskless-sync-delay 0");
    String id = master.replicationId();
    long offset = master.offset();
    master.call("SET", "too-much-for-it", 1);
    relay.awaitOffset(master.offset());

    for (int attempt = 0; attempt < 3; attempt++) {
      try (ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(7001)) {
        assertThat(leaf.psync(id, offset + 1)).startsWith("+CONTINUE");
        leaf.readCommand();
      }
      until("it has gone", () -> relay.info().replicas().isEmpty());
    }

    relay.awaitLog("without getting past it");
    String[] reply = lab.scriptedLeaf(relay).handshake(7001).psync(id, offset + 1).split(" ", -1);
    assertThat(reply[0]).isEqualTo("+FULLRESYNC");
    assertThat(Long.parseLong(reply[2])).isGreaterThan(offset);
    assertThat(relay.info().number("relay_failing_leaves")).isEqualTo(1);
    assertThat(relay.info().number("relay_full_syncs_stuck")).isEqualTo(1);
  }

  @Test
  void aMasterThatIsStoppingDoesNotWaitForLeavesThatAreNotThere() {
    assumeServer(7, 0, "shutdown-timeout");
    RedisServer master = lab.master("shutdown-timeout 600");
    RelayProcess relay = lab.linkedRelay(master, "ack-policy leaves 1");
    RespClient client = master.connect();
    client.call("INCR", "n");
    assertThat(client.number("WAIT", 1, 200)).isZero();

    assertThat(master.terminate()).isZero();

    relay.awaitLog("it is shutting down");
  }
}
