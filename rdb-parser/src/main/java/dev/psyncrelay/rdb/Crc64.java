package dev.psyncrelay.rdb;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/**
 * The checksum of an RDB file: CRC-64/Jones, reflected, starting at 0, with no final XOR. Data
 * followed by its own little-endian checksum therefore sums to 0.
 */
public final class Crc64 {
  private static final long REFLECTED_POLYNOMIAL = 0x95AC9329AC4BC9B5L;
  private static final int SLICES = 16;
  private static final VarHandle LONG_AT =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  /** Entry {@code 256 * n + b} is the checksum of the byte b followed by n zero bytes. */
  private static final long[] TABLE = buildTable();

  private Crc64() {}

  /** Extends {@code crc}, which is 0 for no bytes, over a range of an array. */
  public static long update(long crc, byte[] bytes, int offset, int length) {
    int at = offset;
    int end = offset + length;
    for (; at <= end - SLICES; at += SLICES) {
      // The second word does not depend on crc, so its look-ups overlap with the previous round.
      long second = slice((long) LONG_AT.get(bytes, at + 8), 0);
      crc = second ^ slice(crc ^ (long) LONG_AT.get(bytes, at), 8 * 256);
    }
    for (; at < end; at++) {
      crc = TABLE[((int) crc ^ bytes[at]) & 0xFF] ^ (crc >>> 8);
    }
    return crc;
  }

  private static long slice(long word, int base) {
    int low = (int) word;
    int high = (int) (word >>> 32);
    return ((TABLE[base + 7 * 256 + (low & 0xFF)] ^ TABLE[base + 6 * 256 + ((low >>> 8) & 0xFF)])
            ^ (TABLE[base + 5 * 256 + ((low >>> 16) & 0xFF)]
                ^ TABLE[base + 4 * 256 + (low >>> 24)]))
        ^ ((TABLE[base + 3 * 256 + (high & 0xFF)] ^ TABLE[base + 2 * 256 + ((high >>> 8) & 0xFF)])
            ^ (TABLE[base + 256 + ((high >>> 16) & 0xFF)] ^ TABLE[base + (high >>> 24)]));
  }

  private static long[] buildTable() {
    long[] table = new long[SLICES * 256];
    for (int value = 0; value < 256; value++) {
      long crc = value;
      for (int bit = 0; bit < 8; bit++) {
        crc = (crc >>> 1) ^ ((crc & 1) == 0 ? 0 : REFLECTED_POLYNOMIAL);
      }
      table[value] = crc;
    }
    for (int i = 256; i < table.length; i++) {
      long shorter = table[i - 256];
      table[i] = table[(int) shorter & 0xFF] ^ (shorter >>> 8);
    }
    return table;
  }
}
