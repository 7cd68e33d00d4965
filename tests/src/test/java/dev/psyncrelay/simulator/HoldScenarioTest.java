package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.MILLI;
import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.replication.serve.WrittenKeys;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** What the relay does for {@code compare}, in virtual time. */
@AnyServer
class HoldScenarioTest extends Scenario {
  private static final String TOOL = "tool";
  private static final long MOMENT = 200 * MILLI;

  private final SimulatedRelay relay = readyRelay(master);
  private final ModelRedis leaf = leaf(relay);
  private final Holds holds = relay.coordinator().holds();
  private final long id = holds.servers().get(0).id();

  HoldScenarioTest() {
    super(500, 120);
    world.runFor(3 * SECOND);
  }

  private <T> T resultOf(CompletableFuture<T> step) {
    await(step::isDone);
    return step.join();
  }

  private void hold() {
    assertThat(resultOf(holds.begin(TOOL, id))).isEmpty();
  }

  private long write() {
    master.write(5, List.of(site.nextWrite(0)));
    return master.backlog.offset;
  }

  @Test
  void aHeldLeafStopsAtTheOffsetAndGoesOnWhenItsHolderLeaves() {
    hold();
    long first = write();
    long second = write();
    world.runFor(MOMENT);
    assertThat(leaf.backlog.offset).isLessThan(first);

    assertThat(resultOf(holds.advance(TOOL, id, first))).isEmpty();
    assertThat(resultOf(holds.advance(TOOL, id, first - 1))).isPresent();
    assertThat(resultOf(holds.advance("another", id, second))).isPresent();
    assertThat(resultOf(holds.begin("another", id))).isPresent();
    holds.releaseAll("another");
    world.runFor(MOMENT);
    assertThat(leaf.backlog.offset).isEqualTo(first);

    holds.releaseAll(TOOL);
    world.runFor(MOMENT);
    assertThat(leaf.backlog.offset).isGreaterThanOrEqualTo(second);
    assertThat(leaf.fullSyncs).isEqualTo(1);
  }

  @Test
  void holdsThatFollowEachOtherDelayNoWriteForLongerThanOneDoes() {
    for (int round = 0; round < 15; round++) {
      hold();
      long written = write();
      long deadline = world.nanos() + Holds.LONGEST.toNanos() + MOMENT;
      while (leaf.backlog.offset < written) {
        assertThat(world.nanos()).isLessThan(deadline);
        resultOf(holds.begin(TOOL, id));
        world.runFor(MILLI);
      }
      holds.release(TOOL, id);
    }
  }

  @Test
  void aHoldDoesNotLetALeafPassWhatItMustNotRun() {
    hold();
    master.write(5, List.of(site.nextSlotDrop()));
    long dropped = master.backlog.offset;
    world.runFor(MOMENT / 2);

    CompletableFuture<Optional<String>> advance = holds.advance(TOOL, id, dropped);

    await(() -> leaf.fullSyncs > 1 || leaf.backlog.offset >= dropped);
    assertThat(leaf.fullSyncs).isEqualTo(2);
    assertThat(resultOf(advance)).isPresent();
  }

  @Test
  void theLogTellsWhichKeysWereWrittenBetweenTwoOffsets() {
    master.write(5, List.of(List.of("APPEND", "k1", "x")));
    long after = master.backlog.offset;
    master.write(5, List.of(List.of("APPEND", "k2", "x")));
    long through = master.backlog.offset;
    master.write(5, List.of(List.of("APPEND", "k3", "x")));
    awaitCurrent(leaf);

    WrittenKeys keys = resultOf(relay.coordinator().writtenKeys(master.backlog.id, after, through));

    assertThat(List.of("k1", "k2", "k3"))
        .filteredOn(key -> keys.includes(key.getBytes(StandardCharsets.UTF_8)))
        .containsExactly("k2");
  }
}
