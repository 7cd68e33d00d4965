package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.MILLI;
import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.simulator.ModelInformant.Belief;
import java.io.IOException;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** {@code cluster-follow} in virtual time. */
@AnyServer
class ClusterScenarioTest {
  private static final long LONG_ENOUGH = 120 * SECOND;

  private final SteeredSite<ModelClusterNode> site = SteeredSite.withCluster(1);
  private final World world = site.world;
  private final SteeredRelay relay = site.steered;
  private final List<ModelClusterNode> configured = site.informants.subList(0, 3);
  private final List<ModelClusterNode> shard = site.informants.subList(3, 6);

  @AfterEach
  void close() throws IOException {
    site.close();
  }

  @Test
  void aRestartedRelayOutlivesItsConfiguredNodesAndFollowsACrashedMastersReplica() {
    site.start();
    configured.forEach(node -> node.setUp(false));
    site.restart();
    site.awaitLeaf();
    site.await(() -> Site.isCurrent(site.servers.get(2), site.master));

    site.master.kill();
    shard.get(0).setUp(false);
    world.runFor(15 * SECOND);
    site.failOver(site.servers.get(2), shard);

    site.awaitLeaf();
    assertThat(relay.moves).containsExactly("a", "c");
    assertThat(site.leaf.fullSyncs).isEqualTo(1);
  }

  @Test
  void otherShardsTellOfAFailoverThatTheOldMasterHasMissed() {
    site.start();
    shard.subList(1, 3).forEach(node -> node.frozen = true);

    site.failOver(site.servers.get(1), configured);
    site.awaitLeaf();
    configured.forEach(node -> node.setUp(false));
    site.restart();
    world.runFor(LONG_ENOUGH);

    assertThat(relay.moves).containsExactly("a", "b");
  }

  @Test
  void twoTakeoversAtOneEpochMoveNothingUntilTheClusterHasChosen() {
    site.start();
    relay.stop(SimulatedRelay.Ending.CLEAN);
    shard.get(1).learn(new Belief("b", 1));
    shard.get(2).learn(new Belief("c", 1));
    relay.start();
    world.runFor(LONG_ENOUGH);
    assertThat(relay.moves).containsExactly("a");

    shard.get(2).learn(new Belief("c", 2));
    world.runFor(2 * SECOND);

    assertThat(relay.moves).containsExactly("a", "c");
  }

  @Test
  void nodesThatStartedEmptyAndStandAloneAreNotFollowed() {
    site.start();
    shard.forEach(node -> node.setUp(false));
    configured.forEach(node -> node.startEmpty(node.name));

    site.restart();
    world.runFor(LONG_ENOUGH);

    site.awaitLeaf();
    assertThat(relay.moves).containsExactly("a");
    assertThat(relay.log()).anyMatch(line -> line.contains("know none of the relay's shard"));
  }

  @Test
  void anotherClusterDoesNotWinByAnsweringFirst() {
    site.start();
    shard.forEach(node -> node.delayNanos = 900 * MILLI);
    for (ModelClusterNode node : configured) {
      node.cluster = 1;
      node.learn(new Belief("c", 9));
    }

    site.restart();
    world.runFor(LONG_ENOUGH);

    assertThat(relay.moves).containsExactly("a");
  }

  @Test
  void aClusterThatWasBuiltAnewIsFollowedFromALowerEpoch() {
    site.failOver(site.servers.get(1), site.informants);
    site.start();

    for (ModelClusterNode node : site.informants) {
      node.cluster = 1;
      node.learn(new Belief("c", 0));
    }
    configured.get(0).startEmpty("x");
    world.runFor(LONG_ENOUGH);

    assertThat(relay.moves).containsExactly("b", "c");
  }

  @Test
  void anAnswerWithTooManyNodesIsRefused() {
    String lines =
        IntStream.range(0, 4000)
            .mapToObj("%040x h:1@1 master - 0 0 0 connected\n"::formatted)
            .collect(Collectors.joining());
    configured.forEach(node -> node.extraLines = lines);

    relay.start();
    world.runFor(SECOND / 2);

    assertThat(relay.moves).isEmpty();
    assertThat(relay.log()).singleElement().asString().contains("limit of 4,000 nodes");
  }

  /** The relay is told of every node, and none answers where it says that it does. */
  private void announceAddressesOutOfReach() {
    var nowhere = new ModelClusterNode(world, "nowhere", site.truth(), List.of(), List.of());
    nowhere.setUp(false);
    site.steered =
        new SteeredRelay(site.site, site.informants, "cluster-follow 5", site.informants);
    for (ModelClusterNode node : site.informants) {
      node.announcedPrefix = "inner-";
      site.steered.balancers.put("inner-" + node.name, Stream.generate(() -> nowhere).iterator());
    }
  }

  @Test
  void theAddressThatAnsweredStandsInForAnAnnouncedOneThatDoesNot() {
    announceAddressesOutOfReach();
    site.start();
    site.restart();
    site.awaitLeaf();

    site.failOver(site.servers.get(1), site.informants);

    site.awaitLeaf();
    assertThat(site.steered.moves).containsExactly("a", "b");
    assertThat(site.leaf.fullSyncs).isEqualTo(1);
  }

  @Test
  void aLoadBalancerDoesNotStandInForAnAnnouncedAddress() {
    announceAddressesOutOfReach();
    // The polls reach the shard's master, and every fifth connection another shard.
    site.steered.balancers.put(
        "a",
        IntStream.iterate(1, i -> i + 1)
            .mapToObj(i -> i % 5 == 0 ? configured.get(0) : shard.get(0))
            .iterator());

    site.steered.start();
    site.await(() -> site.steered.log().toString().contains("leads to several nodes"));
    world.runFor(LONG_ENOUGH);

    assertThat(site.steered.moves).containsOnly("inner-a");
  }
}
