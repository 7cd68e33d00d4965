package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What leaves get when the master's id changes or its stream has a gap. */
@Tag("long")
class HistoryIT extends LabTest {
  @Test
  void theOldHistoryServesUntilTheNewSnapshotIsWhole() {
    RedisServer old = lab.master();
    old.populate(100, 10);
    RedisServer unrelated = lab.master("rdbcompression no");
    unrelated.populate(20_000, 200);
    FaultProxy network = lab.proxy(old);
    RelayProcess relay = lab.linkedRelay(network);
    RedisServer early = lab.leaf(relay);
    awaitSame(old, early);

    long before = network.bytesDown();
    network.limit(20_000); // Minutes for this snapshot.
    network.retarget(unrelated);
    network.cut();
    Await.until("the new snapshot is arriving", () -> network.bytesDown() > before + 20_000);

    RedisServer late = lab.leaf(relay);
    late.awaitLinkUp();
    late.awaitOffset(early.offset());
    for (RedisServer leaf : List.of(early, late)) {
      assertThat(leaf.digest()).isEqualTo(old.digest());
      assertThat(leaf.replicationId()).isEqualTo(old.replicationId());
    }

    network.heal();
    unrelated.call("INCR", "n");
    awaitSame(unrelated, early, late);
    assertThat(unrelated.fullSyncs()).isEqualTo(1);
  }

  @Test
  void aGapUnderTheSameIdIsNeverReadAcross() {
    RedisServer master = lab.master("repl-backlog-size 16kb");
    FaultProxy network = lab.proxy(master);
    RelayProcess relay = lab.linkedRelay(network);
    RedisServer leaf = lab.leaf(relay);
    master.call("INCR", "n");
    awaitSame(master, leaf);
    String id = master.replicationId();

    network.refuse();
    master.writeStream(2 * 1024 * 1024);
    Await.until(
        "the master's backlog has moved past the relay",
        () -> master.info().number("repl_backlog_first_byte_offset") > relay.offset() + 1);
    network.heal();
    Await.until("the relay takes a full sync", () -> master.fullSyncs() == 2);
    master.call("INCR", "n");

    awaitSame(master, leaf);
    assertThat(master.replicationId()).isEqualTo(id);
    assertThat(relay.fullSyncs()).isEqualTo(2);
  }

  @Test
  void leavesContinueUnderThePromotedMastersId() {
    RedisServer master = lab.master();
    RedisServer standby = lab.replica(master);
    standby.awaitLinkUp();
    RelayProcess relay = lab.linkedRelay(master);
    FaultProxy network = lab.proxy(relay);
    RedisServer present = lab.leaf(relay);
    RedisServer absent = lab.leaf(network);
    awaitSame(master, present, absent);
    network.refuse();
    write(master);
    // With no more keep-alives, the relay and the standby end at the same offset.
    master.set("repl-ping-replica-period", 3600);
    awaitSame(master, standby, present);
    String oldId = master.replicationId();
    long lastOldOffset = master.offset();
    long fullSyncs = standby.fullSyncs();

    master.kill();
    standby.promote();
    relay.replicaOf(standby);
    write(standby);
    awaitSame(standby, present);
    network.heal();
    RedisServer fresh = lab.leaf(relay); // Gets a snapshot that was taken under the old id.

    awaitSame(standby, present, absent, fresh);
    assertThat(standby.fullSyncs()).isEqualTo(fullSyncs);
    assertThat(relay.fullSyncs()).isEqualTo(3);
    assertThat(relay.info().get("master_replid2")).isEqualTo(oldId);
    assertThat(relay.info().number("second_repl_offset")).isEqualTo(lastOldOffset + 1);
    for (Node node : List.of(relay, present, absent, fresh)) {
      assertThat(node.replicationId()).as("id of %s", node).isEqualTo(standby.replicationId());
    }
    assertThat(lab.scriptedLeaf(relay).handshake(1).psync(oldId, lastOldOffset + 1))
        .isEqualTo("+CONTINUE " + standby.replicationId());
    assertThat(lab.scriptedLeaf(relay).handshake(2).psync(oldId, lastOldOffset + 2))
        .startsWith("+FULLRESYNC " + standby.replicationId());
  }

  private void write(RedisServer master) {
    Writer writer = lab.writer(master);
    writer.awaitBatches(50);
    writer.stop();
  }
}
