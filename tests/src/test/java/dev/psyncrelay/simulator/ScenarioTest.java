package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.monitoring.status.ForkReason;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Decisions that depend on time or on order, each played out in virtual time. */
@AnyServer
class ScenarioTest extends Scenario {
  private static final List<List<String>> HPERSIST =
      List.of(List.of("HPERSIST", "k1", "FIELDS", "1", "f"));

  ScenarioTest() {
    super(500, 120);
  }

  private SimulatedRelay relay(String... directives) {
    return readyRelay(master, directives);
  }

  private void write(int count) {
    for (int i = 0; i < count; i++) {
      master.write(5, List.of(site.nextWrite(0)));
    }
    world.runFor(SECOND / 10);
  }

  @ParameterizedTest
  @CsvSource({"5, yes, 1", "20, yes, 2", "20, no, 1"})
  void aLeafResumesAcrossTheClockOnlyAfterAShortGap(int seconds, String check, int fullSyncs) {
    SimulatedRelay relay = relay("replay-check " + check);
    ModelRedis leaf = leaf(relay);
    leaf.replicaOf("nowhere");
    master.write(5, HPERSIST);
    world.runFor(seconds * SECOND);

    leaf.replicaOf(relay.name());

    awaitCurrent(leaf);
    assertThat(leaf.fullSyncs).isEqualTo(fullSyncs);
  }

  @ParameterizedTest
  @CsvSource({"3, 1", "30, 2"})
  void whatWasWrittenWhileTheRelayWasDownIsAsOldAsTheOutage(int seconds, int fullSyncs) {
    SimulatedRelay relay = relay();
    ModelRedis leaf = leaf(relay);
    write(1);
    relay.stop(SimulatedRelay.Ending.CRASH);
    master.write(5, HPERSIST);
    world.runFor(seconds * SECOND);

    relay.start();

    awaitCurrent(leaf);
    assertThat(leaf.fullSyncs).isEqualTo(fullSyncs);
  }

  @Test
  void leavesThatGatherShareOneFetchFromALeaf() {
    SimulatedRelay relay =
        relay("snapshot-max-replay 100", "full-sync-max-concurrent 1", "snapshot-discover leaves");
    ModelRedis source = leaf(relay);
    write(20);

    List<ModelRedis> wave =
        IntStream.range(0, 5).mapToObj(i -> site.redis("new" + i, relay, 500)).toList();

    wave.forEach(this::awaitCurrent);
    assertThat(source.forks).isEqualTo(1);
    assertThat(master.forks).isEqualTo(1);
  }

  @Test
  void aSourceThatHangsIsRested() {
    SimulatedRelay relay = relay("snapshot-discover leaves");
    ModelRedis hung = leaf(relay);
    site.network.part(relay.name(), hung.name(), 20 * SECOND);

    relay.coordinator().refreshSnapshot(false);

    await(() -> master.forks == 2);
    assertThat(relay.status().fetch().sources())
        .singleElement()
        .matches(source -> !source.fit() && source.why().contains("does not answer"));
    assertThat(relay.status().fetch().masterForksByReason()).containsEntry(ForkReason.NONE_FIT, 1L);
  }

  @Test
  void fetchesThatFailBackOff() {
    SimulatedRelay relay = relay("snapshot-max-replay 100", "repl-diskless-sync-delay 0");
    write(20);
    relay.volume().fill();
    ModelRedis leaf = site.redis("leaf", relay, 500);
    for (int second = 0; second < 60; second++) {
      world.runFor(SECOND);
      leaf.start(false, relay.name());
    }

    assertThat(master.forks).isBetween(2, 8);
  }

  @Test
  void aRolloutOfSiblingsCostsNoForkAndNoReload() {
    String[] siblings = {"sibling relay0 6379", "sibling relay1 6379"};
    List<SimulatedRelay> relays = List.of(relay(siblings), relay(siblings));
    List<ModelRedis> leaves = relays.stream().map(this::leaf).toList();
    for (SimulatedRelay relay : relays) {
      relay.stop(SimulatedRelay.Ending.CLEAN);
      write(100);
      relay.start();
      await(() -> relay.status().rolloutReady().ready());
      assertThat(relay.status().upstream().via()).isEmpty();
    }

    leaves.forEach(this::awaitCurrent);
    assertThat(leaves).allMatch(leaf -> leaf.fullSyncs == 1);
    assertThat(master.forks).isEqualTo(1);
  }

  @Test
  void aSiblingOnAWipedMasterMisleadsNobody() {
    SimulatedRelay other = relay();
    SimulatedRelay relay = relay("sibling relay0 6379");
    ModelRedis leaf = leaf(relay);
    write(5);
    String id = master.backlog.id;
    site.network.part(relay.name(), master.name(), 1000 * SECOND);

    master.start(false, null);
    world.runFor(120 * SECOND);

    assertThat(other.status().history().replicationId()).isEqualTo(master.backlog.id);
    assertThat(leaf.backlog.id).isEqualTo(id);
    assertThat(leaf.isLinkUp()).isFalse();
    assertThat(leaf.data.size()).isPositive();
  }

  @Test
  void aRelayThatCannotCatchUpWithItsSiblingServesNobody() {
    SimulatedRelay ahead = relay();
    SimulatedRelay relay = relay("sibling relay0 6379", "write-buffer-size 1kb");
    relay.stop(SimulatedRelay.Ending.CLEAN);
    write(100);
    master.kill();
    relay.start();
    relay.volume().fill();
    ModelRedis leaf = site.redis("leaf", relay, 500);

    world.runFor(30 * SECOND);

    assertThat(leaf.fullSyncs).isZero();
    assertThat(relay.status().readiness().ready()).isFalse();
    relay.volume().mend();
    await(() -> leaf.backlog.offset == ahead.status().history().lastOffset());
  }

  @Test
  void theWipeGuardHoldsAnEmptyMasterUntilItIsAccepted() {
    SimulatedRelay relay = relay("wipe-guard 50");
    ModelRedis leaf = leaf(relay);
    write(20);

    master.start(false, null);

    await(() -> relay.status().hold() != null && !leaf.isLinkUp());
    assertThat(leaf.data.size()).isPositive();
    assertThat(relay.coordinator().acceptHeldHistory())
        .satisfies(accepted -> await(accepted::isDone));
    awaitCurrent(leaf);
  }

  @Test
  void aHistoryWithNoSnapshotDoesNotContinueFromTheRdbOfAFlush() {
    ModelRedis leaf = site.redis("leaf", master, 500);
    awaitCurrent(leaf);
    write(5);
    leaf.writable = true; // So that it is no source.
    SimulatedRelay relay = site.relay(master, false, List.of());
    await(() -> relay.status().history() != null);
    // It selects the database, and adds no key that the log could show.
    master.write(5, List.of(List.of("DEL", "absent")));
    world.runFor(SECOND / 10);
    assertThat(relay.status().history().snapshot()).isNull();
    relay.stop(SimulatedRelay.Ending.CLEAN);
    leaf.replicaOf("nowhere");
    master.write(5, List.of(List.of("FLUSHALL")));
    master.start(true, null);

    relay.start();
    leaf.replicaOf(relay.name());

    awaitCurrent(leaf);
    assertThat(leaf.fullSyncs).isEqualTo(2);
  }

  @Test
  void aDamagedLogIsNoProofThatTheHistoryHeldNoKeys() {
    master.write(5, List.of(List.of("FLUSHALL")));
    SimulatedRelay relay = relay();
    ModelRedis leaf = leaf(relay);
    write(5);
    awaitCurrent(leaf);
    relay.replicaOf("nowhere");
    world.runFor(3 * SECOND);
    relay
        .volume()
        .damage(
            Stream.generate(() -> relay.volume().anySpot(world.random))
                .limit(1000)
                .flatMap(Optional::stream)
                .filter(spot -> spot.file().toString().endsWith(".log"))
                .findFirst()
                .orElseThrow());
    master.write(5, List.of(List.of("FLUSHALL")));
    master.start(true, null);

    relay.replicaOf(master.name());

    awaitCurrent(leaf);
    assertThat(leaf.data.size()).isZero();
  }

  @Test
  void aRewindFromAnotherBranchDoesNotEndAtTheRdbOfAFlush() {
    SimulatedRelay relay = relay();
    ModelRedis leaf = leaf(relay);
    ModelRedis promoted = site.redis("promoted", master, 500);
    awaitCurrent(promoted);
    write(5);
    promoted.promote();
    relay.replicaOf(promoted.name());
    promoted.write(5, List.of(site.nextWrite(0)));
    await(() -> Site.isCurrent(leaf, promoted));
    master.write(5, List.of(List.of("FLUSHALL")));
    master.start(true, null);

    relay.replicaOf(master.name());

    awaitCurrent(leaf);
    assertThat(leaf.data.size()).isZero();
  }
}
