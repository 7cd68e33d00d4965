package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/** A place in a log. */
public final class LogCursor implements Cursor {
  private final Log log;
  private final int generation;

  /** Bytes from before the cursor opened are always checked, however fresh. */
  private final long lastOffsetAtOpen;

  private final CheckedAhead checked;
  private volatile long position;
  private volatile boolean closed;

  private @Nullable Segment openSegment;
  private @Nullable FileChannel openFile;

  LogCursor(Log log, long nextOffset) {
    this.log = log;
    generation = log.generation();
    lastOffsetAtOpen = log.lastOffset();
    position = nextOffset;
    checked = new CheckedAhead(log.recentChecks, log.volume.nanoTime());
  }

  /** The next offset to be read. */
  public long position() {
    return position;
  }

  /** Moves past bytes that the caller took from memory. */
  public void skip(int bytes) {
    if (openSegment != null && position > openSegment.lastOffset() + 1) {
      closeFile();
    }
    position = position() + bytes;
  }

  @Override
  public int takeBuffered(int maxBytes, ToIntFunction<ByteBuffer> reader) throws IOException {
    long end = log.lastOffset();
    WriteBuffer buffer = log.buffer;
    // After both were read, so that neither is from after a cut.
    requireValid();
    long from = position;
    boolean fresh = isFresh(end);
    if (buffer == null
        || from > end
        || !(fresh || from > log.writtenOffset() || from <= log.uncachedThrough())) {
      return -1;
    }
    int taken = buffer.ring.show(from, (int) Math.min(maxBytes, end + 1 - from), reader);
    if (taken > 0) {
      skip(taken);
    } else if (taken < 0 && fresh) {
      // A live reader that has fallen out of the buffer would have to wait for the device.
      buffer.preferPageCache();
    }
    return taken;
  }

  @Override
  public @Nullable Slice next(int maxBytes) throws IOException {
    long end = log.writtenOffset();
    requireValid();
    long from = position;
    long readyThrough = isFreshInCache(end) ? end : Math.min(end, checked.end(from) - 1);
    if (from > readyThrough) {
      return null;
    }
    Segment segment = openSegment;
    FileChannel file = openFile;
    if (segment == null || file == null || from > segment.lastOffset()) {
      closeFile();
      segment = log.segments.at(from);
      try {
        segment.requireHolds(from);
        file = StoredFile.open(segment.dataFile()).channel();
      } catch (DamageException e) {
        throw noted(from, e);
      }
      openSegment = segment;
      openFile = file;
    }
    int length = (int) Math.min(maxBytes, Math.min(readyThrough, segment.lastOffset()) + 1 - from);
    // Check again, because the log may have been cut while the file was being opened.
    requireValid();
    position = from + length;
    return new Slice(file, from - segment.firstOffset, length);
  }

  @Override
  public boolean needsCheck() {
    if (needsFlush()) {
      return true;
    }
    long end = log.writtenOffset();
    return !isFreshInCache(end) && checked.runsLow(position, end + 1);
  }

  /** A command that is larger than the buffer can be read only once all of it is written. */
  private boolean needsFlush() {
    long from = position;
    WriteBuffer buffer = log.buffer;
    return from <= log.lastOffset()
        && from > log.writtenOffset()
        && buffer != null
        && !buffer.ring.reachesBackTo(from);
  }

  @Override
  public void check() throws IOException {
    if (needsFlush()) {
      log.flush();
    }
    long started = log.volume.nanoTime().getAsLong();
    long from = checked.end(position);
    long end = log.writtenOffset();
    if (!checked.runsLow(position, end + 1) || from > end) {
      return;
    }
    Segment segment = log.segments.at(from);
    long[] passedEnd = {from};
    try {
      segment.requireHolds(from);
      // One segment at a time, so that damage is blamed on the right one.
      log.segments.walk(
          from,
          Math.min(end, Math.min(from + CheckedAhead.STEP_BYTES, segment.lastOffset())),
          (lastOffset, arrivalMillis) -> {
            passedEnd[0] = lastOffset + 1;
            return true;
          });
    } catch (DamageException e) {
      // If the cursor has moved past this segment meanwhile, it may have been trimmed. That is no
      // damage.
      if (from >= position) {
        throw noted(from, e);
      }
    } finally {
      checked.add(from, passedEnd[0], started);
    }
  }

  private boolean isFreshInCache(long end) {
    return position > log.uncachedThrough() && isFresh(end);
  }

  private boolean isFresh(long end) {
    return position > lastOffsetAtOpen && log.fresh.include(position, end);
  }

  /**
   * Reports the damage, unless the cursor has ended, in which case its files may be gone on
   * purpose.
   */
  private IOException noted(long offset, DamageException damage) {
    return !closed && log.onDamage(offset, generation, damage) ? damage : ended();
  }

  private void requireValid() throws IOException {
    if (closed || generation != log.generation()) {
      throw ended();
    }
  }

  private static IOException ended() {
    return new IOException("the log was rewound or closed under its reader");
  }

  private void closeFile() {
    if (openFile != null) {
      StoredFile.closeQuietly(openFile);
    }
    openFile = null;
    openSegment = null;
  }

  @Override
  public void close() {
    closed = true;
    // Close before a trim can delete the file. The last close of a deleted file frees its blocks,
    // which is too slow for an event loop.
    closeFile();
    log.unpin(this);
  }
}
