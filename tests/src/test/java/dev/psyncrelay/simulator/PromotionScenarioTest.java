package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import org.junit.jupiter.api.Test;

/** What a relay says of a failover that nobody has told it about. */
@AnyServer
class PromotionScenarioTest extends Scenario {
  PromotionScenarioTest() {
    super(100_000, 60);
  }

  @Test
  void aPromotedReplicaIsNamedButNotFollowed() {
    ModelRedis replica = site.redis("replica", master, 100_000);
    awaitCurrent(replica);
    SimulatedRelay relay = readyRelay(master);
    master.kill();
    world.runFor(20 * SECOND);
    assertThat(relay.status().upstream().problem()).doesNotContain("promoted");

    replica.promote();

    await(() -> relay.status().upstream().problem().contains("run REPLICAOF replica 6379"));
    assertThat(relay.status().fetch().sources()).singleElement().matches(source -> !source.fit());
    assertThat(relay.status().upstream().master().host()).isEqualTo("master");

    relay.replicaOf("replica");
    await(() -> relay.status().linkUp());
    assertThat(relay.status().upstream().problem()).isEmpty();
  }
}
