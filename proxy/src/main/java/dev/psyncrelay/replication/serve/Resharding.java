package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Owner;
import java.time.Duration;

/** Guesses when a run of dropped slots is over, so that leaves reload once for it. Any thread. */
public final class Resharding {
  /** The pause that is taken for the end of a resharding. It grows each time that it was not. */
  private static final Backoff QUIET = new Backoff(Duration.ofSeconds(1), Duration.ofMinutes(1));

  private static final Duration NEW_RESHARDING_AFTER = Duration.ofMinutes(2);

  private final Owner owner;
  private final Events events;
  private long lastDropNanos;

  /** The runs of drops in this resharding, each after a pause that looked like its end. */
  private int rounds;

  public Resharding(Owner owner, Events events) {
    this.owner = owner;
    this.events = events;
    lastDropNanos = owner.nanos();
  }

  public synchronized void onSlotDrop(long offset) {
    long pause = owner.nanos() - lastDropNanos;
    lastDropNanos += pause;
    if (pause > NEW_RESHARDING_AFTER.toNanos()) {
      rounds = 0;
    }
    if (rounds == 0 || pause > QUIET.after(rounds).toNanos()) {
      events.warn(
          "The master dropped slots at offset %d, which a standalone leaf cannot do. Leaves get a full sync once it has dropped none for %d s"
              .formatted(offset, QUIET.after(++rounds).toSeconds()));
    }
    owner.wake();
  }

  public synchronized long endsAtNanos() {
    return lastDropNanos + QUIET.after(rounds).toNanos();
  }
}
