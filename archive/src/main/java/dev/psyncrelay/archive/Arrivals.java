package dev.psyncrelay.archive;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdInputStreamNoFinalizer;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.LongSummaryStatistics;

/**
 * When the commands of one log object reached the relay. They are stored as a skippable zstd frame,
 * which other programs pass over, with all numbers little-endian: the magic 0x184D2A50 (4), the
 * length of the rest (4), and then a zstd frame of pairs. A pair is a command's last offset (8) and
 * its arrival in Unix milliseconds (8), each less that of the pair before.
 */
final class Arrivals {
  static final int MOST = 1 << 16;
  private static final int MAGIC = 0x184D2A50;
  private static final int HEADER_BYTES = 8;
  private static final int PAIR_BYTES = 16;

  private long[] offsets = new long[64];
  private long[] millis = new long[64];
  private int size;

  /** Of the commands that came in one millisecond, only the last is kept. */
  void add(long lastOffset, long arrivalMillis) {
    if (size > 0 && millis[size - 1] == arrivalMillis) {
      size--;
    } else if (size == offsets.length) {
      offsets = Arrays.copyOf(offsets, 2 * size);
      millis = Arrays.copyOf(millis, 2 * size);
    }
    offsets[size] = lastOffset;
    millis[size++] = arrivalMillis;
  }

  int size() {
    return size;
  }

  long offset(int index) {
    return offsets[index];
  }

  long millis(int index) {
    return millis[index];
  }

  /** The pair that includes this byte. */
  int indexOf(long offset) {
    int found = Arrays.binarySearch(offsets, 0, size, offset);
    return Math.min(size - 1, found >= 0 ? found : -found - 1);
  }

  Span spanAfter(long after) {
    LongSummaryStatistics times = Arrays.stream(millis, 0, size).summaryStatistics();
    return new Span(after, offsets[size - 1], times.getMin(), times.getMax());
  }

  void writeTo(OutputStream out) throws IOException {
    ByteBuffer pairs = ByteBuffer.allocate(size * PAIR_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    for (int i = 0; i < size; i++) {
      pairs.putLong(offsets[i] - (i == 0 ? 0 : offsets[i - 1]));
      pairs.putLong(millis[i] - (i == 0 ? 0 : millis[i - 1]));
    }
    byte[] frame = Zstd.compress(pairs.array(), Spool.ZSTD_LEVEL);
    ByteBuffer header = ByteBuffer.allocate(HEADER_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    out.write(header.putInt(MAGIC).putInt(frame.length).array());
    out.write(frame);
  }

  static Arrivals readFrom(InputStream in) throws IOException {
    ByteBuffer header = ByteBuffer.wrap(in.readNBytes(HEADER_BYTES)).order(ByteOrder.LITTLE_ENDIAN);
    int length = header.limit() == HEADER_BYTES && header.getInt() == MAGIC ? header.getInt() : 0;
    if (length <= 0 || length > 2 * MOST * PAIR_BYTES) {
      throw new IOException("a log object does not start with its arrival times");
    }
    var arrivals = new Arrivals();
    try (var frame =
        new ZstdInputStreamNoFinalizer(new ByteArrayInputStream(in.readNBytes(length)))) {
      ByteBuffer pairs =
          ByteBuffer.wrap(frame.readNBytes(MOST * PAIR_BYTES)).order(ByteOrder.LITTLE_ENDIAN);
      for (long offset = 0, time = 0; pairs.remaining() >= PAIR_BYTES; ) {
        offset += pairs.getLong();
        time += pairs.getLong();
        arrivals.add(offset, time);
      }
    }
    if (arrivals.size == 0) {
      throw new IOException("a log object has no arrival times");
    }
    return arrivals;
  }
}
