package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The durable side of a log: what is synced, what the bounds file says, and how much space the
 * files take. Methods that touch the disk are called under the log's lock on this object.
 */
final class LogFiles {
  private final Volume volume;
  private final Path directory;
  private final Segments segments;
  private final AtomicLong diskBytes = new AtomicLong();

  /** Still counted and on disk, but past the log's end. */
  private final AtomicLong excessBytes = new AtomicLong();

  private volatile long syncedOffset;
  private volatile boolean syncFailed;
  private long storedFirstOffset;
  private long newestSegmentInSyncedDirectory = -1;

  LogFiles(Volume volume, Path directory, Segments segments, Bounds bounds) {
    this.volume = volume;
    this.directory = directory;
    this.segments = segments;
    storedFirstOffset = bounds.firstOffset();
    syncedOffset = bounds.syncedOffset();
    count(Bounds.BYTES + segments.all().stream().mapToLong(Segment::diskBytes).sum());
  }

  long syncedOffset() {
    return syncedOffset;
  }

  boolean syncFailed() {
    return syncFailed;
  }

  long diskBytes() {
    return diskBytes.get();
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

  void addExcess(long bytes) {
    excessBytes.addAndGet(bytes);
  }

  boolean hasExcess() {
    return excessBytes.get() > 0;
  }

  /** Returns false if the bytes already were durable. */
  boolean syncThrough(long lastOffset) throws IOException {
    requireNoFailedSync();
    if (lastOffset <= syncedOffset) {
      return false;
    }
    sync(segments.holding(syncedOffset + 1, lastOffset));
    syncedOffset = lastOffset;
    new Bounds(storedFirstOffset, syncedOffset).write(volume.disk(), directory, false);
    return true;
  }

  /**
   * Syncs the last segment and the folder, so that no power loss brings back bytes that were cut
   * off.
   */
  void syncEnd() throws IOException {
    newestSegmentInSyncedDirectory = -1;
    sync(List.of(segments.tail()));
  }

  private void sync(List<Segment> unsynced) throws IOException {
    requireNoFailedSync();
    long newest = unsynced.get(unsynced.size() - 1).firstOffset;
    try {
      for (Segment segment : unsynced) {
        volume.syncFile(segment.dataFile());
        volume.syncFile(segment.indexFile());
      }
      if (newest > newestSegmentInSyncedDirectory) {
        volume.disk().syncDirectory(directory);
        newestSegmentInSyncedDirectory = newest;
      }
    } catch (FileSystemException e) {
      // A file did not open, as when descriptors run out. No page was lost.
      throw e;
    } catch (IOException e) {
      syncFailed = true;
      throw e;
    }
  }

  private void requireNoFailedSync() throws IOException {
    if (syncFailed) {
      // Linux reports a lost page once; a second fsync would succeed and prove nothing.
      throw new IOException("an earlier fsync in " + directory + " failed");
    }
  }

  /**
   * Records that the log starts at {@code firstOffset}. Returns false if that was already recorded.
   */
  boolean startAt(long firstOffset, Segment firstKept) throws IOException {
    if (firstOffset == storedFirstOffset) {
      return false;
    }
    if (firstKept.firstOffset > newestSegmentInSyncedDirectory) {
      // The first kept segment may be new and empty. Make it durable, or a crash could leave none.
      sync(List.of(firstKept));
    }
    storeBounds(firstOffset);
    return true;
  }

  void deleteBefore(Segment firstKept) throws IOException {
    for (Segment segment : segments.before(firstKept)) {
      volume.disk().delete(segment.dataFile());
      volume.disk().delete(segment.indexFile());
      segments.remove(segment);
      count(-segment.diskBytes());
    }
  }

  /** Forgets what follows {@code lastOffset}; {@link #cutByCopy} then removes it. */
  void endAt(long lastOffset) {
    Segment tail = segments.at(lastOffset + 1);
    for (Segment segment : segments.after(tail)) {
      segments.remove(segment);
      addExcess(segment.diskBytes());
    }
    addExcess(tail.lastOffset() - lastOffset);
    tail.bytes = lastOffset + 1 - tail.firstOffset;
    syncedOffset = Math.min(syncedOffset, lastOffset);
    newestSegmentInSyncedDirectory = -1;
    syncFailed = false;
  }

  /** Puts an empty segment after the last one, whose index may run past its end. */
  void abandonTail() {
    segments.add(new Segment(directory, segments.tail().lastOffset() + 1));
  }

  void cutByCopy(long firstOffset) throws IOException {
    Segment tail = segments.tail();
    long before = tail.diskBytes();
    storeBounds(firstOffset);
    count(before);
    try {
      TailRewrite.byCopy(volume, directory, tail);
    } finally {
      count(tail.diskBytes() - 2 * before);
    }
  }

  /** Removes what recovery left out. */
  void cutInPlace(long firstOffset) throws IOException {
    storeBounds(firstOffset);
    TailRewrite.inPlace(volume, directory, segments.tail());
    for (Path file : Volume.list(directory)) {
      if (Segment.firstOffsetOf(file).orElse(Long.MAX_VALUE) < segments.first().firstOffset) {
        volume.disk().delete(file);
      }
    }
  }

  void dropExcess() throws IOException {
    Segment tail = segments.tail();
    volume.truncate(tail.indexFile(), tail.indexBytes());
    volume.truncate(tail.dataFile(), tail.bytes);
    count(-excessBytes.getAndSet(0));
  }

  private void storeBounds(long firstOffset) throws IOException {
    new Bounds(firstOffset, syncedOffset).write(volume.disk(), directory, true);
    storedFirstOffset = firstOffset;
  }
}
