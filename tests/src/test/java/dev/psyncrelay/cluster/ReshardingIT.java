package dev.psyncrelay.cluster;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ServerBuild;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Standalone leaves of a real cluster's masters, while slots move. */
@Tag("long")
class ReshardingIT extends LabTest {
  private final ServerBuild build = ServerBuild.forMasters();
  private Cluster cluster;
  private RedisServer first;
  private RedisServer second;

  @BeforeEach
  void requireClusterPorts() {
    assumeServer(7, 0, "a cluster on free ports");
  }

  private void formCluster() {
    cluster = new Cluster(lab, 2, node -> {});
    first = cluster.nodes.get(0);
    second = cluster.nodes.get(1);
  }

  @Test
  void leavesStayExactThroughReshardingBothWaysUnderWrites() {
    formCluster();
    cluster.addReplica(first).awaitLinkUp();
    RelayProcess upper = lab.relay(first);
    RelayProcess lower = lab.relay(upper);
    RelayProcess other = lab.relay(second);
    cluster.awaitFormed();
    RedisServer near = lab.leaf(upper);
    RedisServer far = lab.leaf(lower);
    RedisServer ofSecond = lab.leaf(other);
    List<RedisServer> leaves = List.of(near, far, ofSecond);
    leaves.forEach(RedisServer::awaitLinkUp);
    long syncsOfFirst = first.fullSyncs();
    cluster.startWrites();

    Cluster.TAGS.forEach(tag -> cluster.move(tag, first, second));
    Cluster.TAGS.subList(0, 4).forEach(tag -> cluster.move(tag, second, first));
    cluster.awaitWrites();
    cluster.stopWrites();

    awaitSame(first, near, far);
    awaitSame(second, ofSecond);
    leaves.forEach(ReshardingIT::assertGotNoDrop);
    // Only Redis's atomic migration drops slots; the others delete each key.
    boolean drops = Cluster.migratesAtomically() && !build.isValkey();
    for (RelayProcess relay : List.of(upper, lower, other)) {
      assertThat(relay.info().number("relay_full_syncs_slots_dropped"))
          .isBetween(drops ? 1L : 0, drops ? 3L : 0);
    }
    assertThat(first.fullSyncs()).as("its replica gave the snapshots").isEqualTo(syncsOfFirst);
  }

  private static void assertGotNoDrop(RedisServer leaf) {
    assertThat(leaf.text("INFO", "commandstats")).doesNotContain("trimslots", "flushslot");
  }

  @Test
  void aDropOutlastsARestartAndAWrongReplicaIsNoSource() {
    assumeTrue(Cluster.migratesAtomically(), "the server never drops slots");
    formCluster();
    RelayProcess relay = lab.linkedRelay(first, "replay-check no");
    RedisServer wrong = lab.replica(first);
    RedisServer away = lab.leaf(relay);
    cluster.awaitFormed();
    first.call("SET", "{a}n", 1);
    first.call("SET", "{b}n", 1);
    awaitSame(first, wrong, away);
    away.call("REPLICAOF", "127.0.0.1", lab.freePort());

    if (build.isValkey()) {
      first.call(
          "EVAL",
          "redis.call('incr', '{b}n') redis.call('cluster', 'flushslot', ARGV[1])",
          0,
          Cluster.slot(first, "{b}"));
    } else {
      cluster.move("{b}", first, second);
    }
    first.call("INCR", "{a}n");
    relay.awaitOffset(first.offset());
    wrong.awaitOffset(first.offset());
    wrong.call("CONFIG", "RESETSTAT");
    relay.kill();

    assertThat(wrong.digest()).isNotEqualTo(first.digest());
    Lab.Result export = lab.run(Lab.launcher(), "export", "--dir", relay.dir(), "--out", "all.aof");
    assertThat(export.err()).contains("a standalone server keeps the keys of the slots");
    relay.start();
    away.replicaOf(relay);
    RedisServer fresh = lab.leaf(relay);
    awaitSame(first, away, fresh);
    assertThat(wrong.fullSyncs()).isZero();
  }

  @Test
  void aLeafThatJoinsDuringAnImportSurvivesItsCancellation() {
    assumeTrue(Cluster.migratesAtomically(), "the server has no atomic migration");
    formCluster();
    cluster.awaitFormed();
    for (int i = 0; i < 600; i++) {
      first.call("SETRANGE", "{b}" + i, 20_000, "x");
    }
    first.set("rdb-key-save-delay", 100_000);
    cluster.startMove("{b}", first, second);
    until(
        "the import is under way",
        () -> second.text("INFO", "commandstats").contains("cmdstat_set:"));

    RedisServer leaf = lab.leaf(lab.relay(second));
    until(
        "the leaf has a part of the slot", () -> leaf.info().linkUp() && leaf.number("DBSIZE") > 0);
    if (build.isValkey()) {
      first.call("CLUSTER", "CANCELSLOTMIGRATIONS");
    } else {
      second.call("CLUSTER", "MIGRATION", "CANCEL", "ALL");
    }

    until("the leaf is empty again", () -> leaf.number("DBSIZE") == 0);
    awaitSame(second, leaf);
    assertGotNoDrop(leaf);
  }
}
