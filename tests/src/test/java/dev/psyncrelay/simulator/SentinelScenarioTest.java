package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.MILLI;
import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.simulator.ModelInformant.Belief;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** {@code sentinel-monitor} in virtual time. */
@AnyServer
class SentinelScenarioTest {
  private static final long LONG_ENOUGH = 300 * SECOND;

  private final SteeredSite<ModelSentinel> site = SteeredSite.withSentinels(1, 3);
  private final World world = site.world;
  private final SteeredRelay relay = site.steered;
  private final ModelRedis replica = site.servers.get(1);
  private final ModelSentinel first = site.informants.get(0);
  private final ModelSentinel second = site.informants.get(1);
  private final ModelSentinel third = site.informants.get(2);

  @AfterEach
  void close() throws IOException {
    site.close();
  }

  private List<String> logged(String text) {
    return relay.log().stream().filter(line -> line.contains(text)).toList();
  }

  @Test
  void anAnnouncedFailoverIsFollowedBeforeTheNextPollEvenAfterSentinelRestarts() {
    site.start();
    for (int round = 1; round <= 5; round++) {
      ModelRedis next = site.servers.get(round % 3);
      site.failOver(next, List.of(first));
      world.runFor(20 * MILLI);
      assertThat(relay.follows(next)).isTrue();

      site.awaitLeaf();
      first.setUp(false);
      first.setUp(true);
      world.runFor(2300 * MILLI);
    }
    assertThat(site.leaf.fullSyncs).isEqualTo(1);
    assertThat(first.connections()).isEqualTo(2);
  }

  @Test
  void aRefusedSubscriptionIsSeldomRetriedAndPollsFindTheMaster() {
    first.refusesSubscribers = true;
    site.start();
    world.runFor(LONG_ENOUGH);

    site.failOver(replica, List.of(first));

    site.awaitLeaf();
    assertThat(first.subscribeCalls).isBetween(5, 10);
  }

  @Test
  void anOldAddressIsNotPairedWithANewEpoch() {
    site.start();
    first.afterAddress = () -> first.belief = new Belief("b", 1);

    world.runFor(3 * SECOND);

    assertThat(relay.moves).containsExactly("a", "b");
  }

  @Test
  void aQuickStaleSentinelIsNotFollowedAtTheStartOrWhenItIsTheLastOneLeft() {
    site.failOver(replica, List.of(second));
    second.delayNanos = 500 * MILLI;
    third.frozen = true;
    site.start();

    second.setUp(false);
    world.runFor(LONG_ENOUGH);
    site.restart();
    world.runFor(LONG_ENOUGH);

    site.awaitLeaf();
    assertThat(relay.moves).containsExactly("b");
    assertThat(logged("sentinel1:")).singleElement().asString().contains("left out", "refused");
    assertThat(logged("sentinel2:")).singleElement().asString().contains("left out", "no answer");
  }

  @Test
  void aRestartedRelayStaysWhenSentinelsNameDifferentEmptyServers() {
    site.start();
    first.startEmpty("empty1");
    second.startEmpty("empty2");
    third.setUp(false);

    site.restart();
    world.runFor(LONG_ENOUGH);

    site.awaitLeaf();
    assertThat(relay.moves).containsExactly("a");
    assertThat(logged("name different masters")).hasSize(1);
  }

  @Test
  void aNewRelayWaitsUntilAMajorityAgrees() {
    first.startEmpty("empty");
    third.setUp(false);
    relay.start();
    world.runFor(LONG_ENOUGH);
    assertThat(relay.moves).isEmpty();

    third.setUp(true);

    site.await(() -> relay.follows(site.master));
    assertThat(logged("sentinel2:6379 answers again")).hasSize(1);
  }

  @Test
  void aFailoverWhileTheRelayWasDownCostsNoReload() {
    site.start();
    relay.stop(SimulatedRelay.Ending.CLEAN);
    site.failOver(replica, List.of(first, second));
    second.setUp(false);

    relay.start();

    site.awaitLeaf();
    assertThat(site.leaf.fullSyncs).isEqualTo(1);
  }

  @Test
  void aMistakenReplicaOfIsUndoneAfterHalfAMinute() {
    site.start();
    relay.relay.replicaOf("b");

    world.runFor(29 * SECOND);
    assertThat(relay.follows(replica)).isTrue();
    world.runFor(4 * SECOND);
    assertThat(relay.follows(site.master)).isTrue();
  }

  @Test
  void anUnknownNameIsLoggedOnceEvenAfterAnOutage() {
    site.informants.forEach(sentinel -> sentinel.masterName = "other");
    first.setUp(false);
    relay.start();
    world.runFor(LONG_ENOUGH);
    assertThat(logged("sentinel0:")).hasSize(1);

    first.setUp(true);
    world.runFor(LONG_ENOUGH);

    assertThat(logged("sentinel0:"))
        .hasSize(2)
        .last()
        .asString()
        .contains("No such master", "sentinel-monitor");
    assertThat(relay.moves).isEmpty();
  }

  @Test
  void aChangedPasswordIsUsedForPollsAndTheSubscription() {
    site.informants.forEach(sentinel -> sentinel.password = "new");
    relay.configure("sentinel-pass old");
    relay.start();
    world.runFor(LONG_ENOUGH);
    assertThat(logged("WRONGPASS")).hasSize(3);

    relay.configure("sentinel-pass new");

    site.await(() -> relay.follows(site.master) && first.connections() == 2);
  }

  @Test
  void aRestartedRelayIsNotMovedByAStaleMajority() {
    site.start();
    site.failOver(replica, List.of(first));
    site.awaitLeaf();
    first.setUp(false);

    site.restart();
    world.runFor(20 * SECOND);
    second.learn(site.truth());
    world.runFor(LONG_ENOUGH);

    site.awaitLeaf();
    assertThat(relay.moves).containsExactly("a", "b");
  }
}
