package dev.psyncrelay.replication.follow;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.peers.AccessRefusedException;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.time.Duration;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * Measures how far the log is behind the master, and how long an outage the master's backlog
 * covers. The master is asked only while somebody reads a result.
 */
public final class LagGauge {
  private static final Duration POLL = Duration.ofSeconds(2);

  /** Longer than a scrape interval. */
  private static final Duration INTEREST = Duration.ofSeconds(150);

  private static final Duration AFTER_REFUSAL = Duration.ofSeconds(30);

  /** One slow answer must not reset an alert on the lag. */
  private static final Duration SAMPLE_LIFE = Duration.ofSeconds(10);

  /**
   * Each figure is empty on the first read after a long rest, and when the master cannot be reached
   * or refuses INFO.
   *
   * @param lagBytes also empty if the master has another replication id
   * @param coverSeconds how long the relay could be away before the master's backlog no longer
   *     reaches back to it, at the last minute's write rate
   */
  public record Sample(OptionalLong lagBytes, OptionalLong coverSeconds, long atNanos) {
    static final Sample NONE = new Sample(OptionalLong.empty(), OptionalLong.empty(), 0);
  }

  private final Owner owner;
  private final LinkState state;
  private final StoreKeeper keeper;
  private final WriteRate writeRate = new WriteRate();
  private final Problem refused;
  private volatile long readAtNanos;
  private volatile Sample sample = Sample.NONE;
  private @Nullable Epoch asking;
  private long nextNanos;

  public LagGauge(Owner owner, LinkState state, StoreKeeper keeper, Events events) {
    this.owner = owner;
    this.state = state;
    this.keeper = keeper;
    refused = new Problem(events);
    readAtNanos = nextNanos = owner.nanos() - INTEREST.toNanos();
  }

  /** Any thread. */
  public Sample read() {
    long now = owner.nanos();
    readAtNanos = now;
    Sample latest = sample;
    if (now - latest.atNanos < SAMPLE_LIFE.toNanos()) {
      return latest;
    }
    owner.wake();
    return Sample.NONE;
  }

  /** For a new upstream or password. */
  public void startAgain() {
    nextNanos = owner.nanos();
  }

  public void review() {
    if (state.upstream() == null
        || keeper.histories().current() == null
        || (asking != null && !asking.isOver())
        || owner.nanos() - readAtNanos >= INTEREST.toNanos()
        || !owner.hasPassed(nextNanos)) {
      return;
    }
    nextNanos = owner.nanosAfter(POLL);
    Epoch epoch =
        state
            .epoch()
            .child(
                failure -> {
                  if (failure instanceof AccessRefusedException) {
                    nextNanos = owner.nanosAfter(AFTER_REFUSAL);
                  }
                });
    asking = epoch;
    epoch.then(
        state.poller().read(),
        reading -> {
          epoch.close();
          onReading(reading.server());
        });
  }

  private void onReading(ServerFacts master) {
    Position at = master.position();
    if (at == null) {
      refused.report(
          "The lag behind "
              + state.upstream()
              + " is unknown, as it refuses INFO. To see it, give masteruser the right +info");
      sample = Sample.NONE;
      nextNanos = owner.nanosAfter(AFTER_REFUSAL);
      return;
    }
    refused.clear();
    writeRate.note(at.id(), at.lastOffset(), owner.nanos());
    History ours = keeper.histories().current();
    OptionalLong backlogBytes = master.info().number("repl_backlog_size");
    // The log is read after the master's offset, so it can be ahead of it.
    sample =
        new Sample(
            ours != null && ours.lineage().id().equals(at.id())
                ? OptionalLong.of(Math.max(0, at.lastOffset() - ours.log().lastOffset()))
                : OptionalLong.empty(),
            backlogBytes.isPresent()
                ? writeRate.secondsToWrite(backlogBytes.getAsLong())
                : OptionalLong.empty(),
            owner.nanos());
  }
}
