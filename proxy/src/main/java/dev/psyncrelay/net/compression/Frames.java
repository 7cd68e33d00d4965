package dev.psyncrelay.net.compression;

/**
 * The format of a compressed link. The relay above answers PSYNC with {@link #ANNOUNCEMENT}, and
 * sends all else, starting with its real answer, in frames:
 *
 * <pre>
 * length    2 bytes, big-endian: the size of the body
 * guard     1 byte: a check of the length, so that a damaged one is not waited for
 * checksum  4 bytes, big-endian: CRC-32C of each body so far, each followed by what it expands to
 * body      the next part of the link's one zstd stream, flushed
 * </pre>
 *
 * <p>One stream for the whole link lets a lone write refer to the writes before it. The checksum
 * runs on from frame to frame, so a frame that is lost or repeated fails it too.
 */
public final class Frames {
  /** A line. A change to the format needs another one, and another capability. */
  public static final String ANNOUNCEMENT = "+RELAY-ZSTD";

  static final int HEADER_BYTES = 7;
  static final int GUARD_AT = 2;
  static final int CHECKSUM_AT = 3;

  /** The most that one frame may expand to. */
  static final int MAX_PLAIN_BYTES = 32 * 1024;

  /** More than zstd adds to a frame's worth of bytes that do not compress. */
  static final int MAX_GROWTH_BYTES = 256;

  static final int MAX_BODY_BYTES = MAX_PLAIN_BYTES + MAX_GROWTH_BYTES;

  /** Each end remembers the last MiB. */
  static final int WINDOW_LOG = 20;

  private Frames() {}

  static byte guardOf(int length) {
    return (byte) ~(length ^ (length >> 8));
  }
}
