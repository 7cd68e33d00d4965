package dev.psyncrelay.lab;

import static dev.psyncrelay.lab.Await.awaitSame;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.UncheckedIOException;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** The fixture itself, between real servers only. */
class LabIT extends LabTest {
  @Test
  void aLeafFollowsThroughFaults() {
    RedisServer master = lab.master("requirepass secret");
    FaultProxy network = lab.proxy(master);
    RedisServer leaf = lab.leaf(network, "masterauth secret");
    leaf.awaitLinkUp();
    Writer writer = lab.writer(master);
    network.cutAfter(5000);
    Await.until("the leaf resumes", () -> master.partialSyncs() == 1);
    network.refuse();
    leaf.awaitLinkDown();
    writer.awaitBatches(10);
    writer.stop();
    assertThat(leaf.digest()).isNotEqualTo(master.digest());
    network.heal();
    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  @AnyServer
  void theProxyCutsAtTheByteAndABlackholeLosesNothing() {
    FaultProxy network = lab.proxy(lab.master());
    RespClient client = lab.connect(network);
    network.blackhole();
    client.send("PING");
    Await.stays("no reply", Duration.ofMillis(200), () -> client.available() == 0);
    network.heal();
    assertThat(client.read()).isEqualTo("PONG");
    network.cutAfter(3);
    client.send("PING");
    assertThat(client.readUntilClosed()).asString(ISO_8859_1).isEqualTo("+PO");
  }

  @Test
  void scriptedPeersSpeakToRealOnes() {
    RedisServer source = lab.master("repl-diskless-sync yes");
    source.populate(10, 10);
    ScriptedLeaf taker = lab.scriptedLeaf(source).handshake(1);
    ScriptedLeaf.FullResync start = taker.requestFullSync();
    byte[] rdb = taker.readSnapshot();
    assertThat(taker.eofFramed()).isTrue();

    ScriptedMaster master = lab.scriptedMaster();
    RedisServer leaf = lab.leaf(master);
    ScriptedLink link = master.awaitSync();
    link.fullResync(start.id(), 100, rdb);
    link.awaitAck(100 + link.send("SET", "a", "b"));
    assertThat(leaf.number("DBSIZE")).isEqualTo(11);
  }

  @Test
  void aSentinelMonitorsItsMaster() {
    RedisServer master = lab.master();
    RedisServer sentinel = lab.sentinel("main", master);
    assertThat(sentinel.list("SENTINEL", "get-master-addr-by-name", "main"))
        .containsExactly(Peer.HOST, Integer.toString(master.port()));
  }

  @Test
  void aBuildKnowsWhetherItHasTls() {
    RedisServer server = lab.master();
    assertThat(server.build().hasTls())
        .isEqualTo(!server.list("CONFIG", "GET", "tls-port").isEmpty());
  }

  @Test
  void closingLeavesNothingBehind() {
    Lab inner = lab.own(new Lab());
    RedisServer server = inner.master();
    assertThat(server.terminate()).isZero();
    server.restart();
    server.freeze();
    inner.close();
    assertThat(server.isAlive()).isFalse();
    assertThat(inner.dir()).doesNotExist();
    assertThatThrownBy(server::info).isInstanceOf(UncheckedIOException.class);
  }
}
