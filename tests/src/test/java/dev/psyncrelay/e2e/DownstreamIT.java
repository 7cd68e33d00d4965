package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.awaitSame;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.ScriptedLeaf.FullResync;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The relay as a master, seen on the wire. */
@AnyServer
class DownstreamIT extends LabTest {
  private final RedisServer master = lab.master("repl-ping-replica-period 3600");

  @Test
  void psyncContinuesExactlyWithinTheLog() {
    master.writeStream(1);
    RelayProcess relay = lab.linkedRelay(master);
    master.call("SET", "a", "1");
    relay.awaitOffset(master.offset());
    String id = master.replicationId();
    long first = relay.info().number("repl_backlog_first_byte_offset");
    long tip = master.offset();

    ScriptedLeaf fromFirst = greeted(relay);
    assertThat(fromFirst.psync(id, first)).isEqualTo("+CONTINUE " + id);
    ScriptedLeaf fromTip = greeted(relay);
    assertThat(fromTip.psync(id, tip + 1)).isEqualTo("+CONTINUE " + id);
    ScriptedLeaf withoutPsync2 = lab.scriptedLeaf(relay);
    assertThat(withoutPsync2.psync(id, tip + 1)).isEqualTo("+CONTINUE");
    assertThat(greeted(relay).psync(id, first - 1)).startsWith("+FULLRESYNC " + id);
    assertThat(greeted(relay).psync("f".repeat(40), first)).startsWith("+FULLRESYNC " + id);

    master.call("SET", "b", "2");
    assertThat(fromFirst.readCommand()).containsExactly("SELECT", "0");
    assertThat(fromFirst.readCommand()).containsExactly("SET", "a", "1");
    for (ScriptedLeaf leaf : List.of(fromFirst, fromTip, withoutPsync2)) {
      assertThat(leaf.readCommand()).containsExactly("SET", "b", "2");
    }
  }

  @Test
  void aLeafWhoseOffsetHasLeftTheLogGetsAFullSync() {
    // The log is trimmed only behind a newer snapshot, which this replica gives.
    lab.replica(master).awaitLinkUp();
    RelayProcess relay = lab.linkedRelay(master, "segment-size 64kb", "repl-backlog-size 256kb");
    FaultProxy network = lab.proxy(relay);
    RedisServer leaf = lab.leaf(network);
    master.call("INCR", "n");
    awaitSame(master, leaf);

    network.refuse();
    Await.until(
        "the log is trimmed",
        () -> {
          master.writeStream(128 * 1024);
          return relay.info().number("repl_backlog_first_byte_offset") > leaf.offset() + 1;
        });
    network.heal();

    awaitSame(master, leaf);
    assertThat(relay.fullSyncs()).isEqualTo(2);
    assertThat(relay.info().number("sync_partial_ok")).isZero();
  }

  @Test
  void syncGetsTheSnapshotAndTheStreamWithNoHeaderAndNoAck() {
    master.populate(10, 10);
    RelayProcess relay = lab.linkedRelay(master);
    ScriptedLeaf leaf = lab.scriptedLeaf(relay);

    leaf.wire().sendRaw("SYNC\r\n");

    assertThat(leaf.readSnapshot()).asString(ISO_8859_1).matches("(?s)(REDIS|VALKEY).*key:9.*");
    assertThat(leaf.eofFramed()).isFalse();
    master.call("SET", "a", "1");
    assertThat(leaf.readCommand()).containsExactly("SELECT", "0");
    assertThat(leaf.readCommand()).containsExactly("SET", "a", "1");
  }

  @Test
  @Tag("long")
  void acksAreTrackedAndOnlyASilentPsyncLeafTimesOut() {
    master.set("repl-ping-replica-period", 1);
    RelayProcess relay = lab.linkedRelay(master);
    ScriptedLeaf legacy = lab.scriptedLeaf(relay);
    legacy.wire().call("REPLCONF", "listening-port", 7001);
    legacy.wire().send("SYNC");
    legacy.readSnapshot();
    ScriptedLeaf talking = lab.scriptedLeaf(relay).handshake(7002);
    long start = talking.fullSync().offset();
    ScriptedLeaf silent = lab.scriptedLeaf(relay).handshake(7003);
    silent.fullSync();
    master.call("SET", "a", "1");
    long offset = master.offset();
    // The relay believes an ACK only as far as it has sent.
    talking.wire().readBytes(Math.toIntExact(offset - start));

    talking.ack(offset);
    Await.untilAsserted(
        () ->
            assertThat(relay.info().replicas())
                .hasSize(3)
                .anySatisfy(
                    leaf ->
                        assertThat(leaf)
                            .containsEntry("port", "7002")
                            .containsEntry("state", "online")
                            .containsEntry("offset", Long.toString(offset))));

    talking.ack(offset);
    relay.set("repl-timeout", 6);
    Await.await("the silent leaf is dropped")
        .atMost(Duration.ofSeconds(30))
        .until(
            () -> {
              talking.ack(offset);
              return relay.info().replicas().size() < 3;
            });
    assertThat(relay.info().replicas())
        .extracting(leaf -> leaf.get("port"))
        .containsExactlyInAnyOrder("7001", "7002");
    assertThat(silent.wire().readUntilClosed()).isNotEmpty();
  }

  @Test
  void leavesAreToldNotNowUntilThereIsSomethingToServe() {
    master.populate(100, 10);
    FaultProxy network = lab.proxy(master);
    network.refuse();
    RelayProcess relay = lab.relay(network);
    RedisServer leaf = lab.leaf(relay);

    assertThat(greeted(relay).psync("?", -1)).matches("-(NOMASTERLINK|LOADING) .*");
    assertThat(relay.info().linkUp()).isFalse();
    network.heal();

    awaitSame(master, leaf);
    assertThat(leaf.replicationId())
        .as("an id, which SYNC lacks")
        .isEqualTo(master.replicationId());
  }

  @Test
  void withoutServeStaleDataSyncsWaitForTheMaster() {
    FaultProxy network = lab.proxy(master);
    RelayProcess relay = lab.linkedRelay(network, "replica-serve-stale-data no");
    master.call("SET", "a", "1");
    relay.awaitOffset(master.offset());
    network.refuse();
    relay.awaitLinkDown();

    assertThat(greeted(relay).psync("?", -1)).startsWith("-NOMASTERLINK");
    assertThat(greeted(relay).psync(master.replicationId(), master.offset() + 1))
        .startsWith("-NOMASTERLINK");

    RedisServer leaf = lab.leaf(relay);
    network.heal();
    awaitSame(master, leaf);
  }

  @Test
  void manyLeavesReadTheSameBytesEachInItsOwnTime() {
    master.set("rdbcompression", "no");
    master.populate(5000, 200);
    RelayProcess relay = lab.linkedRelay(master, "segment-size 64kb");
    List<ScriptedLeaf> leaves = Stream.generate(() -> greeted(relay)).limit(40).toList();
    List<FullResync> starts = leaves.stream().map(ScriptedLeaf::requestFullSync).toList();
    master.writeStream(1024 * 1024);
    assertThat(starts).containsOnly(starts.get(0));
    int streamBytes = Math.toIntExact(master.offset() - starts.get(0).offset());

    // The last to ask reads first, while all the others are stuck on full sockets.
    List<List<Integer>> hashes = new ArrayList<>();
    for (int i = leaves.size() - 1; i >= 0; i--) {
      ScriptedLeaf leaf = leaves.get(i);
      int snapshot = Arrays.hashCode(leaf.readSnapshot());
      leaf.ack(starts.get(i).offset());
      hashes.add(List.of(snapshot, Arrays.hashCode(leaf.wire().readBytes(streamBytes))));
    }
    assertThat(hashes).containsOnly(hashes.get(0));
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  private ScriptedLeaf greeted(RelayProcess relay) {
    return lab.scriptedLeaf(relay).handshake(7000);
  }
}
