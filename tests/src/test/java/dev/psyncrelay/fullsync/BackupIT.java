package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Child;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ServerBuild;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** {@code redis-cli --rdb} gets every write so far, or an error. */
@Tag("long")
class BackupIT extends FullSyncTest {
  private final RedisServer master = masterOf(MB);
  private final Path file = lab.dir().resolve("backup.rdb");

  private Child backUp(RelayProcess relay) {
    return lab.spawn(
        assumeProgram("redis-cli"), "-h", Peer.HOST, "-p", relay.port(), "--rdb", file);
  }

  private void writeMarker(RelayProcess relay) {
    master.call("SET", "marker", "the latest write");
    relay.awaitOffset(master.offset());
  }

  private void assertBackupMatchesMaster() {
    RedisServer restored = lab.newServer("restored", ServerBuild.forMasters());
    restored.configure("dir \"" + lab.dir() + "\"", "dbfilename " + file.getFileName());
    restored.start();
    Await.until("it has loaded", () -> restored.info().number("loading") == 0);
    assertThat(restored.digest()).isEqualTo(master.digest());
  }

  @Test
  void holdsAWriteMadeAfterTheStoredSnapshot() {
    RelayProcess relay = relayOf(master);
    writeMarker(relay);
    assertThat(backUp(relay).awaitExit()).isZero();
    assertBackupMatchesMaster();
    assertThat(stat(relay, "full_syncs_snapshot_only")).isEqualTo(1);
  }

  @Test
  void doesNotJoinAFetchThatBeganBeforeTheLastWrite() {
    FaultProxy fetches = lab.proxy(master);
    RelayProcess relay = relayOf(master, "snapshot-source " + fetches.address());
    write(master, relay, 16 * KB);
    fetches.limit(32 * KB);
    relay.call("RELAY", "SNAPSHOT");
    awaitStat(relay, "fetch_bytes", 1);
    writeMarker(relay);
    Child backup = backUp(relay);
    awaitLeaves(relay, "waiting", 1);
    fetches.heal();
    assertThat(backup.awaitExit()).isZero();
    assertBackupMatchesMaster();
  }

  @Test
  void doesNotTakeASnapshotFromASourceThatLags() {
    FaultProxy lagging = lab.proxy(master);
    RedisServer source = lab.replica(lagging);
    RelayProcess relay = relayOf(master, "snapshot-source " + source.address());
    write(master, relay, 16 * KB);
    awaitSame(master, source);
    lagging.blackhole();
    writeMarker(relay);
    assertThat(backUp(relay).awaitExit()).isZero();
    assertBackupMatchesMaster();
  }

  @Test
  void failsWhenTheRelayIsCutOffFromAMasterThatTakesWrites() {
    master.set("repl-ping-replica-period", 600);
    FaultProxy upstream = lab.proxy(master);
    RelayProcess relay = relayOf(upstream);
    upstream.refuse();
    relay.awaitLinkDown();
    master.call("SET", "marker", "the latest write");
    assertThat(backUp(relay).awaitExit()).isNotZero();
    assertThat(file).doesNotExist();
  }

  @Test
  void failsWhenNoNewSnapshotCanBeHad() {
    RelayProcess relay = relayOf(master);
    writeMarker(relay);
    master.kill();
    relay.awaitLinkDown();
    assertThat(backUp(relay).awaitExit()).isNotZero();
    assertThat(file).doesNotExist();
  }
}
