package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.ScriptedLeaf.FullResync;
import dev.psyncrelay.lab.Writer;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The main job: real leaves stay equal to a real master. */
class RelayingIT extends LabTest {
  private static final long MIB = 1024 * 1024;

  @Test
  void leavesJoinUnderLoadAndTheMasterServesOneFullSync() {
    RedisServer master = lab.master("repl-backlog-size 32mb");
    master.populate(20_000, 50);
    Writer writer = lab.writer(master, 500, 100);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer[] leaves = new RedisServer[4];
    for (int i = 0; i < leaves.length; i++) {
      writer.awaitBatches(100);
      leaves[i] = lab.leaf(relay);
    }
    writer.awaitBatches(100);
    writer.stop();

    awaitSame(master, leaves);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(leaves.length);
    assertThat(leaves[0].replicationId()).isEqualTo(master.replicationId());
    Await.until("the master has one replica", () -> master.info().replicas().size() == 1);
  }

  @Test
  void aLeafMovesBetweenRelayAndMasterWithPartialResyncs() {
    RedisServer master = lab.master("repl-backlog-size 32mb");
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    Writer writer = lab.writer(master);

    for (Node upstream : List.of(master, relay, master, relay)) {
      writer.awaitBatches(30);
      long before = upstream.partialSyncs();
      leaf.replicaOf(upstream);
      leaf.awaitLinkUp();
      assertThat(upstream.partialSyncs()).as("resyncs from %s", upstream).isEqualTo(before + 1);
    }
    writer.stop();

    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(1);
  }

  @Test
  void aLeafThatMissedFarMoreThanTheMastersBacklogResumes() {
    RedisServer master = lab.master("repl-backlog-size 64kb");
    RelayProcess relay = lab.linkedRelay(master, "segment-size 1mb");
    FaultProxy network = lab.proxy(relay);
    RedisServer leaf = lab.leaf(network);
    Writer writer = lab.writer(master);
    leaf.awaitLinkUp();

    network.refuse();
    master.writeStream(20 * MIB);
    writer.stop();
    relay.awaitOffset(master.offset());
    Await.until(
        "the master's backlog has moved past the leaf",
        () -> master.info().number("repl_backlog_first_byte_offset") > leaf.offset() + 10 * MIB);
    network.heal();

    awaitSame(master, leaf);
    assertThat(relay.fullSyncs()).isEqualTo(1);
    assertThat(relay.partialSyncs()).isEqualTo(1);
  }

  @Test
  void aNewLeafSyncsWhileTheMasterIsDead() {
    RedisServer master = lab.master();
    master.populate(1000, 50);
    RelayProcess relay = lab.linkedRelay(master);
    Writer writer = lab.writer(master);
    writer.awaitBatches(100);
    writer.stop();
    String digest = master.digest();
    relay.awaitOffset(master.offset());
    master.kill();
    relay.awaitLinkDown();

    RedisServer leaf = lab.leaf(relay);

    leaf.awaitLinkUp();
    leaf.awaitOffset(relay.offset());
    assertThat(leaf.digest()).isEqualTo(digest);
  }

  @Test
  void aFrozenLeafDelaysNoOther() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "segment-size 4mb", "repl-timeout 600");
    RedisServer frozen = lab.leaf(relay, "repl-timeout 600");
    RedisServer live = lab.leaf(relay);
    awaitSame(master, frozen, live);

    frozen.freeze();
    Writer writer = lab.writer(master);
    master.writeStream(48 * MIB); // Far more than socket buffers hold.
    writer.stop();
    awaitSame(master, live);

    frozen.thaw();
    awaitSame(master, frozen);
    assertThat(relay.fullSyncs()).isEqualTo(2);
    assertThat(relay.partialSyncs()).as("links that were dropped").isZero();
  }

  @Test
  void theStreamIsTheMastersByteForByte() {
    RedisServer master = lab.master("repl-ping-replica-period 1", "repl-backlog-size 32mb");
    RelayProcess relay = lab.linkedRelay(master, "segment-size 64kb");
    ScriptedLeaf relayed = lab.scriptedLeaf(relay).handshake(1);
    FullResync start = relayed.fullSync();
    ScriptedLeaf direct = lab.scriptedLeaf(master).handshake(2);
    assertThat(direct.psync(start.id(), start.offset() + 1)).startsWith("+CONTINUE");

    Writer writer = lab.writer(master, 500, 1000);
    writer.awaitBatches(200);
    writer.stop();
    RespClient client = master.connect();
    client.call("PUBLISH", "news", "hello");
    client.call("WAIT", 9, 1); // Puts a GETACK in the stream.
    long idle = master.offset();
    Await.until("the master sends a keep-alive", () -> master.offset() > idle);

    int length = Math.toIntExact(master.offset() - start.offset());
    assertThat(relayed.wire().readBytes(length)).isEqualTo(direct.wire().readBytes(length));
  }

  @Test
  @AnyServer
  void itRelaysWithoutTheNativeTransport() {
    RedisServer master = lab.master();
    master.populate(20_000, 50);
    RelayProcess relay = lab.newRelay("replicaof " + master.address(), "segment-size 64kb");
    relay.withJavaOptions("-Dio.netty.transport.noNative=true").start();
    relay.awaitLinkUp();
    Writer writer = lab.writer(master, 500, 1000);
    writer.awaitBatches(200);
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    writer.awaitBatches(100);
    writer.stop();

    awaitSame(master, leaf);
    assertThat(relay.fullSyncs()).isEqualTo(1);
  }
}
