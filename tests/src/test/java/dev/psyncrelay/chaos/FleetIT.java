package dev.psyncrelay.chaos;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A whole deployment, in which leaves come and go and two of them hold wrong data. */
@AnyServer
@Tag("long")
class FleetIT extends LabTest {
  private static final int LEAVES = 20;
  private static final int ROUNDS = 9;

  private final Random random = new Random(1);
  private final RedisServer master = lab.master();
  private final List<RelayProcess> relays = List.of(lab.newRelay(), lab.newRelay());
  private final List<RedisServer> sound = new ArrayList<>();

  @Test
  void spoiltLeavesSpoilNoOtherAndTheMasterForksForNone() {
    master.populate(2000, 100);
    RedisServer replica = lab.replica(master);
    awaitSame(master, replica);
    startRelays(lab.sentinel("main", master));
    Writer writer = lab.writer(master, 100, 0);
    RedisServer edited = lab.leaf(relays.get(0));
    RedisServer emptied = lab.leaf(relays.get(1));
    edited.awaitLinkUp();
    emptied.awaitLinkUp();
    edited.edit("SET", "key:0", "edited by hand");
    emptied.edit("FLUSHDB");

    for (int round = 0; round < ROUNDS; round++) {
      // New leaves must not hear this message, so they need a new snapshot.
      master.call("PUBLISH", "news", round);
      for (int i = 0; i < 3 && sound.size() < LEAVES - 2; i++) {
        sound.add(lab.leaf(anyRelay()));
      }
      anyLeaf().replicaOf(anyRelay());
      anyLeaf().restart();
      writer.awaitBatches(100);
      sound.forEach(RedisServer::awaitLinkUp);
    }
    writer.stop();

    awaitSame(master, sound.toArray(RedisServer[]::new));
    Await.untilAsserted(
        () -> assertThat(sound.stream().map(RedisServer::offset)).containsOnly(master.offset()));
    assertThat(sound).hasSize(LEAVES - 2).allMatch(leaf -> leaf.forks() == 0);
    for (RedisServer spoilt : List.of(edited, emptied)) {
      assertThat(spoilt.digest()).isNotEqualTo(master.digest());
      assertThat(spoilt.forks()).isZero();
    }
    assertThat(master.forks()).as("the one for its replica").isOne();
    assertThat(replica.forks()).isGreaterThan(1);
    System.out.printf(
        "%d batches of writes, offset %d; leaves had %d full and %d partial syncs; the replica forked %d times%n",
        writer.batches(),
        master.offset(),
        relays.stream().mapToLong(RelayProcess::fullSyncs).sum(),
        relays.stream().mapToLong(RelayProcess::partialSyncs).sum(),
        replica.forks());
  }

  private void startRelays(RedisServer sentinel) {
    until("the replica is listed", () -> master.info().replicas().get(0).containsValue("online"));
    for (RelayProcess relay : relays) {
      relay.configure("sentinel-monitor main " + sentinel.address(), "repl-diskless-sync-delay 1");
      relays.forEach(sibling -> relay.configure("sibling " + sibling.address()));
      relay.start();
      until(relay + " is current", () -> relay.get("/readyz/current").status() == 200);
    }
  }

  private RelayProcess anyRelay() {
    return relays.get(random.nextInt(relays.size()));
  }

  private RedisServer anyLeaf() {
    return sound.get(random.nextInt(sound.size()));
  }
}
