package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.monitoring.status.FetchStatus;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Which server gives a snapshot, and what happens when it fails. */
@AnyServer
class SourceScenarioTest extends Scenario {
  SourceScenarioTest() {
    super(50_000, 200);
  }

  private ModelRedis replica(String name) {
    ModelRedis replica = site.redis(name, master, 50_000);
    awaitCurrent(replica);
    return replica;
  }

  private void refresh(SimulatedRelay relay, boolean fromMaster) {
    long takenAt = relay.status().history().snapshot().takenAtMillis();
    world.runFor(SECOND);
    assertThat(relay.coordinator().refreshSnapshot(fromMaster)).isEmpty();
    await(
        () ->
            relay.status().history().snapshot().takenAtMillis() > takenAt
                && relay.status().fetch().running() == null);
  }

  @ParameterizedTest
  @CsvSource({"replicas, 0, master", "leaves, 1, leaf"})
  void aLeafIsAskedOnlyOnRequest(String discover, int leafForks, String origin) {
    SimulatedRelay relay = readyRelay(master, "snapshot-discover " + discover);
    ModelRedis leaf = leaf(relay);

    refresh(relay, false);
    relay.stop(SimulatedRelay.Ending.CLEAN);
    relay.start();

    assertThat(leaf.forks).isEqualTo(leafForks);
    assertThat(relay.status().history().snapshot().origin()).isEqualTo(origin);
  }

  @Test
  void aLeafsSnapshotDoesNotPassToARelayThatTakesNone() {
    SimulatedRelay upper = readyRelay(master, "snapshot-discover leaves");
    leaf(upper);
    refresh(upper, false);

    readyRelay(upper);

    assertThat(upper.status().history().snapshot().origin()).isEqualTo("master");
  }

  @ParameterizedTest
  @CsvSource({"0, ''", "20000, replica:6379"})
  void afterASyncFromAReplicaTheLinkShowsUpOnceTheMasterIsJoinedOrOutOfReach(
      long frozenMillis, String via) {
    ModelRedis replica = replica("replica");
    SimulatedRelay relay = site.relay(master, false, List.of());
    runFinely(() -> replica.forks > 0);
    site.network.freeze(master.name(), frozenMillis * World.MILLI);
    runFinely(() -> relay.status().upstream().state() == UpstreamStatus.State.STREAMING);

    assertThat(relay.status().upstream().via()).as(world::trace).isEqualTo(via);
  }

  private void runFinely(BooleanSupplier until) {
    for (int i = 0; i < 10_000 && !until.getAsBoolean(); i++) {
      world.runFor(World.MILLI);
    }
    assertThat(until.getAsBoolean()).isTrue();
  }

  @Test
  void aReplicaWithOtherKeysIsRefusedAndShown() {
    replica("edited").edit(false);

    SimulatedRelay relay = readyRelay(master);

    assertThat(master.forksForRelays).isOne();
    assertThat(relay.status().fetch().sources())
        .singleElement()
        .matches(FetchStatus.Source::differs);
  }

  @Test
  void afterOneReplicaDiesInItsSaveNoOtherForks() {
    SimulatedRelay relay = readyRelay(master);
    List<ModelRedis> replicas = List.of(replica("one"), replica("two"), replica("three"));
    replicas.forEach(replica -> replica.duringNextSave = replica::kill);

    refresh(relay, false);

    assertThat(replicas).filteredOn(replica -> replica.forks > 0).hasSize(1);
    assertThat(master.forksForRelays).isEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(strings = {"snapshot-discover replicas", "snapshot-source hung 6379"})
  void aSaveThatHangsInAFirstSyncIsGivenUp(String directive) {
    replica("hung").nextSaveHangs = true;

    SimulatedRelay relay = readyRelay(master, "repl-timeout 15", directive);

    assertThat(relay.status().fetch().failures()).isPositive();
    assertThat(world.trace()).contains("its save has made no progress for 15 s");
  }

  @Test
  void aLeafThatWaitsForANamedSourceThatHangsGetsTheMastersSnapshot() {
    ModelRedis hung = replica("hung");
    SimulatedRelay relay = readyRelay(master, "repl-timeout 15", "snapshot-source hung 6379");
    master.write(0, List.of(List.of("PUBLISH", "news", "old")));
    world.runFor(SECOND);
    hung.nextSaveHangs = true;

    leaf(relay);

    assertThat(List.of(hung.forks, master.forksForRelays)).containsExactly(2, 1);
  }

  @Test
  void aDoubtStaysWithItsHistoryUntilTheOperatorDropsIt() {
    ModelRedis promoted = replica("promoted");
    ModelRedis other = replica("other");
    SimulatedRelay relay = readyRelay(master);
    promoted.writable = true;
    promoted.promote();
    other.replicaOf(promoted.name());
    master.write(5, List.of(site.nextWrite(0)));
    world.runFor(SECOND);
    relay.replicaOf(promoted.name());
    await(
        () ->
            relay.status().history().replicationId().equals(promoted.backlog.id)
                && relay.status().linkUp());
    relay.stop(SimulatedRelay.Ending.CRASH);
    relay.start();
    await(() -> relay.status().linkUp());
    int forksOfOther = other.forks;

    refresh(relay, false);
    assertThat(relay.status().fetch().masterOnly()).isTrue();
    refresh(relay, true);
    assertThat(other.forks).isEqualTo(forksOfOther);

    refresh(relay, false);
    assertThat(other.forks).isEqualTo(forksOfOther + 1);
  }

  @Test
  void theOperatorGetsTheMastersOwnSnapshotThroughARelayAbove() {
    ModelRedis replica = replica("replica");
    SimulatedRelay lower = readyRelay(readyRelay(master));

    refresh(lower, true);

    assertThat(List.of(replica.forks, master.forksForRelays)).containsExactly(1, 1);
    assertThat(lower.status().history().snapshot().origin()).isEqualTo("master");
  }

  @Test
  void theSourcesOwnDelayCountsTowardsTheRelays() {
    SimulatedRelay relay = readyRelay(master, "repl-diskless-sync-delay 5");
    master.write(0, List.of(List.of("PUBLISH", "news", "old")));
    world.runFor(SECOND);
    long started = world.nanos();

    site.redis("leaf", relay, 500);
    await(() -> master.forksForRelays == 2);

    // The model says that it waits 2 s.
    assertThat(world.nanos() - started).isBetween(3 * SECOND, 4 * SECOND);
  }
}
