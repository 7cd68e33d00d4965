package dev.psyncrelay.tools.remote;

import java.io.InterruptedIOException;
import java.util.concurrent.TimeUnit;

/** Spreads work over time. A pause earns no credit, so no burst follows it. One thread. */
public final class RateLimit {
  private final long perSecond;
  private long nextTurnNanos = System.nanoTime();

  /** A rate of 0 is no limit. */
  public RateLimit(long perSecond) {
    this.perSecond = perSecond;
  }

  /** Waits until the work so far has been paid for, and then books this much more. */
  public void acquire(long units) throws InterruptedIOException {
    if (perSecond == 0) {
      return;
    }
    long waitNanos = nextTurnNanos - System.nanoTime();
    nextTurnNanos += Math.max(0, -waitNanos) + (long) (1e9 * units / perSecond);
    try {
      TimeUnit.NANOSECONDS.sleep(waitNanos);
    } catch (InterruptedException e) {
      throw new InterruptedIOException();
    }
  }
}
