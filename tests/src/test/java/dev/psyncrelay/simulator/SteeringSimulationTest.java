package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.MILLI;
import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.LongFunction;
import org.junit.jupiter.api.Test;

/**
 * Random failovers and faults of Sentinels and cluster nodes. The relay must move only forwards
 * through the real masters, and end at the last. {@code -Dsteering.runs=N} sets how many runs there
 * are, and {@code -Dsteering.seed=N} replays one or starts from there.
 */
@AnyServer
class SteeringSimulationTest {
  private static final int STEPS = 30;

  @Test
  void sentinelsSteerOnlyForwards() throws IOException {
    simulate(seed -> SteeredSite.withSentinels(seed, 3));
  }

  @Test
  void clusterNodesSteerOnlyForwards() throws IOException {
    simulate(SteeredSite::withCluster);
  }

  private static <I extends ModelInformant> void simulate(LongFunction<SteeredSite<I>> sites)
      throws IOException {
    Long given = Long.getLong("steering.seed");
    long first = given == null ? 0 : given;
    int runs = Integer.getInteger("steering.runs", given == null ? 25 : 1);
    for (long seed = first; seed < first + runs; seed++) {
      try (SteeredSite<I> site = sites.apply(seed)) {
        try {
          new Run<>(site).play();
        } catch (AssertionError | RuntimeException e) {
          throw new AssertionError("-Dsteering.seed=" + seed + "\n" + site.world.trace(), e);
        }
      }
    }
  }

  private static final class Run<I extends ModelInformant> {
    private final SteeredSite<I> site;
    private final World world;

    /** The lowest epoch that fits the relay's moves so far. */
    private int epoch;

    Run(SteeredSite<I> site) {
      this.site = site;
      world = site.world;
    }

    void play() {
      site.start();
      site.steered.onMove = this::checkMove;
      for (int step = 0; step < STEPS; step++) {
        inflict();
        site.write();
        world.runFor(world.between(10 * MILLI, 45 * SECOND));
      }
      site.informants.forEach(this::heal);
      site.steered.start();
      site.awaitLeaf();
      world.runFor(40 * SECOND);

      assertThat(site.steered.follows(site.master)).isTrue();
      assertThat(site.informants).allMatch(informant -> informant.connections() <= 2);
    }

    private void checkMove(String master) {
      int ahead = site.masters.subList(epoch + 1, site.masters.size()).indexOf(master);
      world.require(
          ahead >= 0, () -> "moved to " + master + " after epoch " + epoch + " of " + site.masters);
      epoch += ahead + 1;
    }

    private void inflict() {
      I informant = world.pick(site.informants);
      switch (world.random.nextInt(11)) {
        case 0, 1 -> failOver();
        case 2 -> did(informant, "dies", () -> informant.setUp(false));
        case 3 -> did(informant, "freezes", () -> informant.frozen = true);
        case 4 ->
            did(informant, "is slow", () -> informant.delayNanos = world.between(MILLI, SECOND));
        case 5 ->
            did(informant, "starts empty", () -> informant.startEmpty("empty-" + informant.name));
        case 6, 7 -> heal(informant);
        case 8 -> {
          world.log("test", "stops the relay");
          site.steered.stop(SimulatedRelay.Ending.CLEAN);
          if (world.chance(0.7)) {
            site.steered.start();
          }
        }
        case 9 -> reboot();
        default -> site.steered.start();
      }
    }

    /** The relay comes back while most informants are still down or have lost their state. */
    private void reboot() {
      world.log("test", "reboots");
      site.steered.stop(SimulatedRelay.Ending.CRASH);
      for (I informant : site.informants) {
        informant.frozen = false;
        informant.setUp(world.chance(0.7));
        if (world.chance(0.6)) {
          did(informant, "starts empty", () -> informant.startEmpty("empty-" + informant.name));
        }
      }
      site.steered.start();
    }

    private void did(I informant, String what, Runnable fault) {
      world.log(informant.name, what);
      fault.run();
    }

    private void heal(I informant) {
      world.log(informant.name, "is well");
      informant.setUp(true);
      informant.frozen = false;
      informant.learn(site.truth());
    }

    /** A failover needs a majority. The rest stay stale until they are healed. */
    private void failOver() {
      var reachable = new ArrayList<>(site.informants);
      reachable.removeIf(informant -> !informant.isReachable());
      Collections.shuffle(reachable, world.random);
      int majority = site.informants.size() / 2 + 1;
      if (reachable.size() >= majority) {
        List<ModelRedis> replicas =
            site.servers.stream().filter(server -> !server.isMaster()).toList();
        site.failOver(world.pick(replicas), reachable.subList(0, majority));
      }
    }
  }
}
