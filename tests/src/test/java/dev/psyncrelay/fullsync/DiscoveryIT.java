package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Snapshots from servers that the relay finds by itself. */
@Tag("long")
class DiscoveryIT extends FullSyncTest {
  private static final String LEAVES = "snapshot-discover leaves";

  @Test
  void theMastersForkOnceThroughTenTurnoversTwentyLeavesAndAFailover() {
    RedisServer master = masterOf(256 * KB, "repl-ping-replica-period 3600");
    RelayProcess relay =
        relayOf(
            master,
            LEAVES,
            "repl-backlog-size 1mb",
            "segment-size 128kb",
            "snapshot-max-replay 256kb");
    var leaves = new ArrayDeque<>(List.of(lab.leaf(relay), lab.leaf(relay)));
    awaitSame(master, leaves.toArray(RedisServer[]::new));
    long forks = 0;
    long forksAtPromotion = 0;
    for (int turnover = 0; turnover < 10; turnover++) {
      if (turnover == 5) {
        // A leaf that is promoted while it is being asked would fork as the master.
        refresh(master, relay);
        forks += master.forks();
        master.kill();
        master = leaves.remove();
        master.promote();
        forksAtPromotion = master.forks();
        relay.replicaOf(master);
        // The writes below overrun the new master's backlog, so the relay must be attached first.
        String promotedId = master.replicationId();
        until("the relay has the new id", () -> relay.replicationId().equals(promotedId));
        awaitSame(master, leaves.element());
        leaves.add(lab.leaf(relay));
      }
      Writer writer = lab.writer(master);
      master.writeStream(MB + 128 * KB);
      leaves.addAll(List.of(lab.leaf(relay), lab.leaf(relay)));
      leaves.forEach(RedisServer::awaitLinkUp);
      writer.stop();
      awaitSame(master, leaves.toArray(RedisServer[]::new));
      leaves.remove().kill();
      leaves.remove().kill();
    }

    assertThat(forks + master.forks() - forksAtPromotion).isEqualTo(1);
    assertThat(stat(relay, "master_forks")).isEqualTo(1);
    assertThat(stat(relay, "flawed_replays")).isZero();
    assertThat(relay.info().number("repl_backlog_first_byte_offset")).isGreaterThan(5 * MB);
  }

  @Test
  void aNewRelayAndANewHistoryComeFromTheMastersReplica() {
    RedisServer master = masterOf(64 * KB);
    RedisServer replica = lab.replica(master);
    replica.awaitLinkUp();
    RelayProcess relay = relayOf(master);
    RedisServer leaf = lab.leaf(relay);
    awaitSame(master, leaf);

    relay.freeze();
    master.restart();
    master.call("INCR", "n");
    awaitSame(master, replica);
    until("the master lists it", () -> master.text("INFO").contains("state=online"));
    relay.thaw();

    until(
        "the relay is on the master",
        () ->
            relay.replicationId().equals(master.replicationId())
                && relay.info().get("relay_upstream_via").isEmpty());
    master.call("INCR", "n");
    awaitSame(master, leaf);
    assertThat(stat(relay, "master_forks")).isZero();
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  void unfitLeavesArePassedOverAndTheForkSaysWhy() {
    RedisServer master = masterOf(2 * MB);
    RelayProcess relay = relayOf(master, LEAVES);
    RedisServer writable = lab.leaf(relay, "replica-read-only no");
    RedisServer evicting =
        lab.leaf(relay, "replica-ignore-maxmemory no", "maxmemory-policy allkeys-random");
    awaitSame(master, writable, evicting);
    writable.call("SET", "local", 1);
    evicting.set("maxmemory", "2mb");
    until("it has evicted", () -> evicting.info().number("evicted_keys") > 0);

    refresh(master, relay);

    awaitSame(master, lab.leaf(relay));
    assertThat(writable.forks() + evicting.forks()).isZero();
    assertThat(stat(relay, "master_fork_reasons_none_fit")).isEqualTo(1);
    assertThat(relay.log()).contains("it is writable", "it has evicted keys");
  }

  @Test
  void forksAreSpreadAndNoSecondLeafForksOnceOneHasDied() {
    RedisServer master = masterOf(64 * KB);
    RelayProcess relay = relayOf(master, LEAVES);
    List<RedisServer> leaves = List.of(lab.leaf(relay), lab.leaf(relay));
    awaitSame(master, leaves.get(0), leaves.get(1));
    for (int i = 0; i < 2; i++) {
      until("none saves", () -> leaves.stream().noneMatch(FullSyncTest::isSaving));
      refresh(master, relay);
    }
    assertThat(List.of(master.forks(), leaves.get(0).forks(), leaves.get(1).forks()))
        .containsOnly(1L);
    leaves.forEach(leaf -> leaf.set("rdb-key-save-delay", 200_000));

    master.call("INCR", "n");
    long offset = master.offset();
    relay.awaitOffset(offset);
    relay.call("RELAY", "SNAPSHOT");
    until("a leaf forks", () -> leaves.stream().anyMatch(leaf -> leaf.forks() == 2));
    RedisServer source = leaves.get(leaves.get(0).forks() == 2 ? 0 : 1);
    RedisServer other = leaves.get(1 - leaves.indexOf(source));
    other.set("rdb-key-save-delay", 0);
    source.call("CLIENT", "KILL", "TYPE", "replica");
    source.kill();

    awaitStat(relay, "snapshot_offset", offset);
    awaitSame(master, other, lab.leaf(relay));
    assertThat(other.forks()).isOne();
    assertThat(master.forks()).isEqualTo(2);
    assertThat(stat(relay, "master_fork_reasons_all_failed")).isOne();
  }

  @Test
  void onlyALeafWithTheRightIsDialled() {
    RedisServer master = masterOf(64 * KB, "requirepass master-secret");
    RelayProcess relay =
        relayOf(
            master,
            LEAVES,
            "masterauth master-secret",
            "requirepass relay-secret",
            "user plain on >plain-secret +ping +psync +replconf",
            "user trusted on >trusted-secret +ping +psync +replconf +relay|source");
    RedisServer plain = lab.leaf(relay, "masteruser plain", "masterauth plain-secret");
    awaitSame(master, plain);
    refresh(master, relay);
    assertThat(plain.text("INFO", "commandstats"))
        .doesNotContain("cmdstat_auth", "cmdstat_replconf");
    assertThat(master.fullSyncs()).isEqualTo(2);

    RedisServer open = lab.leaf(relay, "masteruser trusted", "masterauth trusted-secret");
    RedisServer locked = lab.leaf(relay, "masterauth relay-secret", "requirepass master-secret");
    awaitSame(master, open, locked);
    refresh(master, relay);
    open.kill();
    refresh(master, relay);

    assertThat(locked.forks()).isPositive();
    assertThat(master.fullSyncs()).isEqualTo(2);
  }

  @Test
  void aBackgroundRefreshThatOnlyTheMasterCouldServeWaits() {
    RedisServer master = masterOf(64 * KB);
    RelayProcess relay = relayOf(master, LEAVES, "repl-backlog-size 128kb", "segment-size 64kb");

    write(master, relay, MB);

    Await.stays("the master is left alone", Duration.ofMillis(2500), () -> master.fullSyncs() == 1);
    assertThat(stat(relay, "fetch_failures")).isZero();
    awaitSame(master, lab.leaf(relay));
    awaitStat(relay, "fetches_log_outgrew", 1);
    assertThat(master.fullSyncs()).isEqualTo(1);
  }
}
