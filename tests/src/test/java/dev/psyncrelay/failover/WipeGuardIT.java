package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.util.List;
import org.junit.jupiter.api.Test;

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
    leaf.awaitLinkUp();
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

  @Test
  void countsTheKeysInTheLogOfARelayAbove() {
    fill("wipe-guard 50");
    RedisServer other = lab.master();
    RelayProcess above = lab.linkedRelay(other, "repl-diskless-sync-delay 0");
    addKeys(other, "key", 300);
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
    master.call("SAVE");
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
    other.populate(300, 10);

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
