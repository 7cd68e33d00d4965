package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Info;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.ScriptedLink;
import dev.psyncrelay.lab.ScriptedMaster;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("long")
class AckPolicyIT extends FailoverTest {
  /** How long a WAIT that is not to be met is given. */
  private static final int SHORT_MILLIS = 300;

  private static final int PATIENT_MILLIS = 30_000;

  @Test
  void fsyncedAcknowledgesOnlyWhatIsOnDisk() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "ack-policy fsynced", "appendfsync no");
    RespClient client = master.connect();

    for (int i = 0; i < 20; i++) {
      client.call("INCR", "counter");
      long offset = master.offset();
      assertThat(client.number("WAIT", 1, PATIENT_MILLIS)).isEqualTo(1);
      Info info = relay.info();
      assertThat(info.number("relay_fsynced_offset")).isGreaterThanOrEqualTo(offset - 14);
    }
    until("20 fsyncs", () -> relay.info().number("relay_fsyncs") >= 20);
    awaitSame(master, lab.leaf(relay));
  }

  @Test
  @AnyServer
  void appendfsyncAlwaysSyncsEachWriteWithoutWaitingForATick() {
    RedisServer master = lab.master(NO_PINGS);
    RelayProcess relay = lab.linkedRelay(master, "appendfsync always");
    // More than a tick each second could sync before the wait runs out.
    long writes = 2 * Await.PATIENCE.toSeconds();

    Await.await(writes + " writes are synced, one after the other")
        .pollInterval(Duration.ofMillis(2))
        .until(
            () ->
                relay.info().number("relay_fsynced_offset") >= master.offset()
                    && master.number("INCR", "n") > writes);
  }

  @Test
  void aLogWhoseSnapshotHasNotArrivedCountsForNothing() {
    RedisServer master = lab.master("rdb-key-save-delay 1000000", "repl-diskless-sync no");
    master.populate(100, 10);
    RelayProcess relay = lab.relay(master);
    relay.awaitLog("Streaming from");
    RespClient client = master.connect();
    assertThat(writeAndWait(client, 1, 1500)).isZero();

    master.set("rdb-key-save-delay", 0);
    master.call("CLIENT", "KILL", "TYPE", "replica");

    assertThat(client.number("WAIT", 1, PATIENT_MILLIS)).isEqualTo(1);
    awaitSame(master, lab.leaf(relay));
  }

  @Test
  void waitCountsRealLeaves() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "ack-policy leaves 2");
    RedisServer first = lab.leaf(relay);
    RedisServer second = lab.leaf(relay);
    RespClient client = master.connect();
    awaitLinks(master, 2);
    assertThat(writeAndWait(client, 2, PATIENT_MILLIS)).isEqualTo(2);

    second.freeze();
    assertThat(writeAndWait(client, 1, PATIENT_MILLIS)).isEqualTo(1);
    assertThat(client.number("WAIT", 2, SHORT_MILLIS)).isEqualTo(1);
    second.thaw();
    assertThat(client.number("WAIT", 2, PATIENT_MILLIS)).isEqualTo(2);
    awaitSame(master, first, second);

    second.kill();
    awaitLinks(master, 1);
    assertThat(writeAndWait(client, 1, PATIENT_MILLIS)).isEqualTo(1);
    assertThat(client.number("WAIT", 2, SHORT_MILLIS)).isEqualTo(1);

    first.kill();
    assertThat(writeAndWait(client, 2, SHORT_MILLIS)).isZero();
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  void minReplicasToWriteRefusesWritesWhileALeafIsGone() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "ack-policy leaves 2");
    RedisServer first = lab.leaf(relay);
    RedisServer second = lab.leaf(relay);
    master.set("min-replicas-to-write", 2);
    until("writes are taken", () -> master.number("INCR", "counter") > 0);

    second.kill();
    awaitLinks(master, 1);
    assertThatThrownBy(() -> master.call("INCR", "counter")).hasMessageContaining("NOREPLICAS");

    second.start();
    until("writes are taken again", () -> master.number("INCR", "counter") > 0);
    awaitSame(master, first, second);
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  @AnyServer
  void passesOnNoMoreThanALeafWasSentAndNeverAFack() {
    RedisServer source = lab.master();
    ScriptedMaster master = lab.scriptedMaster();
    master.answer("REPLCONF rdb-only", "-ERR unknown option\r\n");
    RelayProcess relay = lab.relay(master, "ack-policy leaves 1");
    ScriptedLink link = master.awaitSync();
    link.fullResync("a".repeat(40), 1000, source.rdb());
    relay.awaitLinkUp();
    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(7000);
    leaf.fullSync();
    long offset = 1000L + link.send("SET", "k", "v");
    leaf.readCommand();

    leaf.wire().send("REPLCONF", "ACK", offset + 500, "FACK", offset + 500);

    link.awaitAck(offset);
    assertThat(link.acks()).allMatch(ack -> ack <= offset);
    assertThat(link.commands()).noneMatch(command -> command.contains("FACK"));
  }

  private static long writeAndWait(RespClient client, int replicas, int millis) {
    client.call("INCR", "counter");
    return client.number("WAIT", replicas, millis);
  }

  private static void awaitLinks(RedisServer master, int links) {
    until(links + " links", () -> master.info().number("connected_slaves") == links);
  }
}
