package dev.psyncrelay.lab;

import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.Callable;
import java.util.function.BooleanSupplier;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;
import org.awaitility.core.ThrowingRunnable;

/** Waits on conditions. A refused connection or an error reply counts as "not yet". */
public final class Await {
  /** Generous, because it is only ever spent by a failing test. */
  public static final Duration PATIENCE = Duration.ofSeconds(Long.getLong("lab.patience", 60));

  private static final Duration POLL = Duration.ofMillis(40);

  private Await() {}

  /** Awaitility, set up for tests that run side by side. */
  public static ConditionFactory await(String what) {
    return Awaitility.await(what)
        .dontCatchUncaughtExceptions()
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(POLL)
        .atMost(PATIENCE)
        .ignoreExceptionsMatching(
            e ->
                e instanceof UncheckedIOException
                    || e instanceof ErrorReply
                    || e instanceof Info.MissingFieldException);
  }

  public static void until(String what, Callable<Boolean> condition) {
    await(what).until(condition);
  }

  public static void untilAsserted(ThrowingRunnable assertions) {
    await("assertions").untilAsserted(assertions);
  }

  /** Fails if the condition is false at any poll within the period. */
  public static void stays(String what, Duration period, BooleanSupplier condition) {
    long start = System.nanoTime();
    do {
      if (!condition.getAsBoolean()) {
        throw new AssertionError("no longer true: " + what);
      }
      Unchecked.sleep(POLL);
    } while (System.nanoTime() - start < period.toNanos());
  }

  /**
   * Waits until each leaf is linked, has the master's offset and has its data. Stop writes first.
   */
  public static void awaitSame(RedisServer master, RedisServer... leaves) {
    long offset = master.offset();
    for (RedisServer leaf : leaves) {
      await(leaf + " is the same as " + master)
          .untilAsserted(
              () -> {
                Info info = leaf.info();
                require(info.linkUp(), "its link is down");
                long reached = info.number("slave_repl_offset");
                require(reached >= offset, "it is at offset " + reached + " of " + offset);
                String[] digests = {master.digest(), leaf.digest()};
                require(digests[0].equals(digests[1]), "digests " + Arrays.toString(digests));
                // The leaf is read first, as the master's keep-alives move both offsets.
                long tip = master.offset();
                require(reached <= tip, "it is at offset " + reached + ", past " + tip);
              });
    }
  }

  private static void require(boolean holds, String otherwise) {
    if (!holds) {
      throw new AssertionError(otherwise);
    }
  }
}
