package dev.psyncrelay.replication.serve;

import java.util.concurrent.atomic.AtomicInteger;

/**
 * {@code full-sync-rate-limit}: one timetable for all transfers. Each books one chunk at a time, so
 * they take turns, and a leaf that stops reading leaves its share to the others. Any thread.
 */
public final class RateLimiter {
  private static final long NANOS_PER_SECOND = 1_000_000_000;

  /** Time lost to late timers is made up for, this much at most. */
  private static final long CATCH_UP_NANOS = 30_000_000;

  private static final int TURNS_PER_SECOND = 20;
  private static final int MIN_CHUNK_BYTES = 64;

  final AtomicInteger transfers = new AtomicInteger();
  private long bookedUntilNanos;

  public RateLimiter(long nowNanos) {
    bookedUntilNanos = nowNanos;
  }

  /** Small enough that every transfer hears from the relay many times a second. */
  static int chunkBytes(long bytesPerSecond, int transfers, int maxBytes) {
    long share = bytesPerSecond / TURNS_PER_SECOND / Math.max(1, transfers);
    return (int) Math.min(maxBytes, Math.max(MIN_CHUNK_BYTES, share));
  }

  /** Books a chunk, and returns how long to wait before sending it. */
  synchronized long book(int bytes, long bytesPerSecond, long nowNanos) {
    long backlog = Math.max(bookedUntilNanos - nowNanos, -CATCH_UP_NANOS);
    long wait = backlog + bytes * NANOS_PER_SECOND / bytesPerSecond;
    bookedUntilNanos = nowNanos + wait;
    return Math.max(0, wait);
  }
}
