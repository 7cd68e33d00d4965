package dev.psyncrelay.server.access;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.Writer;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each feature works with exactly the rights that docs/security.md gives for it. */
@Tag("long")
class MasterRightsIT extends LabTest {
  private static final String REPLICATE = "user relay on >relay-secret +psync +replconf";

  @Test
  void psyncAndReplconfAreEnoughToSyncResumeAndRefresh() {
    RedisServer master = lab.master(REPLICATE);
    RelayProcess relay = relayOf(master);
    RedisServer leaf = lab.leaf(relay);
    Writer writer = lab.writer(master);
    leaf.awaitLinkUp();

    master.call("CLIENT", "KILL", "USER", "relay");
    until("the relay resumes", () -> relay.info().number("relay_upstream_partial_syncs") > 0);
    relay.awaitLinkUp();
    long oldSnapshot = relay.info().number("relay_snapshot_offset");
    writer.awaitBatches(2);
    relay.call("RELAY", "SNAPSHOT");
    until("a new snapshot", () -> relay.info().number("relay_snapshot_offset") > oldSnapshot);
    writer.stop();
    awaitSame(master, leaf);

    until("the lag is given up", () -> !knowsLag(relay) && relay.log().contains("+info"));
  }

  @Test
  void eachMistakeIsLoggedOnceWithItsRemedyAndRetried() {
    RedisServer master = lab.master("user relay on >other-secret +info");
    master.populate(100, 10);
    RelayProcess relay = relayOf(master);

    awaitDenials(master, "AUTH");
    assertLoggedOnce(relay, "WRONGPASS", "masterauth");
    master.call("ACL", "SETUSER", "relay", ">relay-secret", "+replconf");
    awaitDenials(master, "psync");
    assertLoggedOnce(relay, "answered PSYNC", "+psync");
    master.call("ACL", "SETUSER", "relay", "-replconf");
    // A handshake that is already past REPLCONF must not find PSYNC allowed.
    relay.awaitLog("answered REPLCONF");
    master.call("ACL", "SETUSER", "relay", "+psync");
    awaitDenials(master, "replconf");
    assertLoggedOnce(relay, "answered REPLCONF", "+replconf");
    assertThat(master.fullSyncs()).isZero();

    master.call("ACL", "SETUSER", "relay", "+replconf");
    awaitSame(master, lab.leaf(relay));
    assertThat(relay.log()).doesNotContain("-secret", "\tat ");
  }

  @ParameterizedTest(name = "with +info: {0}")
  @ValueSource(booleans = {true, false})
  void rewindsAndTheLagNeedInfo(boolean mayInfo) {
    String user = REPLICATE + (mayInfo ? " +ping +info +config|get" : "");
    RedisServer master = lab.master(user);
    RelayProcess relay = relayOf(master);
    RedisServer leaf = lab.leaf(relay);
    relay.awaitLinkUp();
    FaultProxy network = lab.proxy(master);
    RedisServer successor = lab.replica(network, user);
    master.call("INCR", "kept");
    awaitSame(master, successor, leaf);

    network.refuse();
    master.call("INCR", "lost");
    awaitSame(master, leaf);
    master.kill();
    successor.promote();
    successor.call("INCR", "new");
    relay.replicaOf(successor);

    awaitSame(successor, leaf);
    assertThat(relay.info().number("relay_rewinds")).isEqualTo(mayInfo ? 1 : 0);
    assertThat(successor.fullSyncs()).isEqualTo(mayInfo ? 0 : 1);
    if (mayInfo) {
      until("the lag is known", () -> knowsLag(relay));
      assertThat(successor.list("ACL", "LOG")).as("commands denied").isEmpty();
    }
  }

  @Test
  void throttlingNeedsClientPause() {
    RedisServer master = lab.master(REPLICATE);
    RelayProcess relay = relayOf(master);
    relay.set("replica-output-buffer-throttling", "1kb 16kb 1gb 20");
    relay.awaitLinkUp();
    ScriptedLeaf loading = lab.scriptedLeaf(relay).handshake(7001);
    loading.requestFullSync();
    lab.writer(master);

    until(
        "the remedy shows",
        () -> relay.info().get("relay_throttle_reason").contains("+client|pause"));
    assertThat(relay.info().number("relay_throttle_pauses")).isZero();
    master.call("ACL", "SETUSER", "relay", "+client|pause");
    until("the master is paused", () -> relay.info().number("relay_throttle_pauses") > 2);
    assertLoggedOnce(relay, "+client|pause", "masteruser");
  }

  private static boolean knowsLag(RelayProcess relay) {
    return relay.get("/metrics").body().matches("(?ms).*^psync_relay_upstream_lag_bytes \\d.*");
  }

  private RelayProcess relayOf(Peer master) {
    return lab.relay(master, "masteruser relay", "masterauth relay-secret");
  }

  /** Until the master's ACL LOG shows that the relay tried this three times. */
  private static void awaitDenials(RedisServer master, String command) {
    master.call("ACL", "LOG", "RESET");
    until(
        command + " is retried",
        () ->
            master.list("ACL", "LOG").stream()
                .map(entry -> (List<?>) entry)
                .filter(
                    entry ->
                        entry.get(entry.indexOf("object") + 1).toString().equalsIgnoreCase(command))
                .anyMatch(entry -> (Long) entry.get(entry.indexOf("count") + 1) >= 3));
  }

  private static void assertLoggedOnce(RelayProcess relay, String mark, String remedy) {
    relay.awaitLog(mark);
    assertThat(relay.log().lines().filter(line -> line.contains(mark)))
        .singleElement()
        .asString()
        .contains(remedy);
  }
}
