package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Snapshots from other servers than the master. */
@Tag("long")
class SnapshotSourceIT extends FullSyncTest {
  private final RedisServer master = masterOf(256 * KB);

  private RedisServer linkedReplica() {
    RedisServer replica = lab.replica(master, "rdbcompression no");
    replica.awaitLinkUp();
    return replica;
  }

  @Test
  void aReplicaSuppliesSnapshotsAndTheMasterNeverForksAgain() {
    RedisServer source = linkedReplica();
    RelayProcess relay = relayOf(master, "snapshot-source " + source.address());
    long forks = master.forks();
    long sourceSyncs = source.fullSyncs();
    // The writer stays in one database for long, so the leaf depends on repl-stream-db.
    Writer writer = lab.writer(master);
    for (int round = 1; round <= 2; round++) {
      write(master, relay, 256 * KB);
      long offset = master.offset();
      source.awaitOffset(offset);
      relay.call("RELAY", "SNAPSHOT");
      awaitStat(relay, "snapshot_offset", offset);
      Await.until("the fetch ends", () -> stat(relay, "fetch_in_progress") == 0);
    }
    RedisServer leaf = lab.leaf(relay);
    writer.stop();
    awaitSame(master, leaf);
    assertThat(master.forks()).isEqualTo(forks);
    assertThat(source.fullSyncs()).isEqualTo(sourceSyncs + 2);
  }

  @Test
  void aSiblingRelaySuppliesItsSnapshot() {
    RelayProcess sibling = relayOf(master);
    RelayProcess relay = relayOf(master, "snapshot-source " + sibling.address());
    write(master, sibling, MB);
    sibling.call("RELAY", "SNAPSHOT");
    awaitStat(sibling, "snapshot_offset", MB);
    write(master, sibling, 64 * KB);
    long forks = master.forks();

    relay.call("RELAY", "SNAPSHOT");
    awaitStat(relay, "snapshot_offset", MB);
    awaitSame(master, lab.leaf(relay));
    assertThat(master.forks()).isEqualTo(forks);
  }

  @Test
  void aSnapshotAheadOfTheLogCountsOnceTheLogReachesIt() {
    RedisServer source = linkedReplica();
    FaultProxy upstream = lab.proxy(master);
    RelayProcess relay = relayOf(upstream, "snapshot-source " + source.address());
    long stored = stat(relay, "snapshot_offset");
    source.set("repl-diskless-sync", "yes");
    source.set("repl-diskless-sync-delay", 60);
    relay.call("RELAY", "SNAPSHOT");
    // The source's key counts are held against the master's before it is asked.
    Await.until("the source is asked", () -> source.text("INFO").contains("state=wait_bgsave"));
    upstream.blackhole();
    master.writeStream(256 * KB);
    source.awaitOffset(master.offset());
    source.set("repl-diskless-sync-delay", 0);
    awaitStat(relay, "fetch_bytes", 512 * KB);
    Await.stays(
        "the old snapshot serves",
        Duration.ofMillis(500),
        () -> stat(relay, "snapshot_offset") == stored);

    upstream.heal();
    awaitStat(relay, "snapshot_offset", 256 * KB);
    awaitSame(master, lab.leaf(relay));
    assertThat(stat(relay, "fetch_failures")).isZero();
  }

  @Test
  void anUnrelatedSourceIsRefusedAndTheMasterAskedOnlyWithFallback() {
    RedisServer unrelated = lab.master();
    unrelated.call("SET", "intruder", 1);
    RelayProcess relay =
        relayOf(master, "snapshot-source " + unrelated.address(), "snapshot-source-fallback no");
    long stored = stat(relay, "snapshot_offset");
    write(master, relay, 256 * KB);
    relay.call("RELAY", "SNAPSHOT");
    awaitStat(relay, "fetch_failures", 1);
    assertThat(relay.info().get("relay_fetch_problem")).contains(":" + unrelated.port());
    assertThat(stat(relay, "snapshot_offset")).isEqualTo(stored);
    awaitSame(master, lab.leaf(relay));
    assertThat(master.fullSyncs()).isEqualTo(1);

    relay.set("snapshot-source-fallback", "yes");
    Await.untilAsserted(() -> relay.call("RELAY", "SNAPSHOT"));
    awaitStat(relay, "snapshot_offset", 256 * KB);
    awaitSame(master, lab.leaf(relay));
    assertThat(master.fullSyncs()).isEqualTo(2);
  }

  @Test
  @AnyServer
  void afterAFailedFetchLeavesGetTheStoredSnapshotAndTheRelayBacksOff() {
    FaultProxy source = lab.proxy(lab::freePort);
    RelayProcess relay =
        relayOf(
            master,
            "snapshot-source " + source.address(),
            "snapshot-source-fallback no",
            "snapshot-max-replay 64kb",
            "segment-size 64kb",
            "repl-backlog-size 128kb");
    write(master, relay, MB);
    awaitStat(relay, "fetch_failures", 1);
    awaitSame(master, lab.leaf(relay), lab.leaf(relay));
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.info().get("relay_fetch_problem")).isNotEmpty();

    // A refresh is due all the time, so only a back-off keeps the attempts apart.
    Await.await("three seconds with no attempt")
        .until(
            () -> {
              int before = source.connections();
              Thread.sleep(3000);
              return source.connections() == before;
            });
  }
}
