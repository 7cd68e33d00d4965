package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

/** Leaves are fed from the write buffer, whatever the disk is doing. */
class BufferScenarioTest extends Scenario {
  BufferScenarioTest() {
    super(100_000, 90);
  }

  @Test
  void leavesNoticeNothingOfAStallWhileTheBufferHasRoom() {
    SimulatedRelay relay = readyRelay(master);
    ModelRedis leaf = leaf(relay);

    writeEverySecond(20);
    duringStall(
        relay,
        () -> {
          assertThat(leaf.isLinkUp()).isTrue();
          assertThat(leaf.backlog.offset).isGreaterThan(master.backlog.offset - 200);
          assertThat(relay.status().disk().stalled()).isTrue();
        });

    await(() -> !relay.status().disk().stalled());
  }

  @Test
  void aFullBufferIsAnOutageAndLosesNothing() {
    SimulatedRelay relay = readyRelay(master, "write-buffer-size 2kb");
    ModelRedis leaf = leaf(relay);

    writeEverySecond(20);
    duringStall(
        relay,
        () -> {
          assertThat(leaf.isLinkUp()).isFalse();
          assertThat(relay.status().linkUp()).isFalse();
        });

    awaitCurrent(leaf);
  }

  /** The simulated relay fails the test if it gives the leaf older data. */
  @Test
  void aRelayThatDiesBehindItsLeafRollsNobodyBack() {
    SimulatedRelay relay = readyRelay(master);
    ModelRedis leaf = leaf(relay);

    writeEverySecond(20);
    duringStall(relay, () -> relay.stop(SimulatedRelay.Ending.CRASH));
    relay.start();

    assertThat(relay.status().history().lastOffset()).isLessThan(leaf.backlog.offset - 2000);
    awaitCurrent(leaf);
  }

  @Test
  void aFailedWriteTakesTheLinkDownAndTheBufferIsStillServed() {
    SimulatedRelay relay = readyRelay(master);
    ModelRedis leaf = leaf(relay);

    relay.volume().fill();
    write();
    await(() -> !relay.status().linkUp());
    assertThat(relay.status().disk().errors()).isPositive();
    world.runFor(20 * SECOND);
    ModelRedis newLeaf = site.redis("newLeaf", relay, 500);
    await(() -> newLeaf.backlog.offset == relay.status().history().lastOffset());

    relay.volume().mend();
    write();
    awaitCurrent(leaf);
  }

  @Test
  void whileClientsWaitEachWriteIsAcknowledgedUnasked() {
    SimulatedRelay relay = readyRelay(master);
    master.requestAcks();
    assertThat(acknowledgedAtOnce(relay, 8)).isEqualTo(8);

    world.runFor(SECOND);
    assertThat(acknowledgedAtOnce(relay, 8)).as("only by a heartbeat").isLessThan(2);
  }

  private int acknowledgedAtOnce(SimulatedRelay relay, int writes) {
    int acknowledged = 0;
    for (int i = 0; i < writes; i++) {
      write();
      long offset = master.backlog.offset;
      world.runFor(SECOND / 10);
      acknowledged += relay.status().upstream().ackedOffset() >= offset ? 1 : 0;
    }
    return acknowledged;
  }

  private void write() {
    master.write(0, List.of(site.nextWrite(200)));
  }

  private void writeEverySecond(int seconds) {
    for (int i = 1; i <= seconds; i++) {
      world.after(i * SECOND, this::write);
    }
  }

  /** A blocked call runs the world from inside itself, so the step is scheduled beforehand. */
  private void duringStall(SimulatedRelay relay, Runnable step) {
    relay.process().stallDisk(30 * SECOND, false);
    world.after(25 * SECOND, step);
    world.runFor(31 * SECOND);
  }
}
