package dev.psyncrelay.runtime;

import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The one thread that owns a piece of state. Other threads post events to it. After each batch of
 * events it reviews the state as a whole, so no event has to know who is waiting for it.
 */
public final class Owner {
  /** Some conditions, such as the size of a log, change without an event. */
  private static final Duration LONGEST_REST = Duration.ofSeconds(1);

  /** The same exception this often within a minute is a broken invariant, not a stray fault. */
  private static final int MOST_REPEATS = 3;

  private static final Duration REPEATS_WITHIN = Duration.ofMinutes(1);
  private static final Logger log = LoggerFactory.getLogger(Owner.class);

  private final Map<String, Integer> repeats = new HashMap<>();
  private long repeatsSinceNanos;
  private long lostNanos;
  private final Lane lane;
  private final Clock clock;
  private final Coalesced reviews;
  private final Set<Runnable> conditions = new LinkedHashSet<>();
  private @Nullable Runnable review;
  private Lane.@Nullable Timer timer;
  private long timerNanos;

  /** {@code lane} must have one thread. */
  public Owner(Lane lane, Clock clock) {
    this.lane = lane;
    this.clock = clock;
    reviews = coalesce(this::review);
  }

  /** Any thread. */
  public void start(Runnable onReview) {
    post(() -> review = onReview);
  }

  /** No review follows this. */
  public void stop() {
    review = null;
  }

  /** Any thread. Runs the event on the owner's thread, and then a review. */
  public void post(Runnable event) {
    lane.execute(
        () -> {
          wake();
          guard(event);
        });
  }

  /** Any thread. Asks for a review. */
  public void wake() {
    reviews.request();
  }

  /** For frequent events that need no review. Its requests may come from any thread. */
  public Coalesced coalesce(Runnable task) {
    return new Coalesced(lane, () -> guard(task));
  }

  public Clock clock() {
    return clock;
  }

  public long nanos() {
    return clock.nanos();
  }

  public long nanosAfter(Duration delay) {
    return clock.nanos() + delay.toNanos();
  }

  /** Whether the moment has come. If it has not, there will be a review when it does. */
  public boolean hasPassed(long momentNanos) {
    long left = momentNanos - clock.nanos();
    if (left > 0 && (timer == null || momentNanos - timerNanos < 0)) {
      if (timer != null) {
        timer.cancel();
      }
      timerNanos = momentNanos;
      timer = lane.after(Duration.ofNanos(left), this::onTimer);
    }
    return left <= 0;
  }

  public boolean hasPassed(long sinceNanos, Duration period) {
    return hasPassed(sinceNanos + period.toNanos());
  }

  /** Begins a piece of work. {@code onFailure} runs at most once, after the epoch has ended. */
  public Epoch epoch(Consumer<Throwable> onFailure) {
    return new Epoch(this, null, onFailure);
  }

  void watch(Runnable condition) {
    conditions.add(condition);
    wake();
  }

  void unwatch(Runnable condition) {
    conditions.remove(condition);
  }

  /** By how much all timers so far have run late. It grows fast while the process lacks CPU. */
  public long lostNanos() {
    return lostNanos;
  }

  private void guard(Runnable work) {
    try {
      work.run();
    } catch (RuntimeException e) {
      onUnexpected(e);
    }
  }

  /** Throws an error, which ends the process, once the same failure keeps coming back. */
  void onUnexpected(Throwable failure) {
    log.error("Unexpected failure", failure);
    if (nanos() - repeatsSinceNanos > REPEATS_WITHIN.toNanos()) {
      repeats.clear();
    }
    if (repeats.isEmpty()) {
      repeatsSinceNanos = nanos();
    }
    // The JVM leaves out the stack of an exception that is thrown often.
    String where =
        failure.getClass().getName() + Arrays.stream(failure.getStackTrace()).findFirst();
    if (repeats.merge(where, 1, Integer::sum) >= MOST_REPEATS) {
      throw new AssertionError("the same failure keeps coming back", failure);
    }
  }

  private void onTimer() {
    lostNanos += Math.max(0, nanos() - timerNanos);
    timer = null;
    wake();
  }

  private void review() {
    if (review != null) {
      hasPassed(nanosAfter(LONGEST_REST));
      List.copyOf(conditions).forEach(Runnable::run);
      review.run();
    }
  }
}
