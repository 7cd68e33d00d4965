package dev.psyncrelay.simulator;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import java.util.ArrayList;
import org.junit.jupiter.api.Test;

/**
 * Runs seeded simulations. {@code -Dsim.runs=N} sets how many, and {@code -Dsim.seed=N} replays one
 * or, with {@code sim.runs}, starts from there. {@code -Dsim.ignore=REGEX} lets a run go on past
 * the violations that match.
 */
@AnyServer
class SimulationTest {
  private static final int MAX_FAILURES_SHOWN = 5;

  @Test
  void noLeafDiffersAndAllConverge() {
    Long seed = Long.getLong("sim.seed");
    int runs = Integer.getInteger("sim.runs", seed == null ? 60 : 1);
    long first = seed == null ? 0 : seed;
    var failures = new ArrayList<String>();
    for (long next = first; next < first + runs && failures.size() < MAX_FAILURES_SHOWN; next++) {
      try {
        Simulation.run(next);
      } catch (AssertionError e) {
        failures.add(e.getMessage());
        System.out.println(e.getMessage());
      }
    }
    assertThat(failures).map(failure -> failure.lines().findFirst().orElse("")).isEmpty();
    System.out.printf("Simulated %d faults in %d runs%n", (long) runs * Simulation.FAULTS, runs);
  }

  @Test
  void aSeedReplaysExactly() {
    assertThat(Simulation.run(7)).isEqualTo(Simulation.run(7)).isNotEqualTo(Simulation.run(8));
  }
}
