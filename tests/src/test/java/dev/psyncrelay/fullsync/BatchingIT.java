package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ServerBuild;
import dev.psyncrelay.lab.Writer;
import java.time.Duration;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Leaves that need a new snapshot share one. */
@Tag("long")
class BatchingIT extends FullSyncTest {
  private final RedisServer master = masterOf(256 * KB);

  private RelayProcess relayWithAnOldSnapshot(String... directives) {
    RelayProcess relay = relayOf(master, directives);
    relay.set("snapshot-max-replay", "1kb");
    write(master, relay, 64 * KB);
    return relay;
  }

  @Test
  void sixLeavesOverTwoSecondsCostOneFork() {
    RelayProcess relay = relayWithAnOldSnapshot("repl-diskless-sync-delay 600");
    RedisServer[] leaves = Stream.generate(this::idleLeaf).limit(6).toArray(RedisServer[]::new);
    // Every snapshot is soon too old again, so without the delay each leaf would cost a fork.
    Writer writer = lab.writer(master);
    long start = System.nanoTime();
    for (RedisServer leaf : leaves) {
      leaf.replicaOf(relay);
      Await.stays("no fork yet", Duration.ofMillis(300), () -> master.forks() == 1);
    }
    awaitLeaves(relay, "waiting", 6);
    // However long that took, the wait still has to end by itself.
    long waitedSeconds = Duration.ofNanos(System.nanoTime() - start).toSeconds();
    relay.set("repl-diskless-sync-delay", waitedSeconds + 2);
    Stream.of(leaves).forEach(RedisServer::awaitLinkUp);
    writer.stop();
    awaitSame(master, leaves);
    assertThat(master.forks()).isEqualTo(2);
    assertThat(relay.fullSyncs()).isEqualTo(6);
  }

  private RedisServer idleLeaf() {
    RedisServer leaf = lab.newServer("leaf", ServerBuild.forLeaves());
    leaf.start();
    return leaf;
  }

  @Test
  void maxReplicasEndsTheWait() {
    RelayProcess relay =
        relayWithAnOldSnapshot("repl-diskless-sync-delay 600", "repl-diskless-sync-max-replicas 3");
    RedisServer first = lab.leaf(relay);
    RedisServer second = lab.leaf(relay);
    awaitLeaves(relay, "waiting", 2);
    Await.stays("no fork yet", Duration.ofMillis(500), () -> master.forks() == 1);
    assertThat(leaves(relay, "waiting")).allMatch(leaf -> leaf.containsKey("waits_for"));

    awaitSame(master, first, second, lab.leaf(relay));
    assertThat(master.forks()).isEqualTo(2);
  }

  @Test
  void aWaitingLeafGetsKeepAlivesUntilTheDelayIsLoweredLive() {
    RelayProcess relay = relayWithAnOldSnapshot("repl-diskless-sync-delay 600");
    RedisServer leaf = lab.leaf(relay);
    RespClient watcher = lab.scriptedLeaf(relay).handshake(1).wire();
    watcher.send("PSYNC", "?", -1);
    assertThat(watcher.readBytes(2)).asString(ISO_8859_1).isEqualTo("\n\n");
    awaitLeaves(relay, "waiting", 2);

    relay.set("repl-diskless-sync-delay", 0);
    awaitSame(master, leaf);
    assertThat(master.forks()).isEqualTo(2);
  }

  @Test
  void aStoredSnapshotIsServedAtOnce() {
    RelayProcess relay = relayOf(master, "repl-diskless-sync-delay 600");
    awaitSame(master, lab.leaf(relay));
    assertThat(master.forks()).isEqualTo(1);
  }
}
