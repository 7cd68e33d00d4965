package dev.psyncrelay.replication.index;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Removal;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.DamageException;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads each segment of the logs once, off the stream's thread, and tells where their marks are.
 * Any thread may call it, and no method blocks.
 */
public final class LogIndex {
  private static final Backoff RETRY = new Backoff(Duration.ofSeconds(1), Duration.ofMinutes(1));

  private record Slice(HistoryIndex index, long offset) {}

  private final Lane lane;
  private final Events events;
  private final Runnable onProgress;
  private final Marker marker;
  private final AtomicBoolean scheduled = new AtomicBoolean();

  // Each side sets its own flag and then reads the other's, so that no progress goes unnoticed.
  private volatile boolean asked;
  private volatile boolean progressed;

  /** At most one for each log. Changed under this object's lock. */
  private final List<HistoryIndex> indexes = new CopyOnWriteArrayList<>();

  private volatile List<HistoryIndex> inBackground = List.of();

  // On the lane.
  private int failedRounds;
  private boolean retrying;

  /**
   * @param lane must have one thread
   * @param onProgress runs when {@link #marks} may have a new answer that somebody wants
   */
  public LogIndex(Lane lane, LiveSettings settings, Events events, Runnable onProgress) {
    this.lane = lane;
    this.events = events;
    this.onProgress = onProgress;
    marker = new Marker(settings.current(), events);
  }

  /**
   * What is known now. It starts no work. The index can shrink: after a cut of the log, and when
   * bytes that could not be read are tried again, it has to be wanted anew.
   */
  public Marks marks(History history) {
    HistoryIndex index = find(history);
    return index == null ? Marks.NONE : index.marks();
  }

  /**
   * Has the log indexed from this offset to its present end, ahead of other work. Does nothing if
   * it already is. Bytes that the log no longer holds are marked as unreadable.
   */
  public void want(History history, long after) {
    asked = true;
    if (indexOf(history).want(after)) {
      schedule();
    } else if (progressed) {
      announce();
    }
  }

  /** The log has grown. This costs the coordinator no review. */
  public void onWritten() {
    if (nextDue() != null) {
      schedule();
    }
  }

  private void announce() {
    asked = progressed = false;
    onProgress.run();
  }

  /**
   * The last flushes and bursts of deletes that are known, newest first. It has the log's end
   * indexed, so that the next call knows of the latest too.
   */
  public List<Removal.Timed> removals(History history) {
    Log log = history.log();
    want(history, log.segmentAt(Long.MAX_VALUE).firstOffset() - 1);
    return indexOf(history).removals().stream()
        .filter(removal -> removal.offsetBefore() + 1 >= log.firstOffset())
        .map(removal -> new Removal.Timed(removal, log.arrivalMillis(removal.offsetBefore() + 1)))
        .toList();
  }

  /** Has the current and the incoming history indexed, all but their last few megabytes. */
  public void review(Histories histories) {
    indexes.removeIf(index -> histories.all().stream().noneMatch(index::isOf));
    inBackground =
        Stream.of(histories.current(), histories.incoming())
            .filter(Objects::nonNull)
            .map(this::indexOf)
            .toList();
    onWritten();
  }

  private @Nullable HistoryIndex find(History history) {
    for (HistoryIndex index : indexes) {
      if (index.isOf(history) && !index.isCut()) {
        return index;
      }
    }
    return null;
  }

  private synchronized HistoryIndex indexOf(History history) {
    HistoryIndex index = find(history);
    if (index == null) {
      indexes.removeIf(HistoryIndex::isCut);
      index = new HistoryIndex(history.log(), marker);
      indexes.add(index);
    }
    return index;
  }

  private void schedule() {
    if (scheduled.compareAndSet(false, true)) {
      lane.execute(this::work);
    }
  }

  private void work() {
    scheduled.set(false);
    // Wants near the end can keep coming, so one slice of the next work follows each of them.
    Slice wanted = nextWanted();
    if (wanted != null) {
      run(wanted);
    }
    Slice next = nextWanted();
    next = next != null ? next : nextDue();
    if (next != null) {
      run(next);
      schedule();
    }
  }

  private @Nullable Slice nextWanted() {
    Slice nearest = null;
    for (HistoryIndex index : indexes) {
      OptionalLong offset = index.isCut() ? OptionalLong.empty() : index.nextWanted();
      if (offset.isPresent()
          && (nearest == null
              || index.bytesFrom(offset.getAsLong()) < nearest.index.bytesFrom(nearest.offset))) {
        nearest = new Slice(index, offset.getAsLong());
      }
    }
    return nearest;
  }

  private @Nullable Slice nextDue() {
    for (HistoryIndex index : inBackground) {
      OptionalLong offset = index.isCut() ? OptionalLong.empty() : index.nextDue();
      if (offset.isPresent()) {
        return new Slice(index, offset.getAsLong());
      }
    }
    return null;
  }

  private void run(Slice slice) {
    try {
      slice.index.indexTowards(slice.offset);
    } catch (DamageException e) {
      // The store has reported it, and the log now starts after it.
    } catch (IOException e) {
      if (!slice.index.isCut()) {
        retryLater(e);
      }
    }
    progressed = true;
    if (asked || slice.index.isWanted()) {
      announce();
    }
    slice.index.store();
  }

  private void retryLater(IOException failure) {
    if (retrying) {
      return;
    }
    if (failedRounds == 0) {
      events.warn("The log cannot be indexed, which will be tried again: " + failure);
    }
    retrying = true;
    int round = ++failedRounds;
    lane.after(RETRY.after(round), () -> retry(round));
  }

  private void retry(int round) {
    retrying = false;
    indexes.forEach(HistoryIndex::forgetUnread);
    schedule();
    onProgress.run();
    // The trouble is over if nothing fails for as long as the longest wait.
    lane.after(RETRY.longest(), () -> failedRounds = failedRounds == round ? 0 : failedRounds);
  }
}
