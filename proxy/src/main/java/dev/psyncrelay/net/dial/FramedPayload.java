package dev.psyncrelay.net.dial;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.store.Snapshot;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;

/** Takes the framing off an RDB: a length first, or a mark at both ends. */
final class FramedPayload implements Payload {
  private static final String MARK_PREFIX = "$EOF:";
  private static final int MARK_BYTES = 40;

  private final BlockingChannel link;
  private final Duration timeout;
  private final long statedBytes;
  private final byte[] mark;

  /** Horspool's table: how far the search moves, by the byte under the end of the mark. */
  private final byte[] shifts = new byte[256];

  /** Read but kept back, as they may be the start of the mark. */
  private final byte[] held = new byte[MARK_BYTES];

  private int heldBytes;
  private long delivered;
  private boolean ended;

  private FramedPayload(BlockingChannel link, Duration timeout, long statedBytes, byte[] mark) {
    this.link = link;
    this.timeout = timeout;
    this.statedBytes = statedBytes;
    this.mark = mark;
    Arrays.fill(shifts, (byte) MARK_BYTES);
    for (int i = 0; i < mark.length - 1; i++) {
      shifts[mark[i] & 0xff] = (byte) (MARK_BYTES - 1 - i);
    }
  }

  static FramedPayload await(BlockingChannel link, Duration timeout) throws IOException {
    String line;
    do {
      line = link.readLine(timeout);
    } while (line.isEmpty());
    if (line.startsWith(MARK_PREFIX) && line.length() == MARK_PREFIX.length() + MARK_BYTES) {
      byte[] mark = line.substring(MARK_PREFIX.length()).getBytes(ISO_8859_1);
      return new FramedPayload(link, timeout, Snapshot.UNKNOWN_LENGTH, mark);
    }
    if (line.matches("\\$[0-9]{1,18}")) {
      return new FramedPayload(link, timeout, Long.parseLong(line.substring(1)), new byte[0]);
    }
    throw new IOException("it answered the request for a snapshot with " + SafeText.quote(line));
  }

  @Override
  public long statedBytes() {
    return statedBytes;
  }

  @Override
  public int read(byte[] into) throws IOException {
    if (statedBytes != Snapshot.UNKNOWN_LENGTH) {
      int wanted = (int) Math.min(into.length, statedBytes - delivered);
      int length = wanted == 0 ? -1 : link.read(into, 0, wanted, timeout);
      delivered += Math.max(0, length);
      return length;
    }
    int length = 0;
    while (length == 0 && !ended) {
      length = readUpToMark(into);
    }
    return length > 0 ? length : -1;
  }

  private int readUpToMark(byte[] into) throws IOException {
    System.arraycopy(held, 0, into, 0, heldBytes);
    int filled = heldBytes + link.read(into, heldBytes, into.length - heldBytes, timeout);
    for (int end = MARK_BYTES; end <= filled; end += shifts[into[end - 1] & 0xff]) {
      if (into[end - 1] == mark[MARK_BYTES - 1]
          && Arrays.equals(into, end - MARK_BYTES, end, mark, 0, MARK_BYTES)) {
        link.unread(into, end, filled - end);
        ended = true;
        return end - MARK_BYTES;
      }
    }
    heldBytes = Math.min(filled, MARK_BYTES - 1);
    System.arraycopy(into, filled - heldBytes, held, 0, heldBytes);
    return filled - heldBytes;
  }
}
