package dev.psyncrelay.replication.history;

import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.util.concurrent.atomic.AtomicLong;

/** Wakes the coordinator when the log reaches an offset that something waits for. */
public final class LogWatch {
  private final Owner owner;
  private final AtomicLong wakeAtOffset = new AtomicLong(Long.MAX_VALUE);

  public LogWatch(Owner owner) {
    this.owner = owner;
  }

  /** Whether the log is there. If it is not, there will be a review when it is. */
  public boolean hasReached(History history, long offset) {
    if (history.log().lastOffset() < offset) {
      wakeAtOffset.accumulateAndGet(offset, Math::min);
    }
    // Read again, since the append may have come just before the offset was noted.
    return history.log().lastOffset() >= offset;
  }

  /** Any thread. */
  public void wake() {
    owner.wake();
  }

  /** On the stream's thread. Those who still wait say so again in the review. */
  public void onAppend(long lastOffset) {
    if (lastOffset >= wakeAtOffset.get()) {
      wakeAtOffset.set(Long.MAX_VALUE);
      owner.wake();
    }
  }
}
