package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.ScriptedLink;
import dev.psyncrelay.lab.ScriptedMaster;
import dev.psyncrelay.lab.Writer;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Leaves get a snapshot while it is still arriving. */
@Tag("long")
class StreamingIT extends FullSyncTest {
  private final RedisServer master = masterOf(4 * MB, "repl-diskless-sync yes");

  /** Carries the fetches alone, so that a test can stop one half-way and leave the stream be. */
  private final FaultProxy fetches = lab.proxy(master);

  private final RelayProcess relay = relayOf(master, "snapshot-source-fallback no");

  private void nextLeafNeedsASlowFetch() {
    relay.set("snapshot-source", fetches.address());
    relay.set("snapshot-max-replay", "32kb");
    write(master, relay, 64 * KB);
    fetches.limit(128 * KB);
  }

  private void awaitMidway(int count) {
    Await.until(
        count + " leaves have a part of the snapshot",
        () ->
            leaves(relay, "snapshot").stream()
                    .filter(
                        leaf -> Long.parseLong(leaf.getOrDefault("snapshot_sent_bytes", "0")) > 0)
                    .count()
                == count);
    assertThat(stat(relay, "fetch_in_progress")).isEqualTo(1);
  }

  @Test
  void worksWithEveryDisklessLoadMode() {
    nextLeafNeedsASlowFetch();
    RedisServer[] leaves =
        Stream.of("disabled", "on-empty-db", "swapdb")
            .map(mode -> lab.leaf(relay, "repl-diskless-load " + mode))
            .toArray(RedisServer[]::new);
    awaitMidway(3);
    Writer writer = lab.writer(master);
    writer.awaitBatches(20);
    fetches.heal();
    Stream.of(leaves).forEach(RedisServer::awaitLinkUp);
    writer.stop();
    awaitSame(master, leaves);
    assertThat(leaves).allMatch(leaf -> leaf.log().contains("with EOF"));
    assertThat(master.forks()).isEqualTo(2);
    assertThat(relay.fullSyncs()).isEqualTo(3);
  }

  @Test
  void lateReconnectingFrozenAndDepartingLeavesShareOneFetch() {
    nextLeafNeedsASlowFetch();
    RedisServer departing = lab.leaf(relay);
    awaitMidway(1);
    FaultProxy flaky = lab.proxy(relay);
    RedisServer reconnecting = lab.leaf(flaky);
    RedisServer frozen = lab.leaf(relay);
    awaitMidway(3);
    write(master, relay, 16 * KB);

    frozen.freeze();
    departing.kill();
    flaky.cut();
    RedisServer late = lab.leaf(relay);
    Await.until("the reconnect", () -> relay.fullSyncs() == 5);
    awaitMidway(3);
    fetches.heal();
    awaitSame(master, reconnecting, late);
    frozen.thaw();
    awaitSame(master, frozen);
    assertThat(master.forks()).isEqualTo(2);
  }

  @Test
  void aFailedFetchLeavesNoLeafHanging() {
    nextLeafNeedsASlowFetch();
    RedisServer toDisk = lab.leaf(relay, "repl-timeout 600");
    RedisServer toMemory = lab.leaf(relay, "repl-timeout 600", "repl-diskless-load swapdb");
    awaitMidway(2);
    fetches.refuse();
    awaitSame(master, toDisk, toMemory);
    assertThat(stat(relay, "leaf_drops_fetch_failed")).isEqualTo(2);
  }

  @Test
  void withDisklessSyncOffALeafWaitsForTheWholeSnapshot() {
    relay.set("repl-diskless-sync", "no");
    nextLeafNeedsASlowFetch();
    RedisServer leaf = lab.leaf(relay);
    awaitStat(relay, "fetch_bytes", 128 * KB);
    assertThat(leaves(relay, "waiting")).hasSize(1);
    fetches.heal();
    awaitSame(master, leaf);
    assertThat(leaf.log()).doesNotContain("with EOF");
  }

  @Test
  void theStreamWaitsForTheFirstAck() {
    nextLeafNeedsASlowFetch();
    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(1);
    long offset = leaf.requestFullSync().offset();
    awaitMidway(1);
    master.call("SET", "after", "the snapshot");
    relay.awaitOffset(master.offset());
    fetches.heal();
    leaf.readSnapshot();
    assertThat(leaf.eofFramed()).isTrue();
    Await.stays("no stream", Duration.ofMillis(500), () -> leaf.wire().available() == 0);

    leaf.ack(offset);
    assertThat(
            Stream.generate(leaf::readCommand).filter(words -> words.contains("SET")).findFirst())
        .contains(List.of("SET", "after", "the snapshot"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  @AnyServer
  void aSnapshotWithAWrongChecksumNeverReachesALeafWhole(boolean statedLength) {
    nextLeafNeedsASlowFetch();
    ScriptedMaster source = lab.scriptedMaster();
    source.answer("REPLCONF rdb-only", "+OK\r\n");
    relay.set("snapshot-source", source.address());
    long offset = master.offset();
    byte[] rdb = master.rdb();
    rdb[rdb.length - 1] ^= 1;
    RespClient leaf = lab.scriptedLeaf(relay).handshake(1).wire();
    leaf.send("PSYNC", "?", -1);

    ScriptedLink link = source.awaitSync();
    String mark = "m".repeat(40);
    link.sendRaw("+FULLRESYNC " + master.replicationId() + " " + offset + "\r\n");
    link.sendRaw(statedLength ? "$" + rdb.length + "\r\n" : "$EOF:" + mark + "\r\n");
    link.sendRaw(Arrays.copyOf(rdb, rdb.length - 1));
    String received = new String(leaf.readBytes(3 * MB), ISO_8859_1);
    link.sendRaw(new byte[] {rdb[rdb.length - 1]});
    link.sendRaw(statedLength ? "" : mark);
    received += new String(leaf.readUntilClosed(), ISO_8859_1);

    String start = new String(rdb, 0, 32, ISO_8859_1);
    assertThat(received.indexOf(start)).isPositive();
    assertThat(received.length() - received.indexOf(start)).isLessThan(rdb.length);
    relay.awaitLog("checksum");
    assertThat(stat(relay, "snapshot_offset")).isLessThan(offset);
  }
}
