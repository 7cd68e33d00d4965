package dev.psyncrelay.tools;

import dev.psyncrelay.store.Damage;
import dev.psyncrelay.store.DamageException;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.StoreFolder;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;

/**
 * The offsets that a history can be restored to: from its oldest usable snapshot to the end of its
 * log. It holds the snapshots open, because a running relay may delete them at any moment.
 */
final class RestoreWindow implements Window {
  private static final int TIMES_READ_AHEAD = 256;

  /** A data folder as it was found. */
  record Folder(Path dir, Histories histories, List<Damage> damage) {
    static Folder examine(Path dir, Consumer<String> warnings) throws IOException {
      List<Damage> damage = new ArrayList<>();
      Histories histories =
          StoreFolder.examine(
              dir,
              found -> {
                damage.add(found);
                warnings.accept(found.message());
              });
      return new Folder(dir, histories, damage);
    }
  }

  private final Folder folder;
  private final History history;
  private final Consumer<String> warnings;

  private final Log log;

  /** Oldest first, and never empty. */
  private final List<OpenSnapshot> snapshots;

  /** False if damage has cost the log its start; then only the snapshot is left. */
  private final boolean joined;

  /** The arrival times of the checkpoints from {@link #timesFrom} on, by their last offsets. */
  private final NavigableMap<Long, Long> times = new TreeMap<>();

  private long timesFrom;

  RestoreWindow(Folder folder, History history, Consumer<String> warnings) throws IOException {
    this.folder = folder;
    this.history = history;
    this.warnings = warnings;
    log = history.log();
    Snapshot stored = history.storedSnapshot();
    if (stored == null) {
      throw new IOException("the history has no snapshot; wait until the relay has fetched one");
    }
    snapshots = OpenSnapshot.allOf(history);
    if (snapshots.isEmpty()) {
      throw new IOException(
          stored.file()
              + " is damaged, or the relay has just replaced it: try again, or run verify");
    }
    joined = history.snapshot() != null || !history.restorePoints().isEmpty();
  }

  private OpenSnapshot oldest() {
    return snapshots.get(0);
  }

  @Override
  public long firstOffset() {
    return oldest().offset();
  }

  @Override
  public long lastOffset() {
    return joined ? log.lastOffset() : firstOffset();
  }

  @Override
  public OpenSnapshot startFor(long offset) {
    return snapshots.stream()
        .filter(snapshot -> snapshot.offset() <= offset)
        .reduce(oldest(), (older, newer) -> newer);
  }

  @Override
  public long resolve(Until until) throws IOException {
    if (until instanceof Until.Offset point) {
      if (point.offset() < firstOffset() || point.offset() > lastOffset()) {
        throw outside("offset " + point.offset());
      }
      return CommandEnds.lastUpTo(this, startFor(point.offset()).offset(), point.offset());
    }
    if (!joined) {
      throw new IOException(
          "the log no longer continues from the snapshot; --until-offset %d exports the snapshot alone"
              .formatted(firstOffset()));
    }
    long end =
        until instanceof Until.Time point
            ? lastArrivedBy(point.time(), Instant.now())
            : lastOffset();
    if (end == lastOffset()) {
      requireEndIsSound();
    }
    return end;
  }

  /**
   * Damage near the tail makes a log open shorter. Fail, or the export would silently lack the last
   * writes.
   */
  private void requireEndIsSound() throws IOException {
    if (folder.damage.stream()
        .anyMatch(one -> one.kind() == Damage.Kind.LOG_END && one.isIn(history))) {
      throw new IOException(
          "the history is damaged; --until-offset " + lastOffset() + " exports what can be read");
    }
  }

  private long lastArrivedBy(Instant time, Instant now) throws IOException {
    if (time.isAfter(now) || time.isBefore(Instant.EPOCH)) {
      throw outside(time.toString());
    }
    Optional<TimeSearch.Step> found = search(time, now).result(warnings);
    if (found.isEmpty()) {
      throw outside(time.toString());
    }
    TimeSearch.Step step = found.get();
    if (step.offset() == firstOffset()) {
      requireMadeBy(time);
    }
    if (step.offset() == lastOffset()) {
      if (time.isAfter(Instant.ofEpochMilli(step.millis()).plus(TimeSearch.LONGEST_SILENCE))) {
        throw outside(time.toString());
      }
    } else if (step.isJump()) {
      warnings.accept(step.silence());
    }
    return step.offset();
  }

  /** Reads on past the wanted time, because only later times can show that the clock was wrong. */
  private TimeSearch search(Instant time, Instant now) throws IOException {
    for (long from = firstOffset(); ; ) {
      var search = new TimeSearch(time.toEpochMilli(), from, timeOf(from).toEpochMilli());
      try {
        log.forEachCheckpoint(
            from + 1,
            (offset, arrivalMillis) -> {
              search.add(offset, arrivalMillis);
              return true;
            });
        search.finish(now.toEpochMilli());
        return search;
      } catch (DamageException e) {
        Optional<OpenSnapshot> next =
            snapshots.stream().filter(later -> later.offset() > search.lastOffset()).findFirst();
        if (search.hasPassedTheTime()) {
          warnings.accept(e.getMessage() + "; the arrival times after that were not compared");
          return search;
        }
        if (next.isEmpty() || timeOf(next.get().offset()).isAfter(time)) {
          throw e;
        }
        from = next.get().offset();
      }
    }
  }

  /**
   * A wrong clock at the very first time cannot show as a jump, so compare with the time in the
   * RDB.
   */
  private void requireMadeBy(Instant time) throws IOException {
    Optional<Instant> made = oldest().madeAt();
    if (firstOffset() < log.firstOffset() && made.isPresent() && made.get().isAfter(time)) {
      throw new IOException(
          "the snapshot is from %s by the relay's clock, but from %s by its server's, which is after %s; --until-offset %d exports it"
              .formatted(timeOf(firstOffset()), made.get(), time, firstOffset()));
    }
  }

  /** A byte that is no longer in the log gets the time of the snapshot that includes it. */
  @Override
  public Instant timeOf(long offset) throws IOException {
    OpenSnapshot start = startFor(offset);
    if (offset < timesFrom || times.ceilingKey(offset) == null) {
      times.clear();
      timesFrom = offset;
      try {
        if (offset >= log.firstOffset()) {
          log.forEachCheckpoint(
              offset,
              (checkpoint, arrivalMillis) -> {
                times.put(checkpoint, arrivalMillis);
                return times.size() < TIMES_READ_AHEAD;
              });
        }
      } catch (DamageException e) {
        // A restore needs no log from before its snapshot, and the relay may have trimmed it.
        if (times.isEmpty() && offset > start.offset()) {
          throw e;
        }
      }
    }
    Map.Entry<Long, Long> arrival = times.ceilingEntry(offset);
    return arrival == null ? start.takenAt() : Instant.ofEpochMilli(arrival.getValue());
  }

  @Override
  public InputStream openLog(long offset, long last) throws IOException {
    if (!joined) {
      return InputStream.nullInputStream();
    }
    LogCursor cursor = log.openCursor(offset + 1);
    if (cursor == null) {
      throw new IOException("the log no longer continues from offset " + offset);
    }
    return cursor.asStream();
  }

  @Override
  public boolean isLocal() {
    return true;
  }

  @Override
  public void requireRoom(Path file, long bytes) throws IOException {
    ExportRoom.require(folder.dir, folder.histories, file, bytes);
  }

  /**
   * A rewind puts other bytes, with valid checksums, at the same offsets. Only the lineage shows
   * it.
   */
  @Override
  public void requireUnchanged(long offset) throws IOException {
    // The previous history is never rewound. If it has just been dropped, this is its last copy.
    if (history.equals(folder.histories.previous())) {
      return;
    }
    Histories now = StoreFolder.examine(folder.dir, alreadyReported -> {});
    if (now.all().stream()
        .noneMatch(other -> other.lineage().covers(history.lineage().id(), offset))) {
      throw new IOException("the relay rewound or dropped the history meanwhile; try again");
    }
  }

  private IOException outside(String point) throws IOException {
    return new IOException(
        "%s is outside the window, which runs from offset %d (%s) to offset %d (%s)"
            .formatted(
                point, firstOffset(), timeOf(firstOffset()), lastOffset(), timeOf(lastOffset())));
  }

  @Override
  public void close() {
    snapshots.forEach(OpenSnapshot::close);
  }
}
