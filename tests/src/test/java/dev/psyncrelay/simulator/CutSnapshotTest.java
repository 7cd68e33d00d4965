package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.MILLI;
import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.monitoring.status.FetchStatus;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** How long a relay waits for the rest of a snapshot, in virtual time. */
@AnyServer
class CutSnapshotTest extends Scenario {
  private SimulatedRelay above;

  CutSnapshotTest() {
    super(500, 900);
  }

  @BeforeEach
  void storeASnapshot() {
    master.write(5, List.of(site.nextWrite(20_000)));
    above = readyRelay(master);
  }

  @ParameterizedTest
  @CsvSource({"300, 0", "700, 1"})
  void aFirstSnapshotOutlastsAnOutageOfUpToTenMinutes(int seconds, int failures) {
    SimulatedRelay below = site.relay(above, false, List.of());
    atTheFirstCut(below, () -> stopAboveFor(seconds));
    await(() -> below.status().rolloutReady().ready());
    assertThat(below.status().fetch().failures()).isEqualTo(failures);
    assertThat(below.status().fetch().resumes()).isEqualTo(1 - failures);
    awaitCurrent(site.redis("leaf", below, 500));
  }

  @ParameterizedTest
  @CsvSource({"20, 0", "40, 1"})
  void aRefreshIsGivenUpAfterReplTimeout(int seconds, int failures) {
    SimulatedRelay below = readyRelay(above, "repl-timeout 30");
    master.write(5, List.of(site.nextWrite(0)));
    atTheFirstCut(below, () -> stopAboveFor(seconds));
    below.coordinator().refreshSnapshot(false);
    world.runFor(60 * SECOND);
    assertThat(below.status().fetch().resumes()).isEqualTo(1 - failures);
    assertThat(below.status().fetch().running()).isNull();
  }

  @Test
  void aStreamThatWasToFollowTheSnapshotGetsANewLink() {
    site.network.refusesRdbOnly = true;
    SimulatedRelay below = site.relay(above, false, List.of());
    atTheFirstCut(below, () -> master.write(5, List.of(site.nextWrite(0))));
    awaitCurrent(site.redis("leaf", below, 500));
    assertThat(world.trace()).contains("relay0:6379 over one link");
    assertThat(below.status().fetch().resumes()).isOne();
    assertThat(below.status().fetch().failures()).isZero();
  }

  @Test
  void aSiblingThatDiesIsNotWaitedForLong() {
    SimulatedRelay relay = site.relay(master, false, List.of("sibling relay0 6379"));
    atTheFirstCut(relay, () -> stopAboveFor(1000));
    long started = world.nanos();
    await(() -> master.forks == 2);

    assertThat(world.nanos() - started).isLessThan(15 * SECOND);
    await(() -> relay.status().rolloutReady().ready());
  }

  /** The relay's wait blocks the test, so what happens during it is set up beforehand. */
  private void atTheFirstCut(SimulatedRelay receiver, Runnable event) {
    site.network.snapshotCutChance = 1;
    FetchStatus.Running fetch = receiver.status().fetch().running();
    if (fetch != null && fetch.bytes() > 0) {
      site.network.snapshotCutChance = 0;
      event.run();
    } else {
      world.after(MILLI / 2, () -> atTheFirstCut(receiver, event));
    }
  }

  private void stopAboveFor(int seconds) {
    above.stop(SimulatedRelay.Ending.CLEAN);
    world.after(seconds * SECOND, above::start);
  }
}
