package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** Walks the checkpoints of one segment and checks the bytes under them. Blocks; one thread. */
final class SegmentReader implements AutoCloseable {
  private static final int ENTRIES_PER_READ = 400;

  private final Segment segment;
  private final long checkpoints;
  private final StoredFile data;
  private final StoredFile index;
  private final long dataBytes;
  private final ByteBuffer entries =
      ByteBuffer.allocate(ENTRIES_PER_READ * Checkpoint.BYTES).limit(0);
  private final byte[] entry = new byte[Checkpoint.BYTES];
  private final ByteBuffer fields = ByteBuffer.wrap(entry);
  private final CRC32C sum = new CRC32C();

  private final ByteBuffer window;
  private long windowPosition;
  private int windowBytes;

  private long nextEntry;
  private long firstOffset;
  private long lastOffset;

  SegmentReader(Segment segment) throws IOException {
    this.segment = segment;
    checkpoints = segment.checkpoints;
    lastOffset = segment.firstOffset - 1;
    data = StoredFile.open(segment.dataFile());
    try {
      dataBytes = data.channel().size();
      index = StoredFile.open(segment.indexFile());
    } catch (IOException e) {
      data.close();
      throw e;
    }
    window = ScratchBuffers.borrow();
  }

  /** Makes {@link #advance} land on the checkpoint whose bytes include {@code offset}. */
  void seek(long offset) throws IOException {
    long low = 0;
    long high = checkpoints;
    lastOffset = segment.firstOffset - 1;
    while (low < high) {
      long middle = (low + high) >>> 1;
      index.read(entries.clear().limit(Long.BYTES), middle * Checkpoint.BYTES, Long.BYTES);
      long middleOffset = entries.getLong();
      if (middleOffset < offset) {
        low = middle + 1;
        lastOffset = middleOffset;
      } else {
        high = middle;
      }
    }
    nextEntry = low;
    entries.limit(0);
  }

  /** Moves to the next checkpoint without checking its bytes. False at the end of the index. */
  boolean advance() throws IOException {
    if (nextEntry == checkpoints) {
      return false;
    }
    if (entries.remaining() < Checkpoint.BYTES) {
      index.read(entries.clear(), nextEntry * Checkpoint.BYTES, Checkpoint.BYTES);
    }
    entries.get(entry);
    long end = fields.getLong(0);
    if (end <= lastOffset || lastOffset < segment.firstOffset - 1) {
      throw new DamageException(index.path(), "is damaged at byte " + nextEntry * Checkpoint.BYTES);
    }
    firstOffset = lastOffset + 1;
    lastOffset = end;
    nextEntry++;
    return true;
  }

  /** As {@link #advance}, but the end of the index is damage. */
  void advanceOrFail() throws IOException {
    if (!advance()) {
      throw new DamageException(index.path(), "ends early, at offset " + lastOffset);
    }
  }

  /** Checks the bytes of the checkpoint that the reader is on. */
  void check() throws IOException {
    if (lastOffset - segment.firstOffset >= dataBytes) {
      throw mismatch("ends before offset " + lastOffset);
    }
    sumThrough(lastOffset);
    requireSum();
  }

  void read(long offset, byte[] into, int from, int length) throws IOException {
    data.read(ByteBuffer.wrap(into, from, length).slice(), offset - segment.firstOffset, length);
  }

  /**
   * Checks each checkpoint that ends among bytes that were read. The first call starts at the first
   * byte of the checkpoint that was sought, and each other call where the last one ended.
   */
  void checkRead(long offset, byte[] into, int from, int length) throws IOException {
    for (int done = 0; done < length; ) {
      if (offset + done > lastOffset) {
        advanceOrFail();
        sum.reset();
      }
      int run = (int) Math.max(0, Math.min(length - done, lastOffset + 1 - offset - done));
      sum.update(into, from + done, run);
      done += run;
      if (offset + done > lastOffset) {
        requireSum();
      }
    }
  }

  private void requireSum() throws DamageException {
    sum.update(entry, 0, Checkpoint.SUMMED_BYTES);
    if ((int) sum.getValue() != fields.getInt(Checkpoint.SUMMED_BYTES)) {
      throw mismatch("fails its checksum between offsets " + firstOffset + " and " + lastOffset);
    }
  }

  /** Names both files, because a wrong checksum does not show which one is damaged. */
  private DamageException mismatch(String what) {
    return new DamageException(
        data.path(),
        "%s, going by byte %d of %s"
            .formatted(what, (nextEntry - 1) * Checkpoint.BYTES, index.path().getFileName()));
  }

  /** The sum of this checkpoint's bytes up to and including {@code offset}. */
  CRC32C sumThrough(long offset) throws IOException {
    sum.reset();
    long end = offset + 1 - segment.firstOffset;
    for (long position = firstOffset - segment.firstOffset; position < end; ) {
      if (position < windowPosition || position >= windowPosition + windowBytes) {
        windowBytes = 0;
        data.read(window.clear(), position, 1);
        windowPosition = position;
        windowBytes = window.remaining();
      }
      int to = (int) Math.min(windowBytes, end - windowPosition);
      sum.update(window.limit(to).position((int) (position - windowPosition)));
      position = windowPosition + to;
    }
    return sum;
  }

  long firstOffset() {
    return firstOffset;
  }

  long lastOffset() {
    return lastOffset;
  }

  long arrivalMillis() {
    return fields.getLong(Long.BYTES);
  }

  /** How many checkpoints lie before the next {@link #advance}. */
  long checkpointsPassed() {
    return nextEntry;
  }

  @Override
  public void close() throws IOException {
    ScratchBuffers.giveBack(window);
    try (data) {
      index.close();
    }
  }
}
