package dev.psyncrelay.replication.follow;

import dev.psyncrelay.protocol.BrokenStreamException;
import dev.psyncrelay.protocol.StreamScanner;
import dev.psyncrelay.replication.history.DiskState;
import dev.psyncrelay.replication.peers.StreamSink;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogWriter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Cuts the stream at the ends of commands, appends it to the log and publishes it. One thread. */
final class StreamAppender implements AutoCloseable {
  private static final int MIN_SCAN_BYTES = 1024;

  /** Takes bytes that are in the log. */
  interface Publisher {
    void publish(long firstOffset, ByteBuffer bytes);
  }

  final StreamScanner scanner = new StreamScanner();
  private final Log log;
  private final LogWriter writer;
  private final Publisher publisher;
  private final DiskState disk;
  private final AtomicLong receivedBytes;
  private long bytesToSkip;

  /** Holds, in order, bytes that are written, whole, scanned and merely filled in. */
  private final ByteBuffer buffer;

  private final ByteBuffer view;
  private int written;
  private int whole;
  private int scanned;
  private int filled;
  private @Nullable BrokenStreamException broken;
  private boolean logBufferIsFull;

  /** {@code buffer} is this appender's until it closes. */
  StreamAppender(
      Log log,
      LogWriter writer,
      ByteBuffer buffer,
      long bytesToSkip,
      AtomicLong receivedBytes,
      DiskState disk,
      Publisher publisher) {
    this.log = log;
    this.bytesToSkip = bytesToSkip;
    this.receivedBytes = receivedBytes;
    this.writer = writer;
    this.buffer = buffer.clear();
    this.publisher = publisher;
    this.disk = disk;
    view = buffer.duplicate();
  }

  /**
   * Stores all of the input. Returns false if the disk or the log's buffer has no room; call it
   * again then.
   *
   * @throws BrokenStreamException once the whole commands before the fault are stored
   */
  boolean flush(StreamSink.Input input) throws IOException {
    do {
      fill(input);
      if (!appendWholeCommands()) {
        return false;
      }
      if (broken != null) {
        throw broken;
      }
      // The start of a command waits here for its end, unless it would crowd the buffer.
      if (filled - written > buffer.capacity() / 4 && !appendUpTo(filled, false)) {
        return false;
      }
      view.clear().position(written).limit(filled).compact();
      filled = scanned = filled - written;
      written = whole = 0;
    } while (input.hasBytes());
    return true;
  }

  private void fill(StreamSink.Input input) {
    while (bytesToSkip > 0 && input.hasBytes()) {
      input.moveTo(view.clear().limit((int) Math.min(bytesToSkip, buffer.capacity())));
      bytesToSkip -= view.position();
    }
    input.moveTo(view.clear().position(filled));
    receivedBytes.addAndGet(view.position() - filled);
    filled = view.position();
  }

  private boolean appendWholeCommands() throws IOException {
    int from = written;
    try {
      while (whole > written || (scanned < filled && broken == null)) {
        if (whole <= written) {
          scan();
        } else if (!appendUpTo(whole, true)) {
          return false;
        }
      }
      return true;
    } finally {
      if (written > from) {
        long firstOffset = log.lastOffset() + 1 - (written - from);
        publisher.publish(firstOffset, view.clear().position(from).limit(written));
      }
    }
  }

  /** No further than the segment has room, so that it ends close to its size. */
  private void scan() {
    long room = writer.roomInSegment(disk.segmentBytes()) - (scanned - written);
    int to = (int) Math.min(filled, scanned + Math.max(MIN_SCAN_BYTES, room));
    try {
      whole = Math.max(whole, scanner.scan(buffer, scanned, to));
    } catch (BrokenStreamException e) {
      whole = Math.max(whole, scanner.lastEnd());
      broken = e;
    }
    scanned = to;
  }

  private boolean appendUpTo(int end, boolean endsCommand) throws IOException {
    int length = end - written;
    view.clear().position(written).limit(end);
    logBufferIsFull = !writer.hasRoomInBuffer(length);
    if (logBufferIsFull) {
      return false;
    }
    if (!writer.append(view, endsCommand, disk.segmentBytes())) {
      disk.onNoRoom(length);
      return false;
    }
    written = end;
    disk.onWritten(length);
    return true;
  }

  /** Whether that is why the last append was refused. */
  boolean logBufferIsFull() {
    return logBufferIsFull;
  }

  @Override
  public void close() {
    writer.close();
  }
}
