package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * No leaf is sent a wrong command that a relay has made late. A model leaf fails the run if it is.
 */
@AnyServer
class HorizonScenarioTest extends Scenario {
  HorizonScenarioTest() {
    super(50_000, 120);
  }

  private void write() {
    master.write(5, List.of(site.nextWrite(0)));
    world.runFor(SECOND / 10);
  }

  /** Returns the offset just before the wrong command. */
  private long persistAField() {
    site.persistAField(master, 5);
    return master.backlog.offset
        - "*5 $8 HPERSIST $2 k1 $6 FIELDS $1 1 $1 f ".replace(" ", "\r\n").length();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void withNoNewerSnapshotALeafStopsBeforeTheCommandOnAnyRelay(boolean isNew) {
    SimulatedRelay first = readyRelay(master);
    SimulatedRelay second = readyRelay(master);
    ModelRedis leaf = leaf(first);
    leaf.save();
    leaf.start(!isNew, "nowhere");
    write();
    long before = persistAField();
    write();
    world.runFor(20 * SECOND);
    List.of(first, second).forEach(relay -> relay.replicaOf("nowhere"));

    for (SimulatedRelay relay : List.of(first, second)) {
      leaf.replicaOf(relay.name());
      world.runFor(30 * SECOND);
      assertThat(leaf.backlog.offset).isEqualTo(before);
      assertThat(leaf.isLinkUp()).isFalse();
      assertThat(relay.status().downstream().unsafeLeaves()).isOne();
    }

    second.replicaOf(master.name());
    awaitCurrent(leaf);
    assertThat(leaf.isSpoilt()).isFalse();
    assertThat(second.status().downstream().unsafeLeaves()).isZero();
    await(() -> first.status().downstream().unsafeLeaves() == 0);
  }

  @ParameterizedTest
  @CsvSource({"3, false, 1", "8, false, 2", "8, true, 2"})
  void anOutageAndALeafsGapAddUp(int outageSeconds, boolean restartsAgain, int fullSyncs) {
    SimulatedRelay relay = readyRelay(master);
    ModelRedis leaf = leaf(relay);
    write();
    leaf.replicaOf("nowhere");
    relay.stop(SimulatedRelay.Ending.CRASH);
    persistAField();
    world.runFor(outageSeconds * SECOND);
    relay.start();
    world.runFor(2 * SECOND);
    if (restartsAgain) {
      relay.stop(SimulatedRelay.Ending.CRASH);
      relay.start();
    }
    world.runFor(2 * SECOND);

    leaf.replicaOf(relay.name());
    awaitCurrent(leaf);

    assertThat(leaf.fullSyncs).isEqualTo(fullSyncs);
  }

  @ParameterizedTest
  @CsvSource({"3, 1", "20, 2"})
  void aLowerRelayKnowsThatItsCatchUpIsOld(int outageSeconds, int fullSyncs) {
    SimulatedRelay upper = readyRelay(master);
    ModelRedis leaf = leaf(readyRelay(upper));
    write();
    upper.stop(SimulatedRelay.Ending.CRASH);
    persistAField();
    world.runFor(outageSeconds * SECOND);

    upper.start();
    awaitCurrent(leaf);

    assertThat(leaf.fullSyncs).isEqualTo(fullSyncs);
  }

  @Test
  void whatWasWrittenDuringAFetchThatFailedIsCheckedToo() {
    SimulatedRelay relay = readyRelay(master, "repl-timeout 25", "repl-diskless-sync-delay 0");
    master.write(0, List.of(List.of("PUBLISH", "news", "old")));
    world.runFor(SECOND);
    master.nextSaveHangs = true;
    ModelRedis leaf = site.redis("leaf", relay, 500);
    world.runFor(2 * SECOND);
    persistAField();

    awaitCurrent(leaf);

    assertThat(leaf.isSpoilt()).isFalse();
  }

  @Test
  void aLeafThatIsSlowByItselfIsNotReloaded() {
    ModelRedis leaf = leaf(readyRelay(master, "repl-timeout 60"));
    site.network.connections().stream()
        .filter(link -> link.from.equals(leaf.name()))
        .forEach(link -> link.stall(20 * SECOND));
    persistAField();

    awaitCurrent(leaf);

    assertThat(leaf.fullSyncs).isOne();
  }

  @Test
  void aLogThatCannotBeReadDoesNotPass() {
    SimulatedRelay relay = readyRelay(master);
    ModelRedis leaf = leaf(relay);
    leaf.replicaOf("nowhere");
    persistAField();
    world.runFor(20 * SECOND);

    relay.process().failReadsFor(20 * SECOND);
    leaf.replicaOf(relay.name());
    awaitCurrent(leaf);

    assertThat(leaf.isSpoilt()).isFalse();
    assertThat(leaf.fullSyncs).isEqualTo(2);
  }

  @ParameterizedTest
  @CsvSource({"__sentinel__:hello, 1", "news, 2"})
  void onlyAnotherMessageThanSentinelsCostsAFetch(String channel, int forks) {
    SimulatedRelay relay = readyRelay(master);
    master.write(0, List.of(List.of("PUBLISH", channel, "text")));
    world.runFor(SECOND);

    leaf(relay);

    assertThat(master.forks).isEqualTo(forks);
    assertThat(world.trace().contains("on demand: the log holds PUBLISH")).isEqualTo(forks == 2);
  }
}
