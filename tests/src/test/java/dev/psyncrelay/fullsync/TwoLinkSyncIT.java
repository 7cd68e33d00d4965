package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The relay's own full sync. */
@Tag("long")
class TwoLinkSyncIT extends FullSyncTest {
  private static final String DROPPED = "overcoming of output buffer limits";

  private RedisServer slowSavingMaster() {
    return masterOf(
        2 * MB,
        "client-output-buffer-limit replica 2mb 0 0",
        // A limit under the backlog size counts as that size, and Valkey has 10mb.
        "repl-backlog-size 1mb",
        "rdb-key-save-delay 6000");
  }

  @Test
  void aPlainReplicaIsDroppedByWritesDuringTheSave() {
    RedisServer master = slowSavingMaster();
    // Redis 8 gives its own replicas a second link too.
    if (!master.list("CONFIG", "GET", "repl-rdb-channel").isEmpty()) {
      master.set("repl-rdb-channel", "no");
    }
    lab.replica(master);
    Await.until("the save", () -> isSaving(master));
    master.writeStream(4 * MB);
    master.awaitLog(DROPPED);
  }

  @Test
  void theRelayAndASlowLeafConvergeWithOneFullSync() {
    RedisServer master = slowSavingMaster();
    RelayProcess relay = lab.relay(master);
    RedisServer leaf = lab.leaf(relay, "key-load-delay 500");
    Writer writer = lab.writer(master);
    Await.until("the second link", () -> master.partialSyncs() == 1);
    for (int i = 0; i < 8; i++) {
      write(master, relay, 512 * KB);
    }
    assertThat(isSaving(master)).as("the save outlasted 4 MB of writes").isTrue();

    relay.awaitLinkUp();
    for (int i = 0; i < 8; i++) {
      write(master, relay, 512 * KB);
    }
    leaf.awaitLinkUp();
    writer.stop();
    awaitSame(master, leaf);
    assertThat(master.log()).doesNotContain(DROPPED);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(1);
    assertThat(stat(relay, "master_forks")).isEqualTo(1);
  }

  @Test
  void usesOneLinkWhereTheMasterRefusesRdbOnly() {
    RedisServer master =
        masterOf(
            MB,
            "user relay on >secret -@all +ping +psync +replconf|listening-port +replconf|capa"
                + " +replconf|ack +replconf|version");
    Writer writer = lab.writer(master);
    RelayProcess relay = relayOf(master, "masteruser relay", "masterauth secret");
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(master.partialSyncs()).isZero();

    long stored = stat(relay, "snapshot_offset");
    writer.awaitBatches(2);
    relay.call("RELAY", "SNAPSHOT");
    awaitStat(relay, "snapshot_offset", stored + 1);
    RedisServer late = lab.leaf(relay);
    writer.stop();
    awaitSame(master, leaf, late);
    Await.until("one link is left", () -> master.info().replicas().size() == 1);
  }

  @Test
  void usesOneLinkWhenTheBacklogMovesOnBeforeTheSecondPsync() {
    RedisServer master =
        masterOf(
            MB, "repl-backlog-size 16kb", "repl-diskless-sync yes", "repl-diskless-sync-delay 600");
    FaultProxy network = lab.proxy(master);
    RelayProcess relay = lab.relay(network);
    Await.until("the first PSYNC", () -> master.fullSyncs() == 1);
    network.blackhole();
    master.set("repl-diskless-sync-delay", 0);
    Await.until("the fork", () -> master.forks() == 1);
    // Redis 7 trims its backlog a few blocks at a time.
    Await.until(
        "the backlog moves on",
        () -> {
          master.writeStream(256 * KB);
          return master.info().number("repl_backlog_first_byte_offset") > 64 * KB;
        });
    network.heal();

    Writer writer = lab.writer(master);
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    writer.stop();
    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(2);
    assertThat(master.partialSyncs()).isZero();
  }
}
