package dev.psyncrelay.tools.compare;

import java.util.Arrays;

/**
 * A HyperLogLog is a string whose bytes may differ on a sound replica: each server chooses the
 * sparse or the dense encoding, and PFCOUNT caches its result in the header.
 */
final class HyperLogLog {
  private static final byte[] MAGIC = {'H', 'Y', 'L', 'L'};
  private static final int HEADER_BYTES = 16;
  private static final int REGISTERS = 16384;
  private static final int REGISTER_BITS = 6;

  /** A sparse one with a byte for each register. */
  static final int MAX_BYTES = HEADER_BYTES + REGISTERS;

  private HyperLogLog() {}

  /** A byte for each register, or the string as it is if it is not a whole HyperLogLog. */
  static byte[] canonical(byte[] string) {
    if (string.length <= HEADER_BYTES
        || !Arrays.equals(string, 0, MAGIC.length, MAGIC, 0, MAGIC.length)) {
      return string;
    }
    byte[] registers = new byte[REGISTERS];
    boolean whole =
        switch (string[MAGIC.length]) {
          case 0 -> readDense(string, registers);
          case 1 -> readSparse(string, registers);
          default -> false;
        };
    return whole ? registers : string;
  }

  private static boolean readDense(byte[] string, byte[] registers) {
    if (string.length != HEADER_BYTES + REGISTERS * REGISTER_BITS / 8) {
      return false;
    }
    for (int i = 0; i < REGISTERS; i++) {
      int at = HEADER_BYTES + i * REGISTER_BITS / 8;
      int twoBytes = (string[at] & 0xff) | (at + 1 < string.length ? string[at + 1] << 8 : 0);
      registers[i] = (byte) ((twoBytes >> (i * REGISTER_BITS % 8)) & 63);
    }
    return true;
  }

  /** Runs: 00xxxxxx and 01xxxxxx xxxxxxxx are zeros, 1vvvvvxx is a value. Each is stored less 1. */
  private static boolean readSparse(byte[] string, byte[] registers) {
    int filled = 0;
    for (int at = HEADER_BYTES; at < string.length; ) {
      int code = string[at++] & 0xff;
      int value = code < 0x80 ? 0 : ((code >> 2) & 31) + 1;
      int run = (code & (code < 0x80 ? 63 : 3)) + 1;
      if (code >> 6 == 1) {
        if (at == string.length) {
          return false;
        }
        run = ((code & 63) << 8 | (string[at++] & 0xff)) + 1;
      }
      if (filled + run > REGISTERS) {
        return false;
      }
      Arrays.fill(registers, filled, filled + run, (byte) value);
      filled += run;
    }
    return filled == REGISTERS;
  }
}
