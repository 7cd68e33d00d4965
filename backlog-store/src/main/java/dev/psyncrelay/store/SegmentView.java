package dev.psyncrelay.store;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The written part of one segment of a log as it was at one moment, for a reader that goes through
 * it once and keeps what it found, its marks, in a file beside it. It does not keep the segment
 * from being trimmed.
 *
 * <p>The file holds, big-endian: the number of checkpoints that the marks were made from (8), a
 * copy of the last of them (20), the marks, and the CRC-32C (4) of all that. A log changes only at
 * its end, and bytes that arrive again get a new arrival time, so that checkpoint stands for all
 * the bytes before it.
 */
public final class SegmentView {
  /** The reader's own bytes about the segment from its start to {@code lastOffset}. */
  public record StoredMarks(long lastOffset, ByteBuffer bytes) {}

  private static final int HEADER_BYTES = Long.BYTES + Checkpoint.BYTES;
  private static final int MAX_FILE_BYTES = 1024 * 1024;

  private final Log log;
  private final Segment segment;
  private final int generation;
  private final long firstOffset;
  private final long lastOffset;
  private final boolean finished;

  SegmentView(Log log, long offset) {
    this.log = log;
    generation = log.generation();
    // Read the end first, so that it cannot lie in a segment that is started meanwhile.
    long logEnd = log.writtenOffset();
    segment = log.segments.at(offset);
    long nextStart = log.segments.nextStart(segment.firstOffset, Long.MAX_VALUE);
    firstOffset = Math.max(segment.firstOffset, log.firstOffset());
    lastOffset = Math.min(logEnd, nextStart - 1);
    finished = nextStart - 1 <= logEnd;
  }

  /** The first byte that can be read. It starts a command. */
  public long firstOffset() {
    return firstOffset;
  }

  public long lastOffset() {
    return lastOffset;
  }

  /** Whether the log goes on in a later segment. */
  public boolean isFinished() {
    return finished;
  }

  /**
   * Opens whole commands, for at least {@code bytes} if the segment has as many. Blocks.
   *
   * @param after just before {@link #firstOffset}, or where a stretch or stored marks ended
   */
  public Stretch read(long after, long bytes) throws IOException {
    try {
      segment.requireHolds(lastOffset);
      var reader = new SegmentReader(segment);
      try {
        long end = lastOffset;
        if (bytes < end - after) {
          reader.seek(after + bytes);
          reader.advanceOrFail();
          end = Math.min(end, Math.max(after + bytes, reader.lastOffset()));
        }
        reader.seek(after + 1);
        return new Stretch(reader, after, end);
      } catch (IOException e) {
        reader.close();
        throw e;
      }
    } catch (DamageException e) {
      throw noted(after + 1, e);
    }
  }

  private IOException noted(long offset, DamageException damage) {
    return log.onDamage(offset, generation, damage)
        ? damage
        : new IOException("the log was rewound or closed under its reader");
  }

  /**
   * Bytes that are checked as they go by, and so are known to be sound only once the last one has
   * been read. The store notes and reports damage. After a failure, every read fails in that way.
   */
  public final class Stretch extends InputStream {
    private final SegmentReader reader;
    private final long end;
    private long readThrough;
    private @Nullable IOException failure;

    private Stretch(SegmentReader reader, long after, long end) {
      this.reader = reader;
      this.end = end;
      readThrough = after;
    }

    public long lastOffset() {
      return end;
    }

    @Override
    public int read() throws IOException {
      byte[] one = new byte[1];
      return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
    }

    @Override
    public int read(byte[] into, int from, int length) throws IOException {
      if (failure != null) {
        throw failure;
      }
      if (readThrough == end) {
        return length == 0 ? 0 : -1;
      }
      int taken = (int) Math.min(length, end - readThrough);
      try {
        int recalled = recall(into, from, taken);
        if (recalled > 0) {
          taken = recalled;
        } else {
          reader.read(readThrough + 1, into, from, taken);
        }
        reader.checkRead(readThrough + 1, into, from, taken);
        if (readThrough + taken == end && reader.lastOffset() > end) {
          // A cut has yet to give the log's new end a checkpoint of its own.
          reader.check();
        }
      } catch (IOException e) {
        failure = e instanceof DamageException damage ? noted(readThrough + 1, damage) : e;
        throw failure;
      }
      readThrough += taken;
      return taken;
    }

    /** What was written past the page cache is cheaper to get from the buffer. */
    private int recall(byte[] into, int from, int length) {
      WriteBuffer buffer = log.buffer;
      return buffer == null || readThrough >= log.uncachedThrough()
          ? -1
          : buffer.ring.show(readThrough + 1, length, Ring.copyingTo(into, from));
    }

    @Override
    public void close() throws IOException {
      reader.close();
    }
  }

  /** Null if there are none, or they cannot be read, or they were made from other bytes. Blocks. */
  public @Nullable StoredMarks loadMarks() {
    Path path = segment.marksFile();
    try (InputStream in = Files.newInputStream(path);
        StoredFile index = StoredFile.open(segment.indexFile())) {
      ByteBuffer file = ByteBuffer.wrap(in.readNBytes(MAX_FILE_BYTES));
      int summed = file.limit() - Integer.BYTES;
      if (summed < HEADER_BYTES || file.getInt(summed) != sum(file, summed)) {
        return null;
      }
      long checkpoints = file.getLong(0);
      long through = file.getLong(Long.BYTES);
      return firstOffset == segment.firstOffset
              && checkpoints > 0
              && through <= lastOffset
              && lastOf(checkpoints, index).equals(file.slice(Long.BYTES, Checkpoint.BYTES))
          ? new StoredMarks(through, file.slice(HEADER_BYTES, summed - HEADER_BYTES))
          : null;
    } catch (IOException e) {
      // The reader then reads the segment, which tells whether anything is wrong with it.
      return null;
    }
  }

  /**
   * Replaces the marks, unless the segment has been cut or trimmed or the folder is at its cap.
   * Blocks.
   *
   * @param marks their last offset is where a stretch ended
   */
  public void storeMarks(StoredMarks marks) throws IOException {
    ByteBuffer file = ByteBuffer.allocate(HEADER_BYTES + marks.bytes.remaining() + Integer.BYTES);
    try (var reader = new SegmentReader(segment);
        StoredFile index = StoredFile.open(segment.indexFile())) {
      reader.seek(marks.lastOffset);
      reader.advanceOrFail();
      if (reader.lastOffset() != marks.lastOffset) {
        throw new IOException("no checkpoint is at offset " + marks.lastOffset);
      }
      file.putLong(reader.checkpointsPassed()).put(lastOf(reader.checkpointsPassed(), index));
    }
    file.put(marks.bytes.duplicate());
    file.putInt(sum(file, file.position())).flip();
    log.marksFiles.write(segment, file, () -> log.stillHolds(segment, generation));
  }

  private static ByteBuffer lastOf(long checkpoints, StoredFile index) throws IOException {
    ByteBuffer entry = ByteBuffer.allocate(Checkpoint.BYTES);
    index.read(entry, (checkpoints - 1) * Checkpoint.BYTES, Checkpoint.BYTES);
    return entry;
  }

  private static int sum(ByteBuffer file, int bytes) {
    var sum = new CRC32C();
    sum.update(file.slice(0, bytes));
    return (int) sum.getValue();
  }
}
