package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * An unbroken run of stream bytes that always ends at a whole command.
 *
 * <p>One {@link LogWriter} appends and any thread reads. Methods that throw {@link IOException}
 * block on the disk; the others never do.
 */
public final class Log {
  /** Told of each checkpoint in turn. */
  public interface CheckpointVisitor {
    /** Returns whether to go on. */
    boolean visit(long lastOffset, long arrivalMillis);
  }

  final Volume volume;
  final Path directory;
  final FreshBytes fresh = new FreshBytes();
  private final ConcurrentSkipListMap<Long, Segment> segments = new ConcurrentSkipListMap<>();
  private final ArrivalTimes arrivals = new ArrivalTimes();
  private final AtomicLong diskBytes = new AtomicLong();

  /** Also guards {@link #firstOffset}, so that no cursor opens on bytes that are being trimmed. */
  private final Set<LogCursor> cursors = new HashSet<>();

  /** Held across disk work other than appends. Never taken on an event loop. */
  private final Object files = new Object();

  private volatile long firstOffset;
  private volatile long lastOffset;
  private volatile long syncedOffset;
  private volatile long oldestArrivalMillis;
  private volatile boolean syncFailed;
  private volatile @Nullable LogWriter writer;

  /** Grows when offsets change their meaning, which ends every open cursor. */
  private volatile int generation;

  private long storedFirstOffset;
  private long newestSegmentInSyncedDirectory = -1;
  private boolean cutPending;
  private boolean closed;

  Log(Volume volume, Path directory, LogRecovery found) {
    this.volume = volume;
    this.directory = directory;
    for (Segment segment : found.segments()) {
      segments.put(segment.firstOffset, segment);
      count(segment.diskBytes());
    }
    firstOffset = storedFirstOffset = found.bounds().firstOffset();
    syncedOffset = found.bounds().syncedOffset();
    lastOffset = tail().lastOffset();
    readOldestArrival();
  }

  /** Opens a log for writing, and removes from its files what recovery left out. */
  static Log repair(Volume volume, Path directory, LogRecovery found) throws IOException {
    var log = new Log(volume, directory, found);
    if (found.tailIsTorn()) {
      // Durably, or a later power loss could bring old checkpoints back under a new id.
      found.bounds().write(volume.disk(), directory, true);
      TailRewrite.inPlace(volume, directory, log.tail());
    } else if (!found.bounds().equals(Bounds.read(directory))) {
      found.bounds().write(volume.disk(), directory, true);
    }
    for (Path file : Volume.list(directory)) {
      if (Segment.firstOffsetOf(file).orElse(Long.MAX_VALUE) < log.segments.firstKey()) {
        volume.disk().delete(file);
      }
    }
    return log;
  }

  /** The first byte that can be read; {@code lastOffset() + 1} when there is none. */
  public long firstOffset() {
    return firstOffset;
  }

  /** The end of the last whole command. */
  public long lastOffset() {
    return lastOffset;
  }

  public long syncedOffset() {
    return syncedOffset;
  }

  public long diskBytes() {
    return diskBytes.get();
  }

  /** True from a failed fsync until the bytes that it may have lost are cut off. */
  public boolean syncFailed() {
    return syncFailed;
  }

  /** Roughly when a byte arrived, in Unix milliseconds; 0 if the log has never held one. */
  public long arrivalMillis(long offset) {
    return offset <= firstOffset && oldestArrivalMillis != 0
        ? oldestArrivalMillis
        : arrivals.of(offset).orElse(oldestArrivalMillis);
  }

  /**
   * A cursor that keeps the log from {@code nextOffset} on until it is closed, or null if that byte
   * is gone. The offset may lie past the end.
   */
  public @Nullable LogCursor openCursor(long nextOffset) {
    synchronized (cursors) {
      return nextOffset < firstOffset ? null : pin(nextOffset);
    }
  }

  LogCursor pin(long nextOffset) {
    synchronized (cursors) {
      var cursor = new LogCursor(this, nextOffset);
      cursors.add(cursor);
      return cursor;
    }
  }

  void unpin(LogCursor cursor) {
    synchronized (cursors) {
      cursors.remove(cursor);
    }
  }

  LogWriter openWriter() throws IOException {
    synchronized (files) {
      settle();
      if (closed || syncFailed) {
        throw new IOException(directory + (closed ? " is closed" : " has had a failed fsync"));
      }
      var opened = new LogWriter(this, tail());
      writer = opened;
      return opened;
    }
  }

  /** Ends the writer, if any, and makes the files end where the log does. */
  public void settle() throws IOException {
    synchronized (files) {
      closeWriter();
      if (closed) {
        return;
      }
      Segment tail = tail();
      if (cutPending) {
        long before = tail.diskBytes();
        storeBounds(true);
        TailRewrite.byCopy(volume, directory, tail);
        count(tail.diskBytes() - before);
        cutPending = false;
      }
      volume.truncate(tail.dataFile(), tail.bytes);
      volume.truncate(tail.indexFile(), tail.indexBytes());
    }
  }

  void closeWriter() {
    LogWriter open = writer;
    if (open != null) {
      open.close();
      writer = null;
    }
  }

  /** Makes all whole commands durable. Returns false if they already were. */
  public boolean sync() throws IOException {
    synchronized (files) {
      if (syncFailed) {
        // Linux reports a lost page once; a second fsync would succeed and prove nothing.
        throw new IOException("an earlier fsync in " + directory + " failed");
      }
      long target = lastOffset;
      if (closed || target <= syncedOffset) {
        return false;
      }
      long from = Objects.requireNonNullElse(segments.floorKey(syncedOffset + 1), Long.MIN_VALUE);
      List<Segment> unsynced = List.copyOf(segments.subMap(from, true, target, true).values());
      try {
        syncFiles(unsynced);
      } catch (IOException e) {
        syncFailed = true;
        throw e;
      }
      syncedOffset = target;
      storeBounds(false);
      return true;
    }
  }

  private void syncFiles(List<Segment> unsynced) throws IOException {
    for (Segment segment : unsynced) {
      volume.syncFile(segment.dataFile());
      volume.syncFile(segment.indexFile());
    }
    long newest = unsynced.get(unsynced.size() - 1).firstOffset;
    if (newest != newestSegmentInSyncedDirectory) {
      volume.disk().syncDirectory(directory);
      newestSegmentInSyncedDirectory = newest;
    }
  }

  /** Deletes the segments that hold neither the last {@code keptBytes} nor what a cursor needs. */
  public void trim(long keptBytes) throws IOException {
    synchronized (files) {
      if (closed) {
        return;
      }
      // Recovery tells a trimmed file from a torn tail by its lying before the synced offset.
      if (firstKept(keptBytes) > syncedOffset + 1) {
        sync();
      }
      long firstKept;
      synchronized (cursors) {
        firstKept = segmentAt(Math.min(firstKept(keptBytes), syncedOffset + 1)).firstOffset;
        firstOffset = Math.max(firstOffset, firstKept);
      }
      if (firstOffset != storedFirstOffset) {
        storeBounds(true);
        readOldestArrival();
      }
      for (Segment segment : segments.headMap(firstKept).values()) {
        volume.disk().delete(segment.dataFile());
        volume.disk().delete(segment.indexFile());
        segments.remove(segment.firstOffset);
        count(-segment.diskBytes());
      }
    }
  }

  private long firstKept(long keptBytes) {
    synchronized (cursors) {
      long needed = Math.max(firstOffset, lastOffset + 1 - keptBytes);
      for (LogCursor cursor : cursors) {
        needed = Math.min(needed, cursor.position());
      }
      return segmentAt(needed).firstOffset;
    }
  }

  /**
   * Drops every byte after {@code newLastOffset}, which must end a command. If the disk fails, the
   * log has still ended there, and takes no writer until its files agree.
   */
  void cutTo(long newLastOffset) throws IOException {
    synchronized (files) {
      closeWriter();
      Segment tail = segmentAt(newLastOffset + 1);
      if (newLastOffset < tail.firstOffset - 1 || newLastOffset > lastOffset) {
        throw new IOException("offset " + newLastOffset + " is not in " + directory);
      }
      synchronized (cursors) {
        generation = generation() + 1;
        lastOffset = newLastOffset;
        firstOffset = Math.min(firstOffset, newLastOffset + 1);
      }
      syncedOffset = Math.min(syncedOffset, newLastOffset);
      arrivals.forgetAfter(newLastOffset);
      Map<Long, Segment> later = segments.tailMap(tail.firstOffset, false);
      later.values().forEach(segment -> count(-segment.diskBytes()));
      later.clear();
      count(newLastOffset - tail.lastOffset());
      tail.bytes = newLastOffset + 1 - tail.firstOffset;
      newestSegmentInSyncedDirectory = -1;
      cutPending = true;
      syncFailed = false;
      settle();
    }
  }

  /** Visits, after checking it, each checkpoint from the one that includes {@code offset}. */
  public void forEachCheckpoint(long offset, CheckpointVisitor visitor) throws IOException {
    for (long end = lastOffset; offset <= end; ) {
      Segment segment = segmentAt(offset);
      long segmentEnd = Math.min(end, segment.lastOffset());
      try (var reader = new SegmentReader(segment)) {
        reader.seek(offset);
        do {
          reader.advanceOrFail();
          reader.check();
          if (!visitor.visit(reader.lastOffset(), reader.arrivalMillis())) {
            return;
          }
        } while (reader.lastOffset() < segmentEnd);
        offset = reader.lastOffset() + 1;
      }
    }
  }

  /** Checks every byte, and reports the first fault of each segment. */
  public void verify(Consumer<String> faults) throws IOException {
    for (Segment segment : segments.values()) {
      long end = segment.lastOffset();
      long from = Math.max(segment.firstOffset, firstOffset);
      try {
        if (from <= end) {
          forEachCheckpoint(from, (checked, arrivalMillis) -> checked < end);
        }
      } catch (DamageException e) {
        faults.accept(String.valueOf(e.getMessage()));
      }
    }
  }

  /** No new cursor may start in, or read across, the segment that holds {@code offset}. */
  void onDamage(long offset, DamageException damage) {
    Long next = segments.higherKey(offset);
    synchronized (cursors) {
      if (offset < firstOffset) {
        return;
      }
      firstOffset = next != null ? next : lastOffset + 1;
    }
    volume.damageReports().accept(damage.getMessage() + "; the log starts at " + firstOffset);
  }

  /** Ends the writer and all cursors, and stops counting the files. */
  void close() {
    synchronized (files) {
      closeWriter();
      closed = true;
      generation = generation() + 1;
      count(-diskBytes.get());
    }
  }

  int generation() {
    return generation;
  }

  /** The segment that holds {@code offset}, or the first one if that is gone. */
  Segment segmentAt(long offset) {
    Map.Entry<Long, Segment> entry = segments.floorEntry(offset);
    return (entry != null ? entry : segments.firstEntry()).getValue();
  }

  void onRotate(Segment segment) {
    segments.put(segment.firstOffset, segment);
  }

  void onCommit(long newLastOffset, long nowMillis) {
    arrivals.record(lastOffset + 1, nowMillis);
    fresh.onAppend(lastOffset + 1);
    lastOffset = newLastOffset;
  }

  boolean tryTake(long bytes) {
    boolean taken = volume.space().tryTake(bytes);
    if (taken) {
      diskBytes.addAndGet(bytes);
    }
    return taken;
  }

  void count(long bytes) {
    diskBytes.addAndGet(bytes);
    volume.space().add(bytes);
  }

  private Segment tail() {
    return segments.lastEntry().getValue();
  }

  private void storeBounds(boolean durably) throws IOException {
    long first = durably ? firstOffset : Math.min(storedFirstOffset, firstOffset);
    new Bounds(first, syncedOffset).write(volume.disk(), directory, durably);
    storedFirstOffset = first;
  }

  private void readOldestArrival() {
    try (var reader = new SegmentReader(segmentAt(firstOffset))) {
      reader.seek(firstOffset);
      oldestArrivalMillis = reader.advance() ? reader.arrivalMillis() : 0;
    } catch (IOException e) {
      // Only a figure for the status; damage is reported when the bytes are needed.
      oldestArrivalMillis = 0;
    }
  }
}
