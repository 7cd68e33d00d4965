package dev.psyncrelay.store;

import static dev.psyncrelay.store.Workload.Action.ABANDON_SNAPSHOT;
import static dev.psyncrelay.store.Workload.Action.APPEND;
import static dev.psyncrelay.store.Workload.Action.APPEND_UNFINISHED;
import static dev.psyncrelay.store.Workload.Action.DROP_OLD;
import static dev.psyncrelay.store.Workload.Action.FLUSH;
import static dev.psyncrelay.store.Workload.Action.NEW_HISTORY;
import static dev.psyncrelay.store.Workload.Action.NEW_ID;
import static dev.psyncrelay.store.Workload.Action.PROMOTE;
import static dev.psyncrelay.store.Workload.Action.REWIND;
import static dev.psyncrelay.store.Workload.Action.REWIND_TO_START;
import static dev.psyncrelay.store.Workload.Action.SNAPSHOT;
import static dev.psyncrelay.store.Workload.Action.SYNC;
import static dev.psyncrelay.store.Workload.Action.TRIM;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.store.FaultyDisk.Fault;
import dev.psyncrelay.store.Workload.Action;
import java.io.IOException;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Starts a fault at every step of every kind of change. {@code -Dstore.seeds=N} tries each step
 * with more sizes and more mixes of lost writes.
 */
class DiskFaultTest {
  private static final int SEEDS = Integer.getInteger("store.seeds", 1);
  private static final List<Action> SERVING = List.of(NEW_HISTORY, SNAPSHOT, APPEND, SYNC, APPEND);
  private static final List<Action> GOING_ON = List.of(NEW_ID, APPEND, SYNC, APPEND);

  @SuppressWarnings("ImmutableEnumChecker") // The lists are.
  enum Scenario {
    FIRST_SYNC(List.of(), NEW_HISTORY, APPEND, SNAPSHOT),
    APPENDING(SERVING, APPEND_UNFINISHED, APPEND, SYNC, APPEND, SYNC),
    TRIMMING(SERVING, SNAPSHOT, APPEND_UNFINISHED, TRIM, APPEND, TRIM),
    REFRESH(SERVING, ABANDON_SNAPSHOT, SNAPSHOT),
    FAILOVER(SERVING, APPEND_UNFINISHED, NEW_ID, APPEND),
    REWINDING(SERVING, APPEND, REWIND, APPEND),
    FALLING_BACK(List.of(NEW_HISTORY, SNAPSHOT, APPEND, SNAPSHOT), REWIND_TO_START, APPEND),
    SWITCH(SERVING, NEW_HISTORY, APPEND, SNAPSHOT, PROMOTE, DROP_OLD),
    BUFFERED_APPENDING(
        SERVING,
        FLUSH,
        APPEND_UNFINISHED,
        APPEND_UNFINISHED,
        APPEND_UNFINISHED,
        APPEND_UNFINISHED,
        APPEND,
        SYNC,
        APPEND),
    BUFFERED_TRIMMING(SERVING, SNAPSHOT, APPEND, TRIM, APPEND_UNFINISHED, FLUSH, TRIM),
    BUFFERED_FAILOVER(SERVING, APPEND_UNFINISHED, NEW_ID, APPEND),
    BUFFERED_REWINDING(SERVING, REWIND, APPEND),
    BUFFERED_SWITCH(SERVING, NEW_HISTORY, APPEND, SNAPSHOT, PROMOTE);

    final List<Action> before;
    final List<Action> actions;

    Scenario(List<Action> before, Action... actions) {
      this.before = before;
      this.actions = List.of(actions);
    }

    int bufferBytes() {
      return name().startsWith("BUFFERED") ? Workload.SMALL_BUFFER_BYTES : 0;
    }
  }

  /** What follows once a fault has struck. */
  private interface Sequel {
    void run(Bench bench, Workload workload, Random random) throws IOException;
  }

  @ParameterizedTest
  @EnumSource
  void powerLoss(Scenario scenario) throws IOException {
    atEveryStep(
        scenario,
        Fault.STOP,
        (bench, workload, random) -> {
          assertSurvivesPowerLoss(bench, workload, random);
          assertGoesOn(bench, workload, random);
        });
  }

  /** The restart sees changes that the disk may not have, and must not build on them. */
  @ParameterizedTest
  @EnumSource
  void killAndALaterPowerLoss(Scenario scenario) throws IOException {
    atEveryStep(
        scenario,
        Fault.STOP,
        (bench, workload, random) -> {
          bench.kill();
          bench.open();
          workload.assertPromisesKept(false);
          assertGoesOn(bench, workload, random);
        });
  }

  /** Each recovery gets one step further than the last before it dies in its turn. */
  @ParameterizedTest
  @EnumSource
  void powerLossDuringRecovery(Scenario scenario) throws IOException {
    atEveryStep(
        scenario,
        Fault.STOP,
        (bench, workload, random) -> {
          bench.losePower(random);
          for (int step = 0; ; step++) {
            bench.disk.failAfter(step, Fault.STOP);
            try {
              bench.open();
            } catch (IOException e) {
              assertThat(bench.disk.struck()).as(e.toString()).isTrue();
            }
            if (!bench.disk.struck()) {
              break;
            }
            bench.kill();
            if (random.nextBoolean()) {
              bench.disk.losePower(random);
            }
          }
          bench.disk.restart();
          workload.assertPromisesKept(true);
          assertGoesOn(bench, workload, random);
        });
  }

  @ParameterizedTest
  @EnumSource
  void fullDisk(Scenario scenario) throws IOException {
    atEveryStep(
        scenario,
        Fault.FULL,
        (bench, workload, random) -> {
          bench.assertSound();
          bench.store.tidy();
          if (random.nextBoolean()) {
            bench.kill();
            bench.disk.failAfter(0, Fault.FULL);
            bench.open();
            workload.assertPromisesKept(false);
          }
          bench.disk.restart();
          workload.recover();
          assertGoesOn(bench, workload, random);
        });
  }

  @ParameterizedTest
  @EnumSource
  void oneFailedCall(Scenario scenario) throws IOException {
    atEveryStep(
        scenario,
        Fault.ERROR,
        (bench, workload, random) -> {
          bench.assertSound();
          workload.recover();
          assertGoesOn(bench, workload, random);
        });
  }

  private static void assertGoesOn(Bench bench, Workload workload, Random random)
      throws IOException {
    for (Action action : GOING_ON.subList(random.nextInt(2), 2 + random.nextInt(3))) {
      workload.run(action);
    }
    bench.assertSound();
    bench.assertSpaceIsCounted();
    assertSurvivesPowerLoss(bench, workload, random);
  }

  private static void assertSurvivesPowerLoss(Bench bench, Workload workload, Random random)
      throws IOException {
    bench.losePower(random);
    assertThat(bench.disk.openFiles()).as("files left open").isZero();
    bench.open();
    workload.assertPromisesKept(true);
  }

  private static void atEveryStep(Scenario scenario, Fault fault, Sequel sequel)
      throws IOException {
    for (int seed = 0; seed < SEEDS; seed++) {
      int step = 0;
      while (strikesAt(scenario, fault, sequel, seed, step)) {
        step++;
      }
      assertThat(step).as("steps tried").isGreaterThan(5);
    }
  }

  private static boolean strikesAt(
      Scenario scenario, Fault fault, Sequel sequel, long seed, int step) throws IOException {
    try (var bench = new Bench()) {
      bench.open();
      var workload = new Workload(bench, new Random(seed), scenario.bufferBytes());
      for (Action action : scenario.before) {
        workload.run(action);
      }
      bench.disk.failAfter(step, fault);
      try {
        for (int i = 0; i < scenario.actions.size() && !bench.disk.struck(); i++) {
          workload.run(scenario.actions.get(i));
        }
      } catch (IOException e) {
        assertThat(bench.disk.struck()).as(e.toString()).isTrue();
      }
      if (!bench.disk.struck()) {
        return false;
      }
      sequel.run(bench, workload, new Random((seed * 1000 + step) * 0x9E3779B97F4A7C15L));
      return true;
    } catch (AssertionError | IOException | RuntimeException e) {
      throw new AssertionError("seed " + seed + ", step " + step + ": " + e, e);
    }
  }
}
