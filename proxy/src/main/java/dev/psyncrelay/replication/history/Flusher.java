package dev.psyncrelay.replication.history;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Coalesced;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Writes the logs' buffers to their files, on a lane that no fsync holds up. Any thread. */
public final class Flusher {
  /** How long appends gather, unless they fill a piece or somebody waits for them. */
  private static final Duration DELAY = Duration.ofMillis(25);

  private static final long PIECE_BYTES = 1024 * 1024;
  private static final Duration RETRY = Duration.ofSeconds(1);

  private static final long HURRY_NANOS = Duration.ofSeconds(1).toNanos();

  private final Store store;
  private final DiskState disk;
  private final Lane lane;
  private final Clock clock;
  private final Runnable onPiece;
  private final Problem problem;
  private final Coalesced requests;
  private final AtomicBoolean timerIsSet = new AtomicBoolean();
  private final Set<Runnable> waiters = new CopyOnWriteArraySet<>();
  private volatile long hurriesUntilNanos;
  private volatile @Nullable Long startedAtNanos;

  // On the lane.
  private long bytesSincePiece;
  private boolean retryIsSet;

  Flusher(Store store, DiskState disk, Lane lane, Clock clock, Runnable onPiece, Events events) {
    this.store = store;
    this.disk = disk;
    this.lane = lane;
    this.clock = clock;
    this.onPiece = onPiece;
    problem = new Problem(events);
    requests = new Coalesced(lane, this::flushAll);
    hurriesUntilNanos = clock.nanos();
  }

  /** After each append, also one that found no room. */
  public void onAppend(Log log) {
    if (log.lastOffset() - log.writtenOffset() >= Math.min(PIECE_BYTES, disk.bufferBytes() / 4)) {
      flushNow();
    } else if (!timerIsSet.getAndSet(true)) {
      lane.after(DELAY, this::onTimer);
    }
  }

  public void flushNow() {
    requests.request();
  }

  /** Flushes at once, and then runs the waiter on the lane, also if the flush has failed. */
  public void flushFor(Runnable waiter) {
    hurry();
    waiters.add(waiter);
    flushNow();
  }

  /** Somebody waits for the disk, so flushes are quick for a while, at some cost in CPU. */
  void hurry() {
    hurriesUntilNanos = clock.nanos() + HURRY_NANOS;
  }

  /** Whether a flush has taken longer than this, and is still under way. */
  public boolean hasHungFor(Duration limit) {
    Long started = startedAtNanos;
    return started != null && clock.nanos() - started > limit.toNanos();
  }

  private void onTimer() {
    timerIsSet.set(false);
    flushAll();
  }

  private void flushAll() {
    // Taken first, so that one who comes during the flush waits for the next.
    List<Runnable> due = List.copyOf(waiters);
    waiters.removeAll(due);
    boolean allWritten = true;
    startedAtNanos = clock.nanos();
    for (History history : store.histories().all()) {
      allWritten &= flush(history.log());
    }
    startedAtNanos = null;
    if (allWritten) {
      problem.clear();
    } else if (!retryIsSet) {
      retryIsSet = true;
      lane.after(RETRY, this::retry);
    }
    due.forEach(Runnable::run);
  }

  private void retry() {
    retryIsSet = false;
    flushAll();
  }

  private boolean flush(Log log) {
    long before = log.writtenOffset();
    boolean hurries = clock.nanos() - hurriesUntilNanos < 0;
    try {
      // A write that bypasses the page cache would wait for all that an fsync has queued.
      if (hurries || disk.isBusy()) {
        log.flush();
      } else {
        log.flushInBulk();
      }
    } catch (IOException e) {
      disk.onAppend(DiskState.Append.FAILED);
      disk.onError();
      problem.report("Cannot write the log: " + Failures.describe(e));
      return false;
    }
    // That starts the index, which should read the bytes while they are still in the buffer.
    bytesSincePiece += log.writtenOffset() - before;
    if (bytesSincePiece >= PIECE_BYTES) {
      bytesSincePiece = 0;
      onPiece.run();
    }
    return true;
  }
}
