package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The open files of a log's last segment. Bytes go in first, and count once their checkpoints have
 * followed. A call that fails can be made again. Blocks; one thread at a time.
 */
final class TailFiles {
  static final int MAX_UNWRITTEN_CHECKPOINTS = 200;

  /** Direct I/O moves whole blocks from aligned memory. */
  private static final int BLOCK_BYTES = 4096;

  private final Log log;
  private final CRC32C sum = new CRC32C();
  private final ByteBuffer entry = ByteBuffer.allocate(Checkpoint.BYTES);
  private final ByteBuffer entries =
      ByteBuffer.allocate(MAX_UNWRITTEN_CHECKPOINTS * Checkpoint.BYTES);

  /** Taken from the space for bytes that no written checkpoint covers yet. */
  private final AtomicLong takenBytes = new AtomicLong();

  private Segment segment;
  private @Nullable FileChannel data;
  private @Nullable FileChannel index;
  private @Nullable FileChannel uncachedData;
  private boolean lacksDirectIo;
  private long endOffset;
  private long checkpointOffset;

  TailFiles(Log log) throws IOException {
    this.log = log;
    segment = log.segments.tail();
    endOffset = checkpointOffset = segment.lastOffset();
    try {
      var unused = data();
      unused = index();
    } catch (IOException e) {
      closeFiles();
      throw e;
    }
  }

  /** The last byte that was written, which may lie in an unfinished command. */
  long endOffset() {
    return endOffset;
  }

  long bytesInSegment() {
    return endOffset + 1 - segment.firstOffset;
  }

  /** Any thread. */
  boolean tryTakeSpace(long bytes) {
    boolean taken = log.files.tryTake(bytes);
    if (taken) {
      takenBytes.addAndGet(bytes);
    }
    return taken;
  }

  /** Between commands, starts a new segment if this one is full or damaged. */
  void rotateIfDone(boolean full) throws IOException {
    if (endOffset == segment.lastOffset() && segment.bytes > 0 && (full || segment.damaged)) {
      closeFiles();
      segment = new Segment(log.directory, endOffset + 1);
      // Add the segment first. If creating its files fails, Log.settle then creates them.
      log.segments.add(segment);
      var unused = index();
      unused = data();
    }
  }

  /** Writes the bytes after {@link #endOffset}, which moves only with {@link #pass}. */
  void write(List<ByteBuffer> parts) throws IOException {
    long position = bytesInSegment();
    for (ByteBuffer part : parts) {
      Volume.writeFully(data(), part.duplicate(), position);
      position += part.remaining();
    }
  }

  /**
   * As {@link #write}, but the whole blocks bypass the page cache, since most of a write's cost is
   * in getting new pages. {@code stage} is aligned memory to write them from.
   */
  void writeUncached(Ring ring, int length, ByteBuffer stage) throws IOException {
    long start = bytesInSegment();
    long end = start + length;
    long position = Math.min(end, start + Math.floorMod(-start, BLOCK_BYTES));
    writeCached(ring, start, position);
    while (end - position >= BLOCK_BYTES && !lacksDirectIo) {
      int blocks = (int) Math.min(stage.capacity(), end - position) / BLOCK_BYTES * BLOCK_BYTES;
      stage.clear();
      ring.views(segment.firstOffset + position, blocks).forEach(stage::put);
      log.onUncached(segment.firstOffset + position + blocks - 1);
      try {
        if (uncachedData == null) {
          uncachedData = log.volume.disk().openUncached(segment.dataFile());
        }
        Volume.writeFully(uncachedData, stage.flip(), position);
        position += blocks;
      } catch (IOException | UnsupportedOperationException e) {
        // If the fault is the disk's, the plain write or the next fsync reports it.
        lacksDirectIo = true;
      }
    }
    writeCached(ring, position, end);
  }

  private void writeCached(Ring ring, long position, long end) throws IOException {
    for (ByteBuffer part : ring.views(segment.firstOffset + position, (int) (end - position))) {
      int length = part.remaining();
      Volume.writeFully(data(), part, position);
      position += length;
    }
  }

  static ByteBuffer allocateStage(int bytes) {
    return ByteBuffer.allocateDirect(bytes + BLOCK_BYTES).alignedSlice(BLOCK_BYTES);
  }

  /** Moves past bytes that have been written, and adds them to the next checkpoint's sum. */
  void pass(ByteBuffer written) {
    endOffset += written.remaining();
    sum.update(written);
  }

  /** The bytes that have been passed end a command. */
  void addCheckpoint(long arrivalMillis) {
    Checkpoint.encode(entry, endOffset, arrivalMillis, sum);
    entries.put(entry);
    checkpointOffset = endOffset;
  }

  void writeCheckpoints() throws IOException {
    int length = entries.position();
    if (length == 0) {
      return;
    }
    Volume.writeFully(index(), entries.slice(0, length), segment.indexBytes());
    entries.clear();
    takenBytes.addAndGet(-(checkpointOffset - segment.lastOffset()) - length);
    // In this order, so that a reader who sees the bytes also sees their checkpoint.
    segment.checkpoints = (segment.indexBytes() + length) / Checkpoint.BYTES;
    segment.bytes = checkpointOffset + 1 - segment.firstOffset;
    log.onWritten(checkpointOffset);
  }

  private FileChannel data() throws IOException {
    if (data == null) {
      data = log.volume.disk().openForWriting(segment.dataFile());
    }
    return data;
  }

  private FileChannel index() throws IOException {
    if (index == null) {
      index = log.volume.disk().openForWriting(segment.indexFile());
    }
    return index;
  }

  /** {@link Log#settle} removes from the files what no checkpoint covers. */
  void close() {
    log.files.addExcess(takenBytes.getAndSet(0));
    closeFiles();
  }

  private void closeFiles() {
    for (FileChannel file : new @Nullable FileChannel[] {data, index, uncachedData}) {
      if (file != null) {
        // If a write was lost, the next fsync reports it.
        StoredFile.closeQuietly(file);
      }
    }
    data = index = uncachedData = null;
  }
}
