package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The only appender of a log. Once it has failed, or another writer has replaced it, it appends no
 * more. It leaves fsync to other threads.
 *
 * <p>A writer with a buffer never touches the disk, and leaves that to {@link Log#flush}. One
 * without writes to the page cache, and can wait for the disk: it creates each segment's files, and
 * the kernel stalls a writer when too many pages are dirty.
 */
public final class LogWriter implements AutoCloseable {
  private final Log log;
  private final TailFiles files;
  private final @Nullable WriteBuffer buffer;

  /** Appended after the log's end: the start of a command or transaction. */
  private long unfinishedBytes;

  private long bytesInSegment;
  private boolean closed;

  LogWriter(Log log, TailFiles files, @Nullable WriteBuffer buffer) {
    this.log = log;
    this.files = files;
    this.buffer = buffer;
    bytesInSegment = files.bytesInSegment();
  }

  /** How many more bytes fill the segment, or a new one if this one is full. */
  public synchronized long roomInSegment(long segmentBytes) {
    long room = segmentBytes - bytesInSegment;
    return room > 0 ? room : segmentBytes;
  }

  /** Whether the buffer, if there is one, can take this many bytes now. A flush makes room. */
  public boolean hasRoomInBuffer(int bytes) {
    return buffer == null || buffer.hasRoom(bytes);
  }

  /**
   * Appends the remaining bytes. Segments end only between commands, so one may outgrow {@code
   * segmentBytes}.
   *
   * @param endsCommand whether the bytes end a whole command, which publishes all so far
   * @return false, with nothing written, if the folder is at its cap or the buffer is full
   */
  public synchronized boolean append(ByteBuffer bytes, boolean endsCommand, long segmentBytes)
      throws IOException {
    if (closed || log.syncFailed()) {
      throw new IOException(
          closed ? "the log's writer has failed or been replaced" : "an fsync of the log failed");
    }
    int length = bytes.remaining();
    boolean commits = endsCommand && (length > 0 || unfinishedBytes > 0);
    boolean segmentIsFull = unfinishedBytes == 0 && bytesInSegment >= Math.max(1, segmentBytes);
    long now = log.volume.clock().millis();
    try {
      // Both start a new segment even at the cap, because the last one can never be trimmed.
      if (!(buffer == null
          ? writeThrough(bytes, commits, segmentIsFull, now)
          : addTo(buffer, bytes, commits, segmentIsFull, now))) {
        return false;
      }
    } catch (IOException e) {
      close();
      throw e;
    }
    bytesInSegment += length;
    unfinishedBytes += length;
    if (commits) {
      log.onCommit(log.lastOffset() + unfinishedBytes, now);
      unfinishedBytes = 0;
    }
    return true;
  }

  private boolean writeThrough(ByteBuffer bytes, boolean commits, boolean segmentIsFull, long now)
      throws IOException {
    files.rotateIfDone(segmentIsFull);
    bytesInSegment = files.bytesInSegment();
    if (!files.tryTakeSpace((long) bytes.remaining() + (commits ? Checkpoint.BYTES : 0))) {
      return false;
    }
    files.write(List.of(bytes));
    files.pass(bytes);
    if (commits) {
      files.addCheckpoint(now);
      files.writeCheckpoints();
    }
    return true;
  }

  private boolean addTo(
      WriteBuffer buffer, ByteBuffer bytes, boolean commits, boolean segmentIsFull, long now)
      throws IOException {
    IOException failure = buffer.failure();
    if (failure != null) {
      throw new IOException(failure.getMessage(), failure);
    }
    if (!buffer.hasRoom(bytes.remaining())) {
      return false;
    }
    if (segmentIsFull) {
      buffer.startSegment();
      bytesInSegment = 0;
    }
    return buffer.append(bytes, commits, now);
  }

  synchronized boolean isClosed() {
    return closed;
  }

  /**
   * The whole commands in the buffer stay in the log. {@link Log#settle} removes an unfinished one
   * from the file.
   */
  @Override
  public synchronized void close() {
    if (closed) {
      return;
    }
    closed = true;
    if (buffer == null) {
      files.close();
    } else {
      buffer.endAppends();
    }
  }
}
