package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** When the snapshot is replaced. */
@Tag("long")
class RefreshIT extends FullSyncTest {
  @Test
  void refreshesInTheBackgroundOnceTheLogOutgrowsBacklogAndSnapshot() {
    RedisServer master = masterOf(2 * MB);
    RelayProcess relay =
        relayOf(master, "snapshot-discover leaves", "segment-size 64kb", "repl-backlog-size 256kb");
    RedisServer leaf = lab.leaf(relay);
    write(master, relay, MB);
    awaitSame(master, leaf);
    Await.stays("no refresh", Duration.ofMillis(1200), () -> stat(relay, "fetches") == 1);

    write(master, relay, 2 * MB);
    awaitStat(relay, "snapshot_offset", 2 * MB);
    // The first snapshot stays as a restore point until the log after the second is long enough.
    write(master, relay, 192 * KB);
    Await.until(
        "the old log goes", () -> relay.info().number("repl_backlog_first_byte_offset") > MB);
    awaitSame(master, leaf, lab.leaf(relay));
    assertThat(stat(relay, "fetches_log_outgrew")).isEqualTo(1);
    assertThat(master.fullSyncs()).as("the leaf gave the snapshot").isEqualTo(1);
    assertThat(stat(relay, "leaf_drops")).isZero();
  }

  @Test
  void aLeafGetsANewSnapshotOnlyPastMaxReplay() {
    RedisServer master = masterOf(64 * KB);
    RelayProcess relay = relayOf(master, "snapshot-discover none");
    write(master, relay, MB);
    awaitSame(master, lab.leaf(relay));
    assertThat(master.fullSyncs()).isEqualTo(1);

    relay.set("snapshot-max-replay", "512kb");
    awaitSame(master, lab.leaf(relay));
    assertThat(stat(relay, "fetches_on_demand")).isEqualTo(1);
    awaitStat(relay, "snapshot_offset", MB);

    awaitSame(master, lab.leaf(relay));
    assertThat(master.fullSyncs()).isEqualTo(2);
  }

  @Test
  void relaySnapshotDisturbsNeitherTheStreamNorATransfer() {
    RedisServer master = masterOf(2 * MB);
    RelayProcess relay = relayOf(master, "segment-size 64kb");
    RedisServer live = lab.leaf(relay);
    live.awaitLinkUp();
    relay.set("full-sync-rate-limit", "32kb");
    RedisServer syncing = lab.leaf(relay);
    awaitLeaves(relay, "snapshot", 1);
    Writer writer = lab.writer(master);
    write(master, relay, MB);

    assertThat(relay.text("RELAY", "SNAPSHOT")).isEqualTo("OK");
    awaitStat(relay, "snapshot_offset", MB);
    assertThat(leaves(relay, "snapshot")).hasSize(1);
    relay.set("full-sync-rate-limit", 0);
    writer.stop();
    awaitSame(master, live, syncing);
    assertThat(stat(relay, "fetches_operator")).isEqualTo(1);
    assertThat(stat(relay, "leaf_drops")).isZero();
    assertThat(master.partialSyncs()).isEqualTo(1);
    relay.set("repl-backlog-size", 1);
    write(master, relay, KB);
    Await.until("the old snapshot goes", () -> relay.files(".rdb").size() == 1);
  }

  @Test
  @AnyServer
  void staysWithinMaxDiskUnderEndlessWrites() {
    RedisServer master = masterOf(64 * KB);
    RelayProcess relay = relayOf(master, "segment-size 256kb", "max-disk 16mb");
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    for (int i = 0; i < 256; i++) {
      write(master, relay, 256 * KB);
      assertThat(bytesOnDisk(relay)).isLessThanOrEqualTo(16 * MB);
    }
    awaitSame(master, leaf, lab.leaf(relay));
    assertThat(stat(relay, "fetches_disk_pressure")).isPositive();
    assertThat(stat(relay, "upstream_full_syncs")).isEqualTo(1);
  }

  private static long bytesOnDisk(RelayProcess relay) {
    // A file that is deleted during the walk fails it; the wait then walks again.
    return Await.await("the folder is measured")
        .until(
            () -> relay.files("").stream().mapToLong(file -> file.toFile().length()).sum(),
            bytes -> bytes > 0);
  }
}
