package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLink;
import dev.psyncrelay.lab.ScriptedMaster;
import dev.psyncrelay.lab.Writer;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Relays that cover for each other. */
@Tag("long")
class SiblingCoverIT extends FailoverTest {
  private static void awaitCurrent(RelayProcess relay) {
    until(relay + " is current", () -> relay.get("/readyz/current").status() == 200);
  }

  @Test
  void aRestartedRelayBridgesManyBacklogsWithNoForkAndNoReload() {
    RedisServer master = lab.master("repl-backlog-size 1mb", "requirepass master-secret");
    String[] passwords = {"masterauth master-secret", "requirepass leaf-secret"};
    RelayProcess first = lab.linkedRelay(master, passwords);
    RelayProcess second = lab.newRelay(passwords);
    second.configure(
        "replicaof " + master.address(),
        "sibling " + first.address(),
        "sibling " + second.address());
    second.start();
    awaitCurrent(second);
    RedisServer leaf = lab.leaf(second, "masterauth leaf-secret");
    awaitSame(master, leaf);
    Writer writer = lab.writer(master, 200, 20_000);

    assertThat(second.terminate()).isZero();
    master.writeStream(8_000_000);
    second.start();
    awaitCurrent(second);
    assertThat(second.info().get("relay_upstream_via")).isEmpty();
    writer.stop();

    awaitSame(master, leaf);
    RespClient client = master.connect();
    client.call("INCR", "n");
    assertThat(client.number("WAIT", 2, 30_000)).isEqualTo(2);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(second.fullSyncs()).isZero();
  }

  @Test
  void aRelayThatIsCutOffFollowsItsSiblingAndBothShowAnOutage() {
    RedisServer master = lab.master();
    RelayProcess healthy = lab.linkedRelay(master);
    FaultProxy path = lab.proxy(master);
    RelayProcess cutOff = lab.linkedRelay(path, "sibling " + healthy.address());
    healthy.set("sibling", cutOff.address());
    RedisServer leaf = lab.leaf(cutOff);
    awaitSame(master, leaf);

    path.refuse();
    write(master);

    awaitSame(master, leaf);
    assertThat(cutOff.info().get("relay_upstream_via")).endsWith(":" + healthy.port());
    RespClient client = master.connect();
    client.call("INCR", "n");
    assertThat(client.number("WAIT", 2, 300))
        .as("it is no replica of the master now")
        .isLessThan(2);
    cutOff.restart();
    cutOff.awaitLinkUp();
    assertThat(cutOff.get("/readyz/current").status()).isEqualTo(503);

    master.kill();

    leaf.awaitLinkDown();
    awaitCurrent(cutOff);
    Await.stays(
        "neither feeds the other",
        Duration.ofSeconds(3),
        () -> !healthy.info().linkUp() && !cutOff.info().linkUp());
  }

  @Test
  void aWrongPasswordHoldsUpARolloutAndAnOutageDoesNot() {
    RedisServer master = lab.master("requirepass secret");
    RelayProcess relay = lab.linkedRelay(master, "masterauth secret");
    relay.configure("masterauth wrong");
    relay.restart();
    relay.awaitLog("refused the password");
    assertThat(relay.get("/readyz").status()).isEqualTo(200);
    assertThat(relay.get("/readyz/current").status()).isEqualTo(503);

    master.kill();

    awaitCurrent(relay);
  }

  @Test
  @AnyServer
  void aForkForARefusedHandoverIsCounted() {
    RedisServer master = lab.master(NO_PINGS);
    RelayProcess sibling = lab.linkedRelay(master);
    FaultProxy path = lab.proxy(master);
    RelayProcess relay = lab.linkedRelay(path, "sibling " + sibling.address());
    RedisServer leaf = lab.leaf(relay);
    awaitSame(master, leaf);
    path.refuse();
    write(master);
    awaitSame(master, leaf);
    assertThat(relay.info().number("relay_master_forks")).isZero();

    // It plays a master whose backlog moves on between the relay's INFO and its PSYNC.
    ScriptedMaster hasty = lab.scriptedMaster();
    hasty.answerInfo(master.info().toString().strip());
    path.retarget(hasty);
    path.heal();
    ScriptedLink handover = hasty.awaitSync();
    path.retarget(master);
    handover.sendRaw("+FULLRESYNC " + master.replicationId() + " " + master.offset() + "\r\n");
    handover.awaitClosed();
    hasty.close();

    until("it is on the master again", () -> master.info().number("connected_slaves") == 2);
    write(master);
    awaitSame(master, leaf);
    assertThat(relay.info().number("relay_master_fork_reasons_backlog_moved")).isOne();
    assertThat(relay.info().number("relay_master_forks")).isOne();
    assertThat(relay.fullSyncs()).isOne();
  }

  @Test
  @AnyServer
  void aRelayThatIsStarvedOfCpuStillUsesItsSibling() throws InterruptedException {
    RedisServer master = lab.master("repl-backlog-size 16kb");
    RelayProcess sibling = lab.linkedRelay(master);
    FaultProxy toSibling = lab.proxy(sibling);
    FaultProxy path = lab.proxy(master);
    RelayProcess starved = lab.linkedRelay(path, "sibling " + toSibling.address());
    RedisServer leaf = lab.leaf(starved);
    awaitSame(master, leaf);

    starved.freeze();
    path.cut();
    until("the master has lost it", () -> master.info().number("connected_slaves") == 1);
    long needed = master.offset() + 1;
    until(
        "the backlog moves on",
        () -> {
          master.writeStream(256 * 1024);
          return master.info().number("repl_backlog_first_byte_offset") > needed;
        });
    // The sibling's answer is held, so that the relay is stopped in the middle of its wait.
    toSibling.blackhole();
    int dialled = toSibling.connections();
    starved.thaw();
    until("it asks the sibling", () -> toSibling.connections() > dialled);
    for (int burst = 0; burst < 3; burst++) {
      starved.freeze();
      Thread.sleep(4000);
      starved.thaw();
      Thread.sleep(30);
    }
    toSibling.heal();

    awaitSame(master, leaf);
    awaitCurrent(starved);
    assertThat(master.fullSyncs()).isOne();
    assertThat(starved.fullSyncs()).isOne();
  }
}
