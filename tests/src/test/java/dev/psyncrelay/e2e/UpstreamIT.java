package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.Writer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The relay as a replica of a real master. */
class UpstreamIT extends LabTest {
  @ParameterizedTest(name = "repl-diskless-sync {0}")
  @ValueSource(strings = {"yes", "no"})
  @Tag("long")
  void itTakesASlowSnapshotInEitherFraming(String diskless) {
    // The save takes over a second, so a master that saves to disk sends keep-alives.
    RedisServer master = lab.master("repl-diskless-sync " + diskless, "rdb-key-save-delay 3000");
    master.populate(500, 100);
    Writer writer = lab.writer(master, 20, 0);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    writer.awaitBatches(5);
    writer.stop();

    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(master.log()).contains("target: " + (diskless.equals("yes") ? "replicas" : "disk"));
    assertThat(Long.parseLong(relay.info().parts("db0").get("keys"))).isGreaterThanOrEqualTo(500);
  }

  @Test
  void theMasterSeesTheAnnouncedAddressAndCountsTheRelayInWait() {
    RedisServer master = lab.master();
    lab.linkedRelay(master, "replica-announce-ip 127.0.0.9", "replica-announce-port 7777");
    Await.untilAsserted(
        () ->
            assertThat(master.info().replicas())
                .singleElement()
                .satisfies(
                    replica ->
                        assertThat(replica)
                            .containsEntry("ip", "127.0.0.9")
                            .containsEntry("port", "7777")
                            .containsEntry("state", "online")));

    RespClient client = master.connect();
    client.call("INCR", "n");
    assertThat(client.number("WAIT", 1, 30_000)).isEqualTo(1);
  }

  @Test
  void cutLinksResumePartiallyWhereverTheCutFalls() {
    RedisServer master = lab.master("repl-backlog-size 32mb");
    FaultProxy network = lab.proxy(master);
    RelayProcess relay = lab.linkedRelay(network, "segment-size 64kb");
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    Writer writer = lab.writer(master);

    for (int bytes : new int[] {1, 77, 130, 211, 5003}) {
      long resumed = master.partialSyncs();
      network.cutAfter(bytes);
      Await.until("the relay resumes", () -> master.partialSyncs() > resumed);
      relay.awaitOffset(master.offset());
    }
    writer.stop();

    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(1);
    assertThat(relay.partialSyncs()).as("times that the leaf lost its link").isZero();
  }

  @Test
  @AnyServer
  @Tag("long")
  void aSilentMasterIsGivenUpAfterReplTimeout() {
    RedisServer master = lab.master("repl-ping-replica-period 1");
    FaultProxy network = lab.proxy(master);
    RelayProcess relay = lab.linkedRelay(network);
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    relay.set("repl-timeout", 3);

    network.blackhole();
    master.call("INCR", "n");
    Await.await("the link is down")
        .atMost(Duration.ofSeconds(30))
        .until(() -> !relay.info().linkUp());
    network.heal();

    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  void aMasterWithoutPsyncIsFollowedWithSync() {
    RedisServer master = lab.master("rename-command PSYNC \"\"");
    master.populate(1000, 50);
    Writer writer = lab.writer(master);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    writer.awaitBatches(50);
    master.call("CLIENT", "KILL", "TYPE", "replica");
    writer.awaitBatches(50);
    writer.stop();

    // SYNC carries no offsets, so only the data can be compared.
    Await.untilAsserted(() -> assertThat(leaf.digest()).isEqualTo(master.digest()));
    assertThat(master.fullSyncs()).isEqualTo(2);
  }

  @Test
  @AnyServer
  void theMastersNameIsLookedUpAtEachAttempt() throws IOException {
    RedisServer master = lab.master();
    Path hosts = Files.writeString(lab.dir().resolve("hosts"), "127.0.0.2 master.test\n");
    RelayProcess relay = lab.newRelay("replicaof master.test " + master.port());
    relay.withJavaOptions("-Djdk.net.hosts.file=" + hosts).start();
    relay.awaitLog("refused");

    Files.writeString(hosts, Peer.HOST + " master.test\n");

    // Less than the 30 s for which the JVM keeps an address by default.
    Await.await("the link is up").atMost(Duration.ofSeconds(20)).until(() -> relay.info().linkUp());
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  @AnyServer
  @Tag("long")
  void everyLinkTriesEachAddressOfTheMastersName() throws IOException {
    RedisServer master = lab.master();
    Path hosts = lab.dir().resolve("hosts");
    Files.writeString(hosts, "127.0.0.2 master.test\n" + Peer.HOST + " master.test\n");
    int gatePort = lab.freePort();
    RelayProcess relay =
        lab.newRelay("replicaof master.test " + master.port(), "gate-port " + gatePort);
    relay.withJavaOptions("-Djdk.net.hosts.file=" + hosts).start();

    relay.awaitLinkUp();
    assertThat(lab.connect(() -> gatePort).info().number("tcp_port")).isEqualTo(master.port());
    Await.until(
        "the control link measures the lag",
        () -> relay.get("/metrics").body().contains("\npsync_relay_upstream_lag_bytes "));
  }
}
