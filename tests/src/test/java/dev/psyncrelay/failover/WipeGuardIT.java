package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLink;
import dev.psyncrelay.lab.ScriptedMaster;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("long")
class WipeGuardIT extends FailoverTest {
  private RedisServer master;
  private RelayProcess relay;
  private RedisServer leaf;
  private String digest;

  /** The relay's snapshot is empty: all keys are in its log. */
  private void fill(String... relayDirectives) {
    master = lab.master("repl-diskless-sync yes");
    relay = lab.linkedRelay(master, relayDirectives);
    leaf = lab.leaf(relay);
    addKeys(master, "key", 200);
    write(master);
    awaitSame(master, leaf);
    digest = master.digest();
  }

  private void awaitHold() {
    until("the guard holds", () -> relay.info().number("relay_hold") == 1);
  }

  @Test
  void holdsAnEmptyMasterBackAcrossARestartUntilAccepted() {
    fill("wipe-guard 50");
    master.restart();
    awaitHold();
    assertThat(relay.get("/readyz").status()).isEqualTo(200);

    master.call("SET", "after", "the wipe");
    relay.restart();
    until("the relay is back on the master", () -> master.partialSyncs() >= 2);
    assertThat(relay.info().number("relay_hold")).isEqualTo(1);
    assertThat(relay.info().linkUp()).isFalse();
    RedisServer newcomer = lab.leaf(relay);
    leaf.awaitLinkDown();
    newcomer.awaitOffset(leaf.offset());
    assertThat(List.of(leaf.digest(), newcomer.digest())).containsOnly(digest);

    relay.call("RELAY", "ACCEPT");
    write(master);

    awaitSame(master, leaf, newcomer);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.info().number("relay_disk_previous_history_bytes")).isPositive();
  }

  @Test
  void theHoldEndsWhenTheMasterIsRestoredFromTheRelay() {
    fill("wipe-guard 50");
    master.restart();
    awaitHold();
    write(master);

    master.replicaOf(relay);
    until("the master has its data back", () -> master.digest().equals(digest));
    master.promote();
    write(master);

    awaitSame(master, leaf);
    assertThat(relay.info().number("relay_hold")).isZero();
    assertThat(relay.fullSyncs()).as("the leaf's first and the master's").isEqualTo(2);
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  void aRestoreThatTakesAWhileReloadsNoLeaf() {
    fill("wipe-guard 50");
    master.writeStream(512 * 1024);
    awaitSame(master, leaf);
    digest = master.digest();
    master.restart();
    awaitHold();
    FaultProxy slowPath = lab.proxy(relay);
    slowPath.limit(16 * 1024);

    master.replicaOf(slowPath);
    relay.awaitLog("behind this relay");
    slowPath.heal();
    until("the master has its data back", () -> master.digest().equals(digest));
    master.promote();
    write(master);

    awaitSame(master, leaf);
    assertThat(relay.fullSyncs()).as("the leaf's first and the master's").isEqualTo(2);
  }

  /** As when its load ends between INFO and PSYNC, which no real server can be timed to do. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aHalfRestoredMasterRollsNoLeafBack(boolean answersInfo) {
    String servedId = "a".repeat(40);
    String wipedId = "b".repeat(40);
    RedisServer source = lab.master();
    byte[] empty = source.rdb();
    source.populate(200, 10);
    byte[] full = source.rdb();
    ScriptedMaster scripted = lab.scriptedMaster();
    relay = lab.relay(scripted, "wipe-guard 50");
    ScriptedLink link = scripted.awaitSync();
    link.fullResync(servedId, 1000, full);
    long offset = 1000L + link.send("INCR", "after-the-snapshot");
    link.awaitAck(offset);
    link.close();
    link = scripted.awaitSync();
    link.fullResync(wipedId, 0, empty);
    awaitHold();
    if (answersInfo) {
      String info =
          "role:master\r\nmaster_replid:%s\r\nmaster_repl_offset:0\r\nsecond_repl_offset:-1\r\nrepl_backlog_active:0\r\n"
              .formatted(wipedId);
      scripted.answer("INFO", "$" + info.length() + "\r\n" + info + "\r\n");
    }
    link.close();

    scripted.awaitSync().sendRaw("+FULLRESYNC " + servedId + " 1000\r\n");

    relay.awaitLog("an older state of the served history");
    assertThat(relay.info().number("relay_hold")).isEqualTo(1);
    leaf = lab.leaf(relay);
    leaf.awaitOffset(offset);
    source.call("INCR", "after-the-snapshot");
    assertThat(leaf.digest()).isEqualTo(source.digest());
  }

  @Test
  void aHeldMasterThatHasTurnedReplicaIsLeftAloneUntilItsLinkIsUp() {
    fill("wipe-guard 50");
    master.restart();
    awaitHold();
    int silentPort = lab.freePort();

    master.replicaOf(() -> silentPort);
    master.call("CLIENT", "KILL", "TYPE", "replica");

    relay.awaitLog("a replica whose own link is down");
  }

  @Test
  void countsTheKeysInTheLogOfARelayAbove() {
    fill("wipe-guard 50");
    RedisServer other = lab.master();
    RelayProcess above = lab.linkedRelay(other, "repl-diskless-sync-delay 0");
    addKeys(other, "key", 2000);
    above.awaitOffset(other.offset());

    relay.replicaOf(above);
    write(other);

    awaitSame(other, leaf);
  }

  @Test
  void holdsAMasterThatRestartsFromAStaleRdb() {
    master = lab.master("repl-diskless-sync yes");
    relay = lab.linkedRelay(master, "wipe-guard 50");
    leaf = lab.leaf(relay);
    addKeys(master, "early", 2);
    // From 7.0 on, the restarted master offers to continue from this file's offset.
    master.save();
    addKeys(master, "key", 200);
    awaitSame(master, leaf);
    digest = master.digest();

    master.restart();

    awaitHold();
    assertThat(leaf.digest()).isEqualTo(digest);
    assertThat(relay.info().number("relay_rewinds")).isZero();
  }

  @Test
  void letsThroughAMasterWithEnoughKeys() {
    fill("wipe-guard 50");
    RedisServer other = lab.master();
    other.populate(2000, 10);

    relay.replicaOf(other);
    write(other);

    awaitSame(other, leaf);
  }

  @Test
  void doesNotCountKeysThatWereDeleted() {
    fill("wipe-guard 50");
    master.call("FLUSHALL");
    awaitSame(master, leaf);

    master.restart();
    write(master);

    awaitSame(master, leaf);
  }

  @Test
  void withTheGuardOffWipesGoThroughAndTheRealDataStays() {
    fill();
    long streamBytes = master.offset();
    for (int wipe = 0; wipe < 2; wipe++) {
      master.restart();
      master.call("SET", "after", wipe);

      awaitSame(master, leaf);
      assertThat(relay.info().number("relay_disk_previous_history_bytes"))
          .isGreaterThan(streamBytes);
    }
  }
}
