package dev.psyncrelay.rdb;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;

/** Builds RDB files byte by byte, and loads those that real servers wrote. */
final class RdbBytes {
  static final List<String> SERVERS =
      List.of(
          "redis-6.2",
          "redis-7.0",
          "redis-8.0",
          "redis-8.6",
          "redis-8.8",
          "valkey-8.1",
          "valkey-9.0");

  private final ByteArrayOutputStream out = new ByteArrayOutputStream();

  static RdbBytes file(String header) {
    return new RdbBytes().raw(header);
  }

  /** The files also seed the fuzzer, hence their folder. */
  static byte[] writtenBy(String server) throws IOException {
    try (InputStream in =
        RdbBytes.class.getResourceAsStream("RdbFuzzTestInputs/" + server + ".rdb")) {
      return in.readAllBytes();
    }
  }

  static RdbSummary check(byte[] file) throws IOException {
    return RdbReader.check(new ByteArrayInputStream(file), file.length);
  }

  static RdbReport inspect(byte[] file) throws IOException {
    return RdbReader.inspect(new ByteArrayInputStream(file), file.length);
  }

  /** A copy whose last eight bytes are the right checksum. */
  static byte[] resummed(byte[] file) {
    return ByteBuffer.wrap(file.clone())
        .order(ByteOrder.LITTLE_ENDIAN)
        .putLong(file.length - 8, Crc64.update(0, file, 0, file.length - 8))
        .array();
  }

  static byte[] unsummed(byte[] file) {
    byte[] copy = file.clone();
    Arrays.fill(copy, file.length - 8, file.length, (byte) 0);
    return copy;
  }

  RdbBytes raw(String text) {
    out.writeBytes(text.getBytes(ISO_8859_1));
    return this;
  }

  RdbBytes bytes(int... values) {
    Arrays.stream(values).forEach(out::write);
    return this;
  }

  /** Bytes that are not valid as a length, so that skipping too few of them shows. */
  RdbBytes filler(int count) {
    return raw("\u00bf".repeat(count));
  }

  RdbBytes numbers(long... values) {
    for (long value : values) {
      if (value < 0 || value > Integer.MAX_VALUE) {
        out.writeBytes(ByteBuffer.allocate(9).put((byte) 0x81).putLong(value).array());
      } else if (value >= 1 << 14) {
        out.writeBytes(ByteBuffer.allocate(5).put((byte) 0x80).putInt((int) value).array());
      } else if (value >= 1 << 6) {
        bytes(0x40 | (int) value >> 8, (int) value);
      } else {
        bytes((int) value);
      }
    }
    return this;
  }

  RdbBytes strings(String... values) {
    for (String value : values) {
      numbers(value.length()).raw(value);
    }
    return this;
  }

  RdbBytes key(int type, String name) {
    return bytes(type).strings(name);
  }

  RdbBytes stringKey(String name) {
    return key(0, name).strings("value");
  }

  byte[] unfinished() {
    return out.toByteArray();
  }

  byte[] finish() {
    return resummed(bytes(0xFF).filler(8).unfinished());
  }
}
