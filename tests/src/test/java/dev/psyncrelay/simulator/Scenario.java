package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.AfterEach;

/** A site with one master, for tests that play out chosen events in virtual time. */
abstract class Scenario {
  final Site site = new Site(1);
  final World world = site.world;
  final ModelRedis master;
  private final int patienceSeconds;

  Scenario(int masterBacklogBytes, int patienceSeconds) {
    master = site.redis("master", null, masterBacklogBytes);
    this.patienceSeconds = patienceSeconds;
  }

  @AfterEach
  final void close() throws IOException {
    site.close();
  }

  final SimulatedRelay readyRelay(Host upstream, String... directives) {
    SimulatedRelay relay = site.relay(upstream, false, List.of(directives));
    await(() -> relay.status().rolloutReady().ready());
    return relay;
  }

  final ModelRedis leaf(SimulatedRelay relay) {
    ModelRedis leaf = site.redis("leaf" + site.servers.size(), relay, 500);
    awaitCurrent(leaf);
    return leaf;
  }

  final void awaitCurrent(ModelRedis leaf) {
    await(() -> Site.isCurrent(leaf, master));
  }

  final void await(BooleanSupplier condition) {
    assertThat(world.runUntil(patienceSeconds * SECOND, condition))
        .as(() -> world.trace() + "\n" + site.describe())
        .isTrue();
  }
}
