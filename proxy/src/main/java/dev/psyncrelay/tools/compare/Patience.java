package dev.psyncrelay.tools.compare;

import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/** Paces the tries of something for a limited time. The pauses grow with the time that has gone. */
final class Patience {
  /** For a leaf or the relay to get to an offset that the master has had. */
  static final Duration TO_CATCH_UP = Duration.ofSeconds(10);

  private final long startNanos = System.nanoTime();
  private final Duration limit;

  Patience(Duration limit) {
    this.limit = limit;
  }

  /** Pauses, unless the time is up. Returns whether to try again. */
  boolean lasts() throws InterruptedIOException {
    long goneNanos = System.nanoTime() - startNanos;
    if (goneNanos >= limit.toNanos()) {
      return false;
    }
    LockSupport.parkNanos(goneNanos / 10);
    if (Thread.currentThread().isInterrupted()) {
      throw new InterruptedIOException();
    }
    return true;
  }
}
