package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Holds what a writer has appended until another thread flushes it to the files. Bytes leave it
 * only once they are written, so a flush that fails loses nothing and can be made again.
 */
final class WriteBuffer {
  /** A flush frees room after each piece of about this size. */
  static final int PIECE_BYTES = 1024 * 1024;

  /** For a smaller piece, waiting for the device costs more than new pages do. */
  private static final int MIN_UNCACHED_BYTES = 128 * 1024;

  private static final long PAGE_CACHE_SPELL_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** Bounds the heap that tiny batches take. There are at most a thousand a second. */
  private static final int MAX_BATCHES = 32 * 1024;

  /** The commands of one millisecond, which share a checkpoint, or the start of a command. */
  private static final class Batch {
    boolean startsSegment;
    boolean endsCommand;
    long endOffset;
    long arrivalMillis;
  }

  final Ring ring;
  private final Log log;
  private final TailFiles files;
  private final BufferMemory memory;

  /** Guarded by this object, which is never held across disk work. The last one may still grow. */
  private final ArrayDeque<Batch> open = new ArrayDeque<>();

  /** The batches that a flush has taken over. Also the lock that is held across a flush. */
  private final ArrayDeque<Batch> sealed = new ArrayDeque<>();

  private volatile long endOffset;
  private volatile long flushedOffset;
  private volatile long cachesUntilNanos;
  private volatile @Nullable IOException failure;
  private volatile boolean appendsEnded;
  private boolean closed;

  WriteBuffer(Log log, TailFiles files, BufferMemory memory, int bytes) {
    this.log = log;
    this.files = files;
    this.memory = memory;
    endOffset = flushedOffset = files.endOffset();
    ring = new Ring(memory.take(bytes), endOffset + 1);
    cachesUntilNanos = log.volume.nanoTime().getAsLong();
  }

  /** Why the last flush failed, or null if it did not. */
  @Nullable IOException failure() {
    return failure;
  }

  synchronized boolean hasRoom(int bytes) {
    return endOffset - flushedOffset + bytes <= ring.capacity() && open.size() < MAX_BATCHES;
  }

  /** What is appended next goes in a new segment. */
  synchronized void startSegment() {
    var batch = new Batch();
    batch.startsSegment = true;
    batch.endOffset = endOffset;
    open.add(batch);
  }

  /** The caller has seen that there is room. Returns false if the folder is at its cap. */
  synchronized boolean append(ByteBuffer bytes, boolean endsCommand, long nowMillis) {
    Batch last = open.peekLast();
    boolean sharesCheckpoint =
        last != null && last.endsCommand && endsCommand && last.arrivalMillis == nowMillis;
    int length = bytes.remaining();
    if (!files.tryTakeSpace(length + (endsCommand && !sharesCheckpoint ? Checkpoint.BYTES : 0L))) {
      return false;
    }
    ring.put(endOffset + 1, bytes, flushedOffset + 1);
    if (last == null || (last.endsCommand && !sharesCheckpoint)) {
      last = new Batch();
      open.add(last);
    }
    last.endOffset = endOffset + length;
    last.endsCommand = endsCommand;
    last.arrivalMillis = nowMillis;
    endOffset = last.endOffset;
    return true;
  }

  /** An unfinished command will stay so, and is not worth writing. */
  void endAppends() {
    appendsEnded = true;
  }

  /** For a while, flushes go through the page cache. Any thread. */
  void preferPageCache() {
    cachesUntilNanos = log.volume.nanoTime().getAsLong() + PAGE_CACHE_SPELL_NANOS;
  }

  /** Writes all that was appended before the call. Blocks. */
  void flush(boolean mayBypassCache) throws IOException {
    synchronized (sealed) {
      if (closed) {
        return;
      }
      synchronized (this) {
        sealed.addAll(open);
        open.clear();
      }
      try {
        finishPiece();
        while (hasSealedWork()) {
          writePiece(mayBypassCache);
          finishPiece();
        }
        failure = null;
      } catch (IOException e) {
        failure = e;
        throw e;
      }
    }
  }

  private boolean hasSealedWork() {
    while (appendsEnded && !sealed.isEmpty() && sealed.getLast().endOffset > log.lastOffset()) {
      sealed.removeLast();
    }
    return !sealed.isEmpty();
  }

  private void writePiece(boolean mayBypassCache) throws IOException {
    files.rotateIfDone(sealed.getFirst().startsSegment);
    long after = files.endOffset();
    int batches = 0;
    int length = 0;
    for (Batch batch : sealed) {
      if (length >= PIECE_BYTES
          || batches == TailFiles.MAX_UNWRITTEN_CHECKPOINTS
          || (batches > 0 && batch.startsSegment)) {
        break;
      }
      batches++;
      length = (int) (batch.endOffset - after);
    }
    if (mayBypassCache && length >= MIN_UNCACHED_BYTES && !wantsPageCache()) {
      files.writeUncached(ring, length, memory.stage());
    } else {
      files.write(ring.views(after + 1, length));
    }
    for (int i = 0; i < batches; i++) {
      Batch batch = sealed.remove();
      ring.views(files.endOffset() + 1, (int) (batch.endOffset - files.endOffset()))
          .forEach(files::pass);
      if (batch.endsCommand) {
        files.addCheckpoint(batch.arrivalMillis);
      }
    }
  }

  private void finishPiece() throws IOException {
    files.writeCheckpoints();
    flushedOffset = files.endOffset();
  }

  private boolean wantsPageCache() {
    // The device is slower than the stream, and the page cache can take a larger burst.
    if (endOffset - flushedOffset > ring.capacity() / 2) {
      preferPageCache();
    }
    return log.volume.nanoTime().getAsLong() - cachesUntilNanos < 0;
  }

  /** Drops what is not written. The writer has closed. Waits for a flush that is under way. */
  void close() {
    synchronized (sealed) {
      closed = true;
      files.close();
      memory.giveBack(ring.retire());
    }
  }
}
