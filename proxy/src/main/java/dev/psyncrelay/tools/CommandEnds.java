package dev.psyncrelay.tools;

import dev.psyncrelay.protocol.StreamScanner;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;

/** Finds where an export can stop. */
final class CommandEnds {
  private static final int SCAN_BYTES = 128 * 1024;

  private CommandEnds() {}

  /** The last end of a command outside MULTI up to an offset, searched from an earlier such end. */
  static long lastUpTo(Window window, long knownEnd, long offset) throws IOException {
    StreamScanner scanner = new StreamScanner();
    ByteBuffer bytes = ByteBuffer.allocate(SCAN_BYTES);
    long lastEnd = knownEnd;
    try (InputStream in = window.openLog(knownEnd, offset)) {
      for (long scanned = knownEnd; scanned < offset; ) {
        int count = in.read(bytes.array(), 0, (int) Math.min(SCAN_BYTES, offset - scanned));
        if (count < 0) {
          throw new IOException("the log breaks off after offset " + scanned);
        }
        int end = scanner.scan(bytes, 0, count);
        if (end != StreamScanner.NO_END) {
          lastEnd = scanned + end;
        }
        scanned += count;
      }
    }
    return lastEnd;
  }
}
