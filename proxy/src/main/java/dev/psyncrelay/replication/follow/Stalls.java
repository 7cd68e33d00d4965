package dev.psyncrelay.replication.follow;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.Log;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Notices when the relay's own disk or threads hold it up. That is an outage, not the master's. */
public final class Stalls {
  private static final Duration LIMIT = Duration.ofSeconds(4);

  /** After the whole process has stood still, its threads need a moment to show that they run. */
  private static final Duration CONFIRMED_AFTER = Duration.ofSeconds(1);

  private static final String DISK = "The data folder's disk has stalled";

  private final Owner owner;
  private final StreamPath path;
  private final LinkState state;
  private final Problem slowDisk;
  private @Nullable Long suspectedAtNanos;

  public Stalls(Owner owner, StreamPath path, LinkState state, Events events) {
    this.owner = owner;
    this.path = path;
    this.state = state;
    slowDisk = new Problem(events);
  }

  public void review() {
    Feed feed = state.feed();
    boolean flushHangs = path.keeper().flusher.hasHungFor(LIMIT);
    boolean streamWaits =
        feed == null
            ? flushHangs
            : feed.sink().isWaitingForDisk(LIMIT) || (flushHangs && needsIndex(feed));
    boolean diskHangs =
        streamWaits || flushHangs || path.keeper().disk.stalledNanos() > LIMIT.toNanos();
    String stall = "";
    if (streamWaits
        || (diskHangs
            && feed == null
            && state.phase() != LinkState.Phase.DOWN
            && state.isFirstTryOver())) {
      stall = DISK + ", so the master's writes do not reach the leaves";
    } else if (path.fanout().pulses().stream()
        .anyMatch(pulse -> pulse.silentNanos() > LIMIT.toNanos())) {
      stall =
          "A thread that moves the stream has stalled, so the master's writes do not reach the leaves";
    }
    if (stall.isEmpty()) {
      suspectedAtNanos = null;
    } else if (suspectedAtNanos == null) {
      suspectedAtNanos = owner.nanos();
    }
    boolean confirmed =
        suspectedAtNanos != null && owner.hasPassed(suspectedAtNanos, CONFIRMED_AFTER);
    state.onStall(confirmed ? stall : "", suspectedAtNanos != null, diskHangs);
    if (diskHangs && stall.isEmpty()) {
      slowDisk.report(DISK + ", so new writes are not durable yet");
    } else {
      slowDisk.clear();
    }
  }

  /** Leaves get what did not arrive live only once it is indexed, and the index uses the disk. */
  private boolean needsIndex(Feed feed) {
    Log log = feed.history().log();
    long liveFrom = path.keeper().lateness(feed.history()).liveFrom();
    return Math.min(liveFrom, log.lastOffset()) > log.writtenOffset();
  }
}
