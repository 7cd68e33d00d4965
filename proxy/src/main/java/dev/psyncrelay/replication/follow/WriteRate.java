package dev.psyncrelay.replication.follow;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.OptionalLong;

/** How fast a master's stream grew over the last minute. It does no I/O and reads no clock. */
final class WriteRate {
  /** An idle master's backlog lasts for ever, which a metric cannot say. */
  static final long MOST_SECONDS = Duration.ofDays(1).toSeconds();

  private static final long WINDOW_NANOS = Duration.ofMinutes(1).toNanos();

  private record Reading(long offset, long atNanos) {}

  private final Deque<Reading> readings = new ArrayDeque<>();
  private String replicationId = "";

  void note(String id, long offset, long nowNanos) {
    // Offsets of different histories cannot be compared.
    if (!id.equals(replicationId)
        || (!readings.isEmpty() && offset < readings.getLast().offset())) {
      readings.clear();
    }
    replicationId = id;
    readings.add(new Reading(offset, nowNanos));
    while (nowNanos - readings.getFirst().atNanos() > WINDOW_NANOS) {
      readings.removeFirst();
    }
  }

  /** How long the master takes to write this much. Empty until there are two readings. */
  OptionalLong secondsToWrite(long bytes) {
    if (readings.size() < 2) {
      return OptionalLong.empty();
    }
    long written = readings.getLast().offset() - readings.getFirst().offset();
    double seconds = (readings.getLast().atNanos() - readings.getFirst().atNanos()) / 1e9;
    return OptionalLong.of(
        written == 0 ? MOST_SECONDS : Math.min(MOST_SECONDS, (long) (bytes * seconds / written)));
  }
}
