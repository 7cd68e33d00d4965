package dev.psyncrelay.cluster;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ServerBuild;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code cluster-follow} on real clusters. */
@Tag("long")
class ClusterFollowIT extends LabTest {
  @BeforeEach
  void requireClusterPorts() {
    assumeServer(7, 0, "a cluster on free ports");
  }

  private static void awaitFollows(RelayProcess relay, RedisServer master) {
    until(
        relay + " follows " + master,
        () ->
            relay.info().number("master_port") == master.port()
                && relay.info().linkUp()
                && master.info().get("role").equals("master"));
  }

  @Test
  void followsFailoversWithNoReloadAndOutlivesItsFirstNode() {
    var cluster =
        new Cluster(lab, 3, node -> node.configure("requirepass secret", "masterauth secret"));
    RedisServer first = cluster.nodes.get(0);
    RedisServer second = cluster.addReplica(first);
    RedisServer third = cluster.addReplica(first);
    RelayProcess relay = lab.newRelay("cluster-follow 0 " + first.address(), "masterauth secret");
    cluster.awaitFormed();
    relay.start();
    RedisServer leaf = lab.leaf(relay);
    cluster.startWrites();
    leaf.awaitLinkUp();
    assertThat(first.fullSyncs()).as("only its own replicas made it fork").isEqualTo(2);

    second.call("CLUSTER", "FAILOVER");
    awaitFollows(relay, second);
    cluster.awaitWrites();
    cluster.stopWrites();
    awaitSame(second, leaf, third);
    cluster.awaitKnownAsReplica(third, second);

    first.kill();
    relay.restart();
    awaitFollows(relay, second);
    second.kill();
    for (RedisServer node : List.of(cluster.nodes.get(1), cluster.nodes.get(2), third)) {
      node.call(
          "CONFIG", "SET", "cluster-node-timeout", 1000, "cluster-replica-validity-factor", 0);
    }
    awaitFollows(relay, third);
    until("a write is taken", () -> third.number("INCR", "{a}n") > 0);

    awaitSame(third, leaf);
    assertThat(relay.fullSyncs()).isZero();
    assertThat(relay.info().number("relay_upstream_full_syncs")).isZero();
  }

  @ParameterizedTest
  @ValueSource(strings = {"stored", "leaves 1"})
  void aFailoverAtShutdownReloadsNoLeaf(String ackPolicy) {
    ServerBuild build = ServerBuild.forMasters();
    assumeTrue(build.isValkey() && build.atLeast(9, 0), "the server has no SHUTDOWN FAILOVER");
    var cluster = new Cluster(lab, 3, node -> node.configure("repl-ping-replica-period 3600"));
    RedisServer master = cluster.nodes.get(0);
    RedisServer replica = cluster.addReplica(master);
    cluster.awaitFormed();
    // The master ignores the node id of a replica that connected before it was known.
    replica.call("CLIENT", "KILL", "TYPE", "master");
    replica.awaitLinkUp();
    RelayProcess relay =
        lab.newRelay("cluster-follow 0 " + master.address(), "ack-policy " + ackPolicy);
    relay.start();
    RedisServer leaf = lab.leaf(relay);
    master.call("INCR", "{a}n");
    awaitSame(master, leaf, replica);

    assertThatThrownBy(() -> master.call("SHUTDOWN", "FAILOVER"))
        .isInstanceOf(UncheckedIOException.class);
    awaitFollows(relay, replica);
    until("a write is taken", () -> replica.number("INCR", "{a}n") > 0);

    awaitSame(replica, leaf);
    assertThat(leaf.text("INFO", "commandstats")).contains("cluster|failover");
    assertThat(relay.fullSyncs()).isEqualTo(1);
  }

  @Test
  void rewindsPastAStaleNodeAndStaysWithItsShardWhenTheSlotMoves() throws IOException {
    var cluster = new Cluster(lab, 2, node -> {});
    RedisServer first = cluster.nodes.get(0);
    RedisServer other = cluster.nodes.get(1);
    RedisServer replica = cluster.addReplica(first);
    cluster.awaitFormed();
    String stale = repeating(other.text("CLUSTER", "NODES"));
    RelayProcess relay = lab.newRelay("cluster-follow " + Cluster.slot(first, "{a}") + " " + stale);
    relay.start();
    RedisServer leaf = lab.leaf(relay);
    first.call("INCR", "{a}n");
    first.call("INCR", "{b}n");
    awaitSame(first, leaf, replica);
    leaf.call("REPLICAOF", Peer.HOST, lab.freePort());
    // A PING in between must not put the leaf ahead of the replica.
    replica.awaitOffset(leaf.offset());
    replica.set("masterauth", "wrong");
    replica.call("CLIENT", "KILL", "TYPE", "master");
    first.call("SET", "{b}lost", 1);
    relay.awaitOffset(first.offset());

    first.kill();
    replica.call("CLUSTER", "FAILOVER", "TAKEOVER");
    replica.set("masterauth", "");
    awaitFollows(relay, replica);
    leaf.replicaOf(relay);
    awaitSame(replica, leaf);
    assertThat(relay.info().number("relay_rewinds")).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(1);

    cluster.nodes.remove(first);
    until("the failover is known", () -> !other.text("CLUSTER", "NODES").contains("slave"));
    cluster.move("{a}", replica, other);
    relay.awaitLog("has moved to another shard");
    relay.restart();

    awaitFollows(relay, replica);
    assertThat(relay.get("/metrics").body()).contains("psync_relay_cluster_slot_moved 1");
    awaitSame(replica, leaf);
  }

  /** The address of a node that gives this answer to every command. */
  private String repeating(String nodes) throws IOException {
    ServerSocket port =
        lab.own(new ServerSocket(lab.freePort(), 8, InetAddress.getLoopbackAddress()));
    Runnable serve =
        () -> {
          while (!port.isClosed()) {
            try (var client = new RespClient(port.accept())) {
              while (client.read() != null) {
                client.sendRaw(
                    ("$" + nodes.length() + "\r\n" + nodes + "\r\n").getBytes(ISO_8859_1));
              }
            } catch (IOException | UncheckedIOException e) {
              // The relay has hung up, or the test is over.
            }
          }
        };
    new Thread(serve, "stale-node").start();
    return Peer.HOST + " " + port.getLocalPort();
  }

  @Test
  void usesAnnouncedNamesOverTls() {
    assumeTrue(ServerBuild.forMasters().hasTls(), "the server has no TLS");
    assumeProgram("openssl");
    Path cert = lab.dir().resolve("cert.pem");
    Path key = lab.dir().resolve("key.pem");
    String request =
        "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=node -addext subjectAltName=DNS:localhost";
    Lab.Result made =
        lab.run(
            Stream.concat(
                    Stream.of(request.split(" ", -1)), Stream.of("-out", cert, "-keyout", key))
                .toArray());
    assertThat(made.exitCode()).as(made.output()).isZero();
    String[] tls = {
      "tls-cert-file " + cert,
      "tls-key-file " + key,
      "tls-ca-cert-file " + cert,
      "tls-replication yes"
    };
    var cluster =
        new Cluster(
            lab,
            1,
            node -> {
              node.configure(tls);
              node.configure(
                  "tls-port " + lab.freePort(),
                  "tls-cluster yes",
                  "cluster-announce-hostname localhost");
            });
    RedisServer master = cluster.nodes.get(0);
    RedisServer replica = cluster.addReplica(master);
    cluster.awaitFormed();
    RelayProcess relay = lab.newRelay(tls);
    relay.configure(
        "cluster-follow 0 localhost " + replica.list("CONFIG", "GET", "tls-port").get(1));
    relay.start();
    master.call("INCR", "n");

    awaitSame(master, lab.leaf(relay));
    assertThat(relay.info().get("master_host")).isEqualTo("localhost");
    assertThat(master.fullSyncs()).as("the replica gave the snapshot").isEqualTo(1);
  }

  @Test
  void setSlotDoesNotWaitForARelayThatCannotAcknowledge() {
    assumeTrue(ServerBuild.forMasters().isValkey(), "only Valkey waits for its replicas");
    var cluster = new Cluster(lab, 2, node -> {});
    RedisServer master = cluster.nodes.get(0);
    RedisServer replica = cluster.addReplica(master);
    cluster.awaitFormed();
    String other = Cluster.id(cluster.nodes.get(1));
    RelayProcess withNoLeaf = lab.linkedRelay(master, "ack-policy leaves 1");
    for (int i = 0; i < 100; i++) {
      master.call("SET", "{a}" + i, i);
    }
    cluster.nodes.forEach(node -> node.set("rdb-key-save-delay", 1_000_000));
    RelayProcess syncing = lab.relay(master);
    until(
        "its stream comes from the master",
        () -> syncing.log().contains("Streaming from " + Peer.HOST + ":" + master.port()));

    assertThat(master.text("CLUSTER", "SETSLOT", 1, "MIGRATING", other, "TIMEOUT", 20_000))
        .isEqualTo("OK");

    RespClient client = lab.connect(master);
    client.call("SET", "{a}n", 1);
    until("the replica has it", () -> replica.offset() >= master.offset());
    assertThat(client.call("WAIT", 3, 1500)).isEqualTo(1L);
    assertThat(withNoLeaf.info().linkUp()).isTrue();
  }
}
