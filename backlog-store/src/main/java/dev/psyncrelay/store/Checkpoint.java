package dev.psyncrelay.store;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/**
 * The layout of an index entry, big-endian: the offset of a command's last byte (8), its arrival in
 * Unix milliseconds (8), and the CRC-32C (4) of the stream bytes since the entry before followed by
 * those two fields. With the offset in the sum, a file in the wrong place fails its check.
 */
final class Checkpoint {
  static final int BYTES = 20;
  static final int SUMMED_BYTES = 16;

  private Checkpoint() {}

  /** Fills {@code entry}, ready to be written, and resets {@code sum} for the next one. */
  static void encode(ByteBuffer entry, long lastOffset, long arrivalMillis, CRC32C sum) {
    entry.clear().putLong(lastOffset).putLong(arrivalMillis).flip();
    sum.update(entry);
    entry.limit(BYTES).putInt((int) sum.getValue()).flip();
    sum.reset();
  }
}
