package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.time.Duration;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The limits on full syncs and on what waits for a leaf. */
@Tag("long")
class SyncLimitsIT extends FullSyncTest {
  private static final String BUFFER_LIMIT = "client-output-buffer-limit";

  private final RedisServer master = masterOf(MB);

  private static Duration since(long startNanos) {
    return Duration.ofNanos(System.nanoTime() - startNanos);
  }

  @Test
  @AnyServer
  void theRateLimitCoversAllFullSyncsTogether() {
    RelayProcess relay = relayOf(master, "full-sync-rate-limit 1mb");
    long start = System.nanoTime();
    RedisServer[] leaves = {lab.leaf(relay), lab.leaf(relay), lab.leaf(relay)};
    Stream.of(leaves).forEach(RedisServer::awaitLinkUp);
    // A busy machine can only make it take longer.
    assertThat(since(start)).isGreaterThan(Duration.ofMillis(2700));
    awaitSame(master, leaves);
  }

  @Test
  @AnyServer
  void theRateLimitSparesLiveLeavesAndStarvesNoTransfer() {
    RelayProcess relay = relayOf(master);
    RedisServer live = lab.leaf(relay);
    live.awaitLinkUp();
    relay.set("full-sync-rate-limit", "32kb");
    RedisServer first = lab.leaf(relay);
    RedisServer second = lab.leaf(relay);
    master.writeStream(8 * MB);
    awaitSame(master, live);
    Await.untilAsserted(
        () ->
            assertThat(leaves(relay, "snapshot"))
                .hasSize(2)
                .allMatch(
                    leaf -> Long.parseLong(leaf.getOrDefault("snapshot_sent_bytes", "0")) > 0));

    relay.set("full-sync-rate-limit", 0);
    awaitSame(master, first, second);
    assertThat(relay.fullSyncs()).isEqualTo(3);
  }

  @Test
  void leavesPastMaxConcurrentQueueWithoutTimingOut() {
    master.set("repl-ping-replica-period", 1);
    RelayProcess relay =
        relayOf(
            master, "full-sync-max-concurrent 1", "full-sync-rate-limit 16kb", "repl-timeout 8");
    RedisServer[] leaves =
        Stream.generate(() -> lab.leaf(relay, "repl-timeout 8"))
            .limit(3)
            .toArray(RedisServer[]::new);
    awaitLeaves(relay, "snapshot", 1);
    awaitLeaves(relay, "waiting", 2);
    Await.stays("one transfer", Duration.ofSeconds(10), () -> leaves(relay, "waiting").size() >= 2);

    relay.set("full-sync-max-concurrent", 2);
    awaitLeaves(relay, "snapshot", 2);
    relay.set("full-sync-rate-limit", 0);
    awaitSame(master, leaves);
    assertThat(stat(relay, "leaf_drops")).isZero();
  }

  @Test
  @AnyServer
  void theHardLimitDropsASyncingLeafAndNoOther() {
    RelayProcess relay = relayOf(master, BUFFER_LIMIT + " replica 2mb 0 0");
    RedisServer live = lab.leaf(relay);
    live.awaitLinkUp();
    relay.set("full-sync-rate-limit", "32kb");
    RedisServer slow = lab.leaf(relay);
    awaitLeaves(relay, "snapshot", 1);
    writeAtThePaceOf(live, 6);
    assertThat(stat(relay, "leaf_drops")).isZero();
    writeAtThePaceOf(live, 3);
    awaitStat(relay, "leaf_drops_buffer_limit", 1);
    relay.awaitLog(BUFFER_LIMIT);

    // The stored snapshot now has more log after it than the limit, which must not count.
    relay.set("full-sync-rate-limit", 0);
    awaitSame(master, live, slow);
    assertThat(stat(relay, "leaf_drops")).isEqualTo(1);
  }

  private void writeAtThePaceOf(RedisServer leaf, int quarterMegabytes) {
    for (int i = 0; i < quarterMegabytes; i++) {
      master.writeStream(256 * KB);
      leaf.awaitOffset(master.offset());
    }
  }

  @Test
  @AnyServer
  void theSoftLimitDropsALeafOnlyAfterItsTime() {
    RelayProcess relay = relayOf(master, "full-sync-rate-limit 16kb");
    relay.set(BUFFER_LIMIT, "replica 0 256kb 2");
    RedisServer leaf = lab.leaf(relay);
    awaitLeaves(relay, "snapshot", 1);
    long start = System.nanoTime();
    write(master, relay, MB);
    awaitStat(relay, "leaf_drops_buffer_limit", 1);
    assertThat(since(start)).isGreaterThanOrEqualTo(Duration.ofSeconds(2));

    relay.set("full-sync-rate-limit", 0);
    awaitSame(master, leaf);
  }

  @Test
  @AnyServer
  void aFrozenLiveLeafIsDroppedAndResumesPartially() {
    RelayProcess relay = relayOf(master, BUFFER_LIMIT + " replica 2mb 0 0");
    RedisServer leaf = lab.leaf(relay);
    awaitSame(master, leaf);
    leaf.freeze();
    write(master, relay, 32 * MB);
    awaitStat(relay, "leaf_drops_buffer_limit", 1);
    leaf.thaw();
    awaitSame(master, leaf);
    assertThat(relay.fullSyncs()).isEqualTo(1);
  }

  @Test
  @AnyServer
  void aLeafThatFailsAgainAndAgainIsReportedSlowedAndCausesNoForks() {
    RelayProcess relay = relayOf(master, "snapshot-max-replay 32kb");
    failAFullSync(relay);
    write(master, relay, 64 * KB);
    failAFullSync(relay);
    assertThat(stat(relay, "failing_leaves")).isZero();

    long start = System.nanoTime();
    failAFullSync(relay);
    relay.awaitLog(":4242 has failed 3 full syncs in a row");
    assertThat(relay.info().parts("relay_failing_leaf0").get("name")).endsWith(":4242");
    failAFullSync(relay);
    assertThat(since(start)).isGreaterThanOrEqualTo(Duration.ofSeconds(2));
    assertThat(master.forks()).isEqualTo(1);

    awaitSame(master, lab.leaf(relay));
    assertThat(master.forks()).as("a sound leaf does get a new snapshot").isEqualTo(2);
  }

  /** Hangs up after the snapshot, as a server does that cannot load it. */
  private void failAFullSync(RelayProcess relay) {
    long drops = stat(relay, "leaf_drops");
    try (ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(4242)) {
      leaf.requestFullSync();
      leaf.readSnapshot();
    }
    awaitStat(relay, "leaf_drops", drops + 1);
  }
}
