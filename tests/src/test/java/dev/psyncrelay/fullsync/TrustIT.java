package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import org.junit.jupiter.api.Test;

/** A server with the master's id and offset, but other data, passes that data on to nobody. */
@AnyServer
class TrustIT extends FullSyncTest {
  private static final String EDIT = "edited by hand";

  private final RedisServer master = masterOf(16 * KB, "repl-ping-replica-period 3600");

  /** It has as many keys as the master, so no count gives it away. */
  private RedisServer editedLeaf(RelayProcess relay) {
    RedisServer leaf = lab.leaf(relay, "rdbcompression no");
    awaitSame(master, leaf);
    leaf.edit("SET", "key:0", EDIT);
    return leaf;
  }

  @Test
  void anEditedLeafReachesNoNewLeafAndNoBackup() {
    RelayProcess relay = relayOf(master);
    RedisServer edited = editedLeaf(relay);

    refresh(master, relay);
    awaitSame(master, lab.leaf(relay));

    master.call("SET", "after-the-snapshot", 1);
    ScriptedLeaf backup = lab.scriptedLeaf(relay);
    backup.wire().call("REPLCONF", "rdb-only", 1);
    backup.wire().send("SYNC");
    assertThat(new String(backup.readSnapshot(), ISO_8859_1))
        .contains("after-the-snapshot")
        .doesNotContain(EDIT);
    assertThat(edited.text("INFO", "commandstats")).doesNotContain("cmdstat_replconf");
    assertThat(edited.forks()).isZero();
  }

  @Test
  void aReplicaThatLostKeysIsRefusedAndCounted() {
    RedisServer replica = lab.replica(master);
    awaitSame(master, replica);
    until("it is listed", () -> master.info().replicas().get(0).containsValue("online"));
    replica.edit("DEL", "key:0");

    RelayProcess relay = relayOf(master);

    awaitSame(master, lab.leaf(relay));
    assertThat(replica.forks()).isZero();
    assertThat(stat(relay, "fetch_differing_sources")).isOne();
    assertThat(relay.log()).contains("it has 15 keys and the master 16");
  }

  @Test
  void aLeafsSnapshotPassesToNoRelayThatDoesNotAllowLeaves() {
    RelayProcess trusting = relayOf(master, "snapshot-discover leaves");
    RedisServer edited = editedLeaf(trusting);
    refresh(master, trusting);
    assertThat(edited.forks()).as("the stored snapshot is the leaf's").isOne();

    RelayProcess sibling = relayOf(master, "sibling " + trusting.address());
    awaitSame(master, lab.leaf(sibling));

    refresh(master, trusting);
    assertThat(edited.forks()).as("the stored snapshot is the leaf's again").isEqualTo(2);
    RelayProcess lower = relayOf(trusting);
    awaitSame(master, lab.leaf(lower));
  }

  @Test
  void aDoubtOutlivesARestartAndEndsWithASnapshotOfTheMaster() {
    RedisServer promoted = lab.replica(master, "replica-read-only no");
    RedisServer continued = lab.replica(master);
    awaitSame(master, promoted, continued);
    RelayProcess relay = relayOf(master);
    promoted.call("SET", "key:0", EDIT);
    promoted.promote();
    continued.replicaOf(promoted);
    until("it continues", () -> promoted.partialSyncs() == 1);
    // This write would have to be rewound, and only a rewind asks what the server was before.
    write(master, relay, KB);
    master.kill();
    long forksBefore = continued.forks();

    relay.configure("replicaof " + promoted.address());
    relay.replicaOf(promoted);
    awaitStat(relay, "fetch_master_only", 1);
    until("the new history", () -> relay.replicationId().equals(promoted.replicationId()));
    relay.awaitLinkUp();
    relay.restart();
    relay.awaitLinkUp();
    refresh(promoted, relay);

    awaitSame(promoted, lab.leaf(relay));
    assertThat(stat(relay, "fetch_master_only")).isOne();
    assertThat(continued.forks()).isEqualTo(forksBefore);

    // As a master it takes an id of its own, so that it comes back with a full sync.
    continued.promote();
    continued.replicaOf(promoted);
    awaitSame(promoted, continued);
    long masterSyncs = promoted.fullSyncs();
    relay.call("RELAY", "SNAPSHOT", "MASTER");
    until(
        "the doubt is gone",
        () -> stat(relay, "fetch_master_only") == 0 && stat(relay, "fetch_in_progress") == 0);
    assertThat(promoted.fullSyncs()).isEqualTo(masterSyncs + 1);

    refresh(promoted, relay);
    assertThat(continued.forks()).isEqualTo(forksBefore + 1);
    assertThat(promoted.fullSyncs()).isEqualTo(masterSyncs + 1);
  }
}
