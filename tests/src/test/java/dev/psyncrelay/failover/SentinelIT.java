package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("long")
class SentinelIT extends FailoverTest {
  private static final String NAME = "main";

  private RedisServer master;
  private RedisServer replica;

  @BeforeEach
  void startMasterAndReplica() {
    master = lab.master();
    replica = lab.replica(master);
    replica.awaitLinkUp();
  }

  private RedisServer sentinel() {
    // A stall would last the whole failover-timeout, which is longer than a test waits.
    // The tests order their failovers, so that a busy machine starts none.
    return lab.sentinel(
        NAME,
        master,
        "sentinel down-after-milliseconds " + NAME + " 20000",
        "sentinel failover-timeout " + NAME + " 180000");
  }

  private static void failOver(RedisServer sentinel) {
    until("a failover starts", () -> "OK".equals(sentinel.text("SENTINEL", "FAILOVER", NAME)));
  }

  @Test
  void seesOneHealthyReplicaAndRepointsItWithoutStalling() {
    RelayProcess relay = lab.linkedRelay(master, "ack-policy leaves 2");
    RedisServer first = lab.leaf(relay);
    RedisServer second = lab.leaf(relay);
    until("both links are open", () -> master.info().number("connected_slaves") == 3);
    RedisServer sentinel = sentinel();
    write(master);
    awaitSame(master, replica, first, second);
    until(
        "Sentinel offers clients only the real replica",
        () -> {
          List<Object> offered = sentinel.list("SENTINEL", "REPLICAS", NAME);
          return sentinel.info().get("master0").contains("slaves=2")
              && offered.size() == 1
              && offered.toString().contains("master-link-status, ok")
              && offered.toString().contains("port, " + replica.port());
        });
    assertThat(sentinel.log()).doesNotContain("+sdown");
    assertThat(relay.text("PING")).isEqualTo("PONG");

    long forks = replica.forks();
    master.kill();
    failOver(sentinel);
    sentinel.awaitLog("+switch-master");
    write(replica);

    awaitSame(replica, first, second);
    assertThat(sentinel.log()).contains("+slave-reconf-done slave " + "127.0.0.1:" + relay.port());
    assertThat(relay.info().number("master_port")).isEqualTo(replica.port());
    assertThat(replica.forks()).isEqualTo(forks);
  }

  @Test
  void sentinelMonitorFindsTheMasterAndFollowsIt() {
    RedisServer sentinel = sentinel();
    // Sentinel cannot reach the announced address, so only the relay's own asking can move it.
    RelayProcess relay =
        lab.newRelay(
            "sentinel-monitor " + NAME + " " + sentinel.address(),
            "replica-announce-port " + lab.freePort());
    relay.start();
    RedisServer leaf = lab.leaf(relay);
    write(master);
    awaitSame(master, replica, leaf);

    failOver(sentinel);
    until("the relay follows", () -> relay.info().number("master_port") == replica.port());
    write(replica);

    awaitSame(replica, leaf);
    assertThat(relay.info().number("relay_upstream_full_syncs")).isEqualTo(1);
  }

  @Test
  void theLastKnownMasterIsNotDialledBeforeTheSentinelsHaveSpoken() {
    RedisServer stale = lab.master();
    RelayProcess relay = lab.relay(stale, "sentinel-monitor " + NAME + " " + sentinel().address());
    RedisServer leaf = lab.leaf(relay);
    write(master);

    awaitSame(master, leaf);
    relay.awaitLog("Full sync with");
    // On a busy machine what they say first may be a time-out.
    assertThat(relay.log().split("Full sync with", 2)[0]).contains("Sentinel ");
  }

  @Test
  void aSlowFirstAnswerIsNotTakenForAMissingSetting() {
    RedisServer sentinel = sentinel();
    sentinel.freeze();
    RelayProcess relay = lab.newRelay("sentinel-monitor " + NAME + " " + sentinel.address());
    relay.start();
    relay.awaitLog("Waiting for the Sentinels");
    sentinel.thaw();

    relay.awaitLinkUp();
    assertThat(relay.log()).doesNotContain("No upstream is set");
  }

  @Test
  void aSentinelThatCannotSignInIsReported() {
    RelayProcess relay = lab.linkedRelay(master, "requirepass relay-secret");
    assertThat(relay.get("/metrics").body()).contains("psync_relay_sentinel_locked_out 0");

    sentinel();

    relay.awaitLog("cannot sign in, so the relay would miss a failover");
    assertThat(relay.get("/metrics").body()).contains("psync_relay_sentinel_locked_out 1");
    assertThat(relay.get("/status").body()).contains("or set sentinel-monitor");
  }
}
