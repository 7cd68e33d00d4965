package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Sources that save to disk, and send nothing but keep-alives until they are done. */
@Tag("long")
class SlowSaveIT extends FullSyncTest {
  private final RedisServer master =
      lab.master("repl-diskless-sync no", "repl-ping-replica-period 1");

  private RedisServer replicaThatSaves(int keys, int microsPerKey) {
    master.populate(keys, 1);
    RedisServer replica =
        lab.replica(master, "repl-diskless-sync no", "rdb-key-save-delay " + microsPerKey);
    awaitSame(master, replica);
    return replica;
  }

  @Test
  void aLeafGetsNoSnapshotFromASaveThatBeganTooEarly() {
    master.populate(100, 1);
    RelayProcess relay = relayOf(master, "replay-command incr wrong", "snapshot-discover none");
    master.set("rdb-key-save-delay", 30_000);
    // Valkey saves to disk only for a replica that announces its own version.
    ScriptedLeaf other = lab.scriptedLeaf(master).handshake(7000);
    if (master.info().has("valkey_version")) {
      other.wire().call("REPLCONF", "version", master.info().get("valkey_version"));
    }
    other.requestFullSync();
    master.set("rdb-key-save-delay", 0);
    master.call("INCR", "n");
    relay.awaitOffset(master.offset());

    RedisServer leaf = lab.leaf(relay);

    awaitSame(master, leaf);
    assertThat(leaf.text("INFO", "commandstats")).doesNotContain("cmdstat_incr");
    assertThat(relay.fullSyncs()).isOne();
    assertThat(stat(relay, "fetch_failures")).isZero();
    assertThat(master.log()).contains("Waiting for end of BGSAVE");
  }

  @Test
  void aLongSaveThatGetsOnIsNotGivenUp() {
    // A server reports its progress every 1,024 keys.
    RedisServer replica = replicaThatSaves(100_000, 500);

    RelayProcess relay =
        lab.relay(master, "repl-timeout 10", "snapshot-source " + replica.address());

    until("the save begins", () -> isSaving(replica));
    Await.stays("the save goes on", Duration.ofSeconds(18), () -> isSaving(replica));
    assertThat(replica.fullSyncs()).isOne();
    assertThat(stat(relay, "fetch_failures")).isZero();
    assertThat(stat(relay, "master_forks")).isZero();
  }

  @Test
  void aHungSaveIsGivenUp() {
    RedisServer replica = replicaThatSaves(1000, 1_000_000);
    until("it is listed", () -> master.info().replicas().get(0).containsValue("online"));

    RelayProcess relay = relayOf(master, "repl-timeout 5");

    awaitSame(master, lab.leaf(relay));
    assertThat(replica.fullSyncs()).isOne();
    assertThat(relay.log()).contains("its save has made no progress");
    assertThat(stat(relay, "master_fork_reasons_all_failed")).isOne();
  }
}
