package dev.psyncrelay.runtime;

import java.time.Duration;

/** The failures in a row of one piece of work, and when it may be tried again. One thread. */
public final class Retry {
  private final Owner owner;
  private final Backoff backoff;
  private int failures;
  private long dueNanos;

  public Retry(Owner owner, Backoff backoff) {
    this.owner = owner;
    this.backoff = backoff;
    dueNanos = owner.nanos();
  }

  public void onFailure() {
    pause(backoff.after(++failures));
  }

  /** Puts the next try off without counting a failure. */
  public void pause(Duration time) {
    dueNanos = owner.nanosAfter(time);
  }

  public void reset() {
    failures = 0;
    pause(Duration.ZERO);
  }

  /** If it is not, there will be a review when it is. */
  public boolean isDue() {
    return owner.hasPassed(dueNanos);
  }

  public int failures() {
    return failures;
  }
}
