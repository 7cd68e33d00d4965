package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** What siblings do for each other with no fault in play. */
@AnyServer
class SiblingScenarioTest extends Scenario {
  private static final List<String> SIBLINGS =
      List.of("sibling relay0 6379", "sibling relay1 6379", "sibling relay2 6379");

  SiblingScenarioTest() {
    super(50_000, 200);
  }

  private List<SimulatedRelay> startTogether(int count) {
    List<SimulatedRelay> relays =
        IntStream.range(0, count).mapToObj(i -> site.relay(master, false, SIBLINGS)).toList();
    await(() -> relays.stream().allMatch(relay -> relay.status().rolloutReady().ready()));
    return relays;
  }

  @Test
  void relaysThatStartTogetherCostOneFork() {
    master.isNew = true;
    startTogether(3);

    assertThat(master.forks).isOne();
  }

  @Test
  void aSiblingIsStillWaitedForWhenItsLinkComesUpAfterItsSnapshot() {
    List<SimulatedRelay> relays =
        IntStream.range(0, 2).mapToObj(i -> site.relay(master, false, SIBLINGS)).toList();
    await(() -> master.forks == 1);
    SimulatedRelay first =
        relays.stream()
            .min(Comparator.comparing(relay -> relay.info().get("run_id")))
            .orElseThrow();
    site.network.part(first.name(), master.name(), 12_100 * World.MILLI);
    site.world.runFor(11 * World.SECOND);
    await(() -> first.info().get("master_sync_in_progress").equals("0"));
    site.network.part(first.name(), master.name(), 3 * World.SECOND);
    List.copyOf(site.network.connections()).stream()
        .filter(link -> link.from.equals(first.name()))
        .forEach(Connection::cut);

    await(() -> relays.stream().allMatch(relay -> relay.status().rolloutReady().ready()));

    assertThat(master.forks).isOne();
  }

  @Test
  void leavesBehindOneAddressEvenOutWithNoReload() {
    List<SimulatedRelay> relays = startTogether(2);
    var behind = new ArrayList<>(relays.subList(0, 1));
    site.network.addAddress("service", behind);
    List<ModelRedis> leaves =
        IntStream.range(0, 10).mapToObj(i -> site.redis("leaf" + i, master, 500)).toList();
    leaves.forEach(leaf -> leaf.start(false, "service"));
    leaves.forEach(this::awaitCurrent);

    behind.add(relays.get(1));
    await(() -> relays.stream().allMatch(relay -> relay.status().leaves().size() == 5));
    long moves = moves(relays);
    world.runFor(300 * SECOND);

    assertThat(moves(relays)).isEqualTo(moves);
    assertThat(leaves).allMatch(leaf -> leaf.fullSyncs == 1 && Site.isCurrent(leaf, master));
  }

  @Test
  void leavesThatNameOneRelayAreSoonLeftAlone() {
    List<SimulatedRelay> relays = startTogether(2);
    List<ModelRedis> leaves = IntStream.range(0, 10).mapToObj(i -> leaf(relays.get(0))).toList();

    world.runFor(550 * SECOND);

    assertThat(moves(relays)).isBetween(1L, 6L);
    assertThat(leaves).allMatch(leaf -> leaf.fullSyncs == 1);
  }

  private static long moves(List<SimulatedRelay> relays) {
    return relays.stream()
        .mapToLong(relay -> relay.status().downstream().drops().get(DropReason.SPREAD))
        .sum();
  }
}
