package dev.psyncrelay.replication.serve;

import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;

/** Counts failures in a row, by name. The oldest names are forgotten. */
final class Streaks {
  private static final int MAX_NAMES = 1024;
  private static final long FORGET_NANOS = Duration.ofMinutes(10).toNanos();

  private record Streak(int failures, long lastNanos) {}

  private final Map<String, Streak> oldestFirst = new LinkedHashMap<>();

  /** Returns the failures in a row. Attempts that ran side by side count as one. */
  int onFailure(String name, long startedNanos, long nowNanos) {
    int failures = failures(name, nowNanos);
    Streak old = oldestFirst.remove(name);
    if (old == null || startedNanos - old.lastNanos >= 0) {
      failures++;
    }
    oldestFirst.put(name, new Streak(failures, nowNanos));
    if (oldestFirst.size() > MAX_NAMES) {
      oldestFirst.remove(oldestFirst.keySet().iterator().next());
    }
    return failures;
  }

  void forget(Predicate<String> which) {
    oldestFirst.keySet().removeIf(which);
  }

  int failures(String name, long nowNanos) {
    Streak streak = oldestFirst.get(name);
    return streak == null || nowNanos - streak.lastNanos > FORGET_NANOS ? 0 : streak.failures;
  }

  /** Only for a name that has failures. */
  long lastFailureNanos(String name) {
    return Objects.requireNonNull(oldestFirst.get(name)).lastNanos;
  }

  Set<String> names() {
    return oldestFirst.keySet();
  }
}
