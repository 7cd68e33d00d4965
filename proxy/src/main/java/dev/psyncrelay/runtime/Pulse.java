package dev.psyncrelay.runtime;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/** Tells whether a thread keeps running. That thread beats once a second, and any thread reads. */
public final class Pulse {
  /** A beat that is this late means that the thread, or the whole process, stood still. */
  private static final long MISSED_NANOS = Duration.ofMillis(2500).toNanos();

  private final Clock clock;
  private final AtomicLong pastStalls = new AtomicLong();
  private volatile long beatNanos;

  public Pulse(Clock clock) {
    this.clock = clock;
    beatNanos = clock.nanos();
  }

  public void beat() {
    pastStalls.set(stalls());
    beatNanos = clock.nanos();
  }

  public long silentNanos() {
    return clock.nanos() - beatNanos;
  }

  /** How often the thread has stood still, counting a stall that has not ended. */
  public long stalls() {
    return pastStalls.get() + (silentNanos() > MISSED_NANOS ? 1 : 0);
  }
}
