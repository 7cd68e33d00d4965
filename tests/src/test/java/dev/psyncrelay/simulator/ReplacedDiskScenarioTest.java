package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A relay that starts empty while its leaves wait. */
@AnyServer
class ReplacedDiskScenarioTest extends Scenario {
  private static final int BACKLOG_BYTES = 4000;

  private SimulatedRelay relay;
  private ModelRedis leaf;

  ReplacedDiskScenarioTest() {
    super(BACKLOG_BYTES, 120);
  }

  private void loseDisk(String... directives) {
    relay = readyRelay(master, directives);
    leaf = leaf(relay);
    // The backlog now begins inside a command.
    write(2 * BACKLOG_BYTES);
    awaitCurrent(leaf);
    relay.stop(SimulatedRelay.Ending.LOST_VOLUME);
  }

  private void write(int bytes) {
    for (long end = master.backlog.offset + bytes; master.backlog.offset < end; ) {
      master.write(5, List.of(site.nextWrite(7), site.nextWrite(0)));
      world.runFor(SECOND / 100);
    }
  }

  /** Returns how often the master forked for it. */
  private int startAgain() {
    int forks = master.forks;
    relay.start();
    await(() -> relay.status().rolloutReady().ready());
    write(1);
    awaitCurrent(leaf);
    return master.forks - forks;
  }

  @Test
  void aLeafResumesFromTheMastersBacklogAndANewOneGetsTheSnapshot() {
    loseDisk();
    write(500);

    assertThat(startAgain()).isEqualTo(1);

    assertThat(leaf.fullSyncs).isEqualTo(1);
    int forks = master.forks;
    leaf(relay);
    assertThat(master.forks).isEqualTo(forks);
  }

  @Test
  void aReplicasLongerBacklogServesWhereTheMastersDoesNot() {
    awaitCurrent(site.redis("replica", master, 100_000));
    loseDisk();
    write(2 * BACKLOG_BYTES);

    assertThat(startAgain()).isZero();
    assertThat(leaf.fullSyncs).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(ints = {3 * BACKLOG_BYTES / 4, 2 * BACKLOG_BYTES})
  void theMasterIsNotAskedForWhatItMayLack(int missedBytes) {
    awaitCurrent(site.redis("replica", master, BACKLOG_BYTES));
    loseDisk();
    write(missedBytes);

    assertThat(startAgain()).isZero();
    assertThat(leaf.fullSyncs).isEqualTo(2);
  }

  @Test
  void whatTheBacklogGivesCountsAsOld() {
    loseDisk();
    site.persistAField(master, 5);
    world.runFor(30 * SECOND);

    assertThat(startAgain()).isEqualTo(1);
    assertThat(leaf.fullSyncs).isEqualTo(2);
  }

  @Test
  void itStaysOldAcrossARestart() {
    loseDisk();
    site.persistAField(master, 5);
    world.runFor(30 * SECOND);
    long waitsAt = leaf.backlog.offset;
    relay.start();
    world.runFor(SECOND + SECOND / 4);
    leaf.replicaOf("nowhere");
    await(() -> relay.status().rolloutReady().ready());
    assertThat(relay.status().history().firstOffset()).isEqualTo(waitsAt + 1);
    relay.stop(SimulatedRelay.Ending.CRASH);
    leaf.replicaOf(relay.name());

    assertThat(startAgain()).isZero();
    assertThat(leaf.fullSyncs).isEqualTo(2);
  }

  @Test
  void aSiblingsOlderSnapshotIsTakenInPlaceOfAFork() {
    readyRelay(master);
    loseDisk("sibling relay0 " + Host.PORT);
    write(500);

    assertThat(startAgain()).isZero();
  }

  @Test
  void anOffsetInsideACommandIsGivenUp() {
    loseDisk();
    write(500);
    leaf.backlog.offset += 2;
    relay.start();
    world.runFor(SECOND + SECOND / 4);
    leaf.kill();

    await(() -> relay.status().rolloutReady().ready());

    assertThat(relay.status().history().firstOffset()).isGreaterThan(leaf.backlog.offset + 100);
    leaf(relay);
  }
}
