package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * An unbroken run of stream bytes that always ends at a whole command.
 *
 * <p>One {@link LogWriter} appends and any thread reads. If the writer has a buffer, the bytes
 * after {@link #writtenOffset} are only in memory. Methods that throw {@link IOException} block on
 * the disk; the others never do.
 */
public final class Log {
  /** Told of each checkpoint in turn. */
  public interface CheckpointVisitor {
    /** Returns whether to go on. */
    boolean visit(long lastOffset, long arrivalMillis);
  }

  /** What it takes to make the files end where the log does. */
  private enum Cut {
    NONE,
    IN_PLACE,
    BY_COPY
  }

  final Volume volume;
  final Path directory;
  final FreshBytes fresh;
  final Segments segments = new Segments();

  /** Also the lock held across disk work other than appends. Never taken on an event loop. */
  final LogFiles files;

  final MarksFiles marksFiles;

  /**
   * Guards the writer and the bytes after the last checkpoint. It is taken after {@link #files},
   * and is held across an fsync only during a cut.
   */
  private final Object tailLock = new Object();

  private final ArrivalTimes arrivals = new ArrivalTimes();

  /** Also guards {@link #firstOffset}, so that no cursor opens on bytes that are being trimmed. */
  private final Set<LogCursor> cursors = new HashSet<>();

  private volatile long firstOffset;
  private volatile long lastOffset;
  private volatile long writtenOffset;

  /** Bytes up to here may have been written past the page cache. */
  private volatile long uncachedThrough;

  private volatile long oldestArrivalMillis;
  private volatile Cut pendingCut;

  private volatile int generation;

  /** Replaced with each generation, whose offsets may hold other bytes. */
  volatile RecentChecks recentChecks = new RecentChecks();

  private @Nullable LogWriter writer;

  /** Outlasts its writer until it is flushed. Changed under {@link #tailLock}. */
  volatile @Nullable WriteBuffer buffer;

  private volatile boolean closed;

  /** Changes no file: {@link #settle} removes what recovery left out. */
  Log(Volume volume, Path directory, LogRecovery found) {
    this.volume = volume;
    this.directory = directory;
    fresh = new FreshBytes(volume.nanoTime());
    found.segments().forEach(segments::add);
    files = new LogFiles(volume, directory, segments, found.bounds());
    marksFiles = new MarksFiles(volume, directory, files);
    firstOffset = found.bounds().firstOffset();
    lastOffset = writtenOffset = segments.tail().lastOffset();
    // A log starts in the middle of a segment only if that segment is damaged.
    segments.tail().damaged = firstOffset > segments.tail().firstOffset;
    pendingCut = found.needsRepair() ? Cut.IN_PLACE : Cut.NONE;
    oldestArrivalMillis = segments.storedArrivalMillis(firstOffset);
    StoredArrivals.sample(segments, firstOffset, lastOffset).forEach(arrivals::record);
  }

  /** The first byte that can be read; {@code lastOffset() + 1} when there is none. */
  public long firstOffset() {
    return firstOffset;
  }

  /** The end of the last whole command. */
  public long lastOffset() {
    return lastOffset;
  }

  /** The end of the last whole command that is in the files, where it outlasts the process. */
  public long writtenOffset() {
    return Math.min(writtenOffset, lastOffset);
  }

  long uncachedThrough() {
    return uncachedThrough;
  }

  public long syncedOffset() {
    return files.syncedOffset();
  }

  public long diskBytes() {
    return files.diskBytes();
  }

  /** True from a failed fsync until the bytes that it may have lost are cut off. */
  public boolean syncFailed() {
    return files.syncFailed();
  }

  /** True from a failed flush until one works. The buffer keeps the bytes meanwhile. */
  public boolean flushFailed() {
    WriteBuffer now = buffer;
    return now != null && now.failure() != null;
  }

  /**
   * When the batch that holds a byte was appended, in Unix milliseconds, or an earlier time; 0 if
   * none is known. Near the end of the log it is at most a second early, also after a restart.
   */
  public long arrivalMillis(long offset) {
    return offset == firstOffset && oldestArrivalMillis != 0
        ? oldestArrivalMillis
        : arrivals.of(offset).orElse(0);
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

  /** The segment that holds the offset, or else the nearest one. */
  public SegmentView segmentAt(long offset) {
    synchronized (cursors) {
      return new SegmentView(this, Math.max(offset, firstOffset));
    }
  }

  boolean stillHolds(Segment segment, int readerGeneration) {
    return !closed && readerGeneration == generation && segment.firstOffset >= firstOffset;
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

  /** Waits for an fsync only if a cut is pending. With 0 bytes the writer has no buffer. */
  LogWriter openWriter(BufferMemory memory, int bufferBytes) throws IOException {
    synchronized (tailLock) {
      if (pendingCut == Cut.NONE) {
        return replaceWriter(memory, bufferBytes);
      }
    }
    synchronized (files) {
      synchronized (tailLock) {
        return replaceWriter(memory, bufferBytes);
      }
    }
  }

  private LogWriter replaceWriter(BufferMemory memory, int bufferBytes) throws IOException {
    settleTail();
    if (closed || syncFailed()) {
      throw new IOException(directory + (closed ? " is closed" : " has had a failed fsync"));
    }
    var tail = new TailFiles(this);
    buffer = bufferBytes == 0 ? null : new WriteBuffer(this, tail, memory, bufferBytes);
    writer = new LogWriter(this, tail, buffer);
    return writer;
  }

  /** Writes the buffer to the page cache. It never waits for an fsync. */
  public void flush() throws IOException {
    flush(false);
  }

  /**
   * As {@link #flush}, for when nobody is waiting. Large pieces go straight to the device, which
   * takes longer and costs much less CPU.
   */
  public void flushInBulk() throws IOException {
    flush(true);
  }

  private void flush(boolean mayBypassCache) throws IOException {
    WriteBuffer now = buffer;
    if (now != null) {
      now.flush(mayBypassCache);
    }
  }

  private void closeBuffer() {
    synchronized (tailLock) {
      WriteBuffer old = buffer;
      if (old != null) {
        old.close();
        buffer = null;
      }
    }
  }

  /** Gives back the memory of a writer that has ended, if its bytes can be written. */
  void tryReleaseBuffer() {
    if (buffer == null) {
      return;
    }
    synchronized (tailLock) {
      if (writer == null || writer.isClosed()) {
        try {
          flush();
          closeBuffer();
        } catch (IOException e) {
          // The buffer stays, and flushFailed says so.
        }
      }
    }
  }

  /** Ends the writer, if any, and makes the files end where the log does. */
  public void settle() throws IOException {
    synchronized (files) {
      synchronized (tailLock) {
        settleTail();
      }
    }
  }

  private void settleTail() throws IOException {
    closeWriter();
    if (closed) {
      return;
    }
    flush();
    closeBuffer();
    if (pendingCut == Cut.IN_PLACE) {
      volume.disk().createDirectory(directory);
      files.cutInPlace(firstOffset);
    } else if (pendingCut == Cut.BY_COPY) {
      marksFiles.deleteFrom(segments.tail());
      cutByCopy();
      // A cursor opened during the cut may hold the file that was replaced.
      endCursors();
    }
    pendingCut = Cut.NONE;
    files.dropExcess();
  }

  private void cutByCopy() throws IOException {
    try {
      files.cutByCopy(firstOffset);
    } catch (DamageException e) {
      // The kept bytes cannot be copied, so the log goes on without them.
      files.abandonTail();
      synchronized (cursors) {
        firstOffset = lastOffset + 1;
      }
      report(e);
      files.cutByCopy(firstOffset);
    }
  }

  /** Frees what a writer that has ended, or a cut that failed, left behind. */
  void trySettleIfIdle() {
    synchronized (files) {
      synchronized (tailLock) {
        boolean idle = writer == null || writer.isClosed();
        if (idle && (buffer != null || files.hasExcess() || pendingCut != Cut.NONE)) {
          trySettle();
        }
      }
    }
  }

  /**
   * As {@link #settle}, but ignores a failure, so that a relay with a full disk can still serve and
   * make room.
   */
  void trySettle() {
    try {
      settle();
    } catch (IOException e) {
      // No writer opens until settling has worked, and opening one reports why.
    }
  }

  /** As {@link #settle}, and no power loss can bring bytes back after the end. */
  void settleDurably() throws IOException {
    synchronized (files) {
      settle();
      files.syncEnd();
    }
  }

  private void closeWriter() {
    synchronized (tailLock) {
      if (writer != null) {
        writer.close();
        writer = null;
      }
    }
  }

  /** Makes all whole commands durable. Returns false if they already were. */
  public boolean sync() throws IOException {
    synchronized (files) {
      try {
        flush();
      } catch (IOException e) {
        // What was written before is no less due.
        syncWritten();
        throw e;
      }
      return syncWritten();
    }
  }

  private boolean syncWritten() throws IOException {
    synchronized (files) {
      if (!closed && pendingCut == Cut.NONE && writtenOffset() > syncedOffset()) {
        reportVanishedFiles();
      }
      return !closed && files.syncThrough(writtenOffset());
    }
  }

  /**
   * Looks for segments that someone has deleted. Nothing else would notice: writes to a deleted
   * file succeed, and live leaves are fed from memory.
   */
  private void reportVanishedFiles() throws IOException {
    for (Segment segment : segments.holding(syncedOffset() + 1, writtenOffset())) {
      try {
        segment.requireFiles();
      } catch (DamageException e) {
        onDamage(segment.lastOffset(), generation, e);
      }
    }
  }

  /** Deletes the segments that hold neither the last {@code keptBytes} nor what a cursor needs. */
  public void trim(long keptBytes) throws IOException {
    synchronized (files) {
      if (closed) {
        return;
      }
      // Delete only synced segments. Recovery takes a file that is missing after the synced offset
      // for a torn tail, and would end the log there.
      if (segments.at(firstNeeded(keptBytes)).firstOffset > syncedOffset() + 1) {
        // With no flush, which on a full volume would fail for want of this trim.
        syncWritten();
      }
      Segment firstKept;
      synchronized (cursors) {
        firstKept = segments.at(Math.min(firstNeeded(keptBytes), syncedOffset() + 1));
        firstOffset = Math.max(firstOffset, firstKept.firstOffset);
      }
      if (files.startAt(firstOffset, firstKept)) {
        oldestArrivalMillis = segments.storedArrivalMillis(firstOffset);
      }
      marksFiles.deleteBefore(firstKept);
      files.deleteBefore(firstKept);
    }
  }

  private long firstNeeded(long keptBytes) {
    synchronized (cursors) {
      long needed = Math.max(firstOffset, lastOffset + 1 - keptBytes);
      for (LogCursor cursor : cursors) {
        needed = Math.min(needed, cursor.position());
      }
      return needed;
    }
  }

  /**
   * Drops every byte after {@code newLastOffset}, which must end a command. If the disk fails, the
   * log has still ended there, and takes no writer until its files agree.
   */
  void cutTo(long newLastOffset) throws IOException {
    synchronized (files) {
      synchronized (tailLock) {
        closeWriter();
        if (newLastOffset < segments.first().firstOffset - 1 || newLastOffset > lastOffset) {
          throw new IOException("offset " + newLastOffset + " is not in " + directory);
        }
        if (newLastOffset > writtenOffset()) {
          flush();
        }
        closeBuffer();
        synchronized (cursors) {
          pendingCut = Cut.BY_COPY;
          endCursors();
          lastOffset = writtenOffset = newLastOffset;
          uncachedThrough = Math.min(uncachedThrough, newLastOffset);
          firstOffset = Math.min(firstOffset, newLastOffset + 1);
        }
        arrivals.forgetAfter(newLastOffset);
        files.endAt(newLastOffset);
        settleTail();
      }
    }
  }

  /** Does nothing unless an fsync has failed. */
  void dropUnsynced() throws IOException {
    synchronized (files) {
      if (syncFailed() && !closed) {
        cutTo(syncedOffset());
      }
    }
  }

  /** Visits, after checking it, each checkpoint from the one that includes {@code offset}. */
  public void forEachCheckpoint(long offset, CheckpointVisitor visitor) throws IOException {
    long end = lastOffset;
    if (end > writtenOffset()) {
      flush();
    }
    segments.walk(offset, end, visitor);
  }

  /** As {@link #findDamage}, with only the messages. */
  public void verify(Consumer<String> faults) throws IOException {
    findDamage(damage -> faults.accept(damage.message()));
  }

  /** Checks every byte, and reports the first fault of each segment. */
  public void findDamage(Consumer<Damage> faults) throws IOException {
    for (Segment segment : segments.all()) {
      long end = segment.lastOffset();
      try {
        segments.walk(Math.max(segment.firstOffset, firstOffset), end, (checked, millis) -> true);
      } catch (DamageException e) {
        // A relay that runs beside this reader may have trimmed the segment.
        Bounds now = Bounds.read(directory);
        if (now == null || now.firstOffset() <= end) {
          faults.accept(e.as(Damage.Kind.LOG));
        }
      }
    }
  }

  /**
   * No new cursor may start in, or read across, the segment that holds {@code offset}. Returns
   * false, and reports nothing, if a cut has changed the files under the reader.
   */
  boolean onDamage(long offset, int readerGeneration, DamageException damage) {
    synchronized (cursors) {
      if (closed || pendingCut == Cut.BY_COPY || readerGeneration != generation) {
        return false;
      }
      if (offset < firstOffset) {
        return true;
      }
      segments.at(offset).damaged = true;
      firstOffset = segments.nextStart(offset, writtenOffset() + 1);
    }
    report(damage);
    return true;
  }

  private void report(DamageException damage) {
    volume.damageReports().accept(damage.as(Damage.Kind.LOG, "; the log starts at " + firstOffset));
  }

  /** Ends the writer and all cursors. The files stay counted. */
  void close() {
    synchronized (files) {
      // In this order, so that no other writer opens.
      closed = true;
      closeWriter();
      endCursors();
      closeBuffer();
    }
  }

  void syncAndClose() throws IOException {
    synchronized (files) {
      closeWriter();
      try {
        sync();
      } finally {
        close();
      }
    }
  }

  private void endCursors() {
    synchronized (cursors) {
      recentChecks = new RecentChecks();
      generation = generation() + 1;
    }
  }

  /**
   * Grows at each cut, after which the same offsets may hold other bytes, and when the log closes.
   * That ends every open cursor.
   */
  public int generation() {
    return generation;
  }

  void onUncached(long offset) {
    uncachedThrough = offset;
  }

  void onWritten(long offset) {
    writtenOffset = offset;
  }

  void onCommit(long newLastOffset, long nowMillis) {
    arrivals.record(lastOffset + 1, nowMillis);
    fresh.onAppend(lastOffset + 1);
    lastOffset = newLastOffset;
  }
}
