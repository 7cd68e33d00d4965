package dev.psyncrelay.protocol;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.Words;
import io.netty.buffer.ByteBuf;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Cuts a client's bytes into multibulk and inline requests, however they are split. Memory follows
 * the bytes that arrived, never a length that a client only announced. One thread.
 */
public final class RequestDecoder {
  private static final int SMALL_BUFFER = 128;
  private static final int LONGEST_LENGTH_LINE = "$-9223372036854775807\r\n".length();
  private static final long INCOMPLETE = Long.MIN_VALUE;

  /** {@code bytes} counts a request as sent, framing included. */
  public record Limits(int words, int bytes) {}

  private byte[] buffer = new byte[SMALL_BUFFER];
  private int start;
  private int end;

  // Progress through the unfinished request, so that a slow sender costs no rescans.
  private int checkedBytes;
  private int checkedWords;
  private int announcedWords;

  /** Where the latest length line ended. */
  private int cursor;

  /** Copies the readable bytes; the caller still owns {@code input}. */
  public void feed(ByteBuf input) {
    int length = input.readableBytes();
    if (length > buffer.length - end) {
      int needed = end - start + length;
      moveTo(needed > buffer.length ? new byte[Math.max(needed, buffer.length * 3 / 2)] : buffer);
    }
    input.readBytes(buffer, end, length);
    end += length;
  }

  /** The size of the buffer, for the caller to bound. */
  public int heldBytes() {
    return buffer.length;
  }

  /** The next request, or null until more bytes arrive. After a throw the decoder is of no use. */
  public @Nullable Request next(Limits limits) throws ProtocolException {
    Request request =
        start == end ? null : buffer[start] == '*' ? multibulk(limits) : inline(limits);
    if (request == null && buffer.length > Math.max(SMALL_BUFFER, 2 * (end - start))) {
      moveTo(new byte[Math.max(SMALL_BUFFER, end - start)]);
    }
    return request;
  }

  private @Nullable Request multibulk(Limits limits) throws ProtocolException {
    if (checkedBytes == 0) {
      long count = length(start, "invalid multibulk length");
      if (count == INCOMPLETE) {
        return null;
      }
      if (count <= 0) {
        return finish(cursor, Request.BLANK);
      }
      checkWords(count, limits);
      announcedWords = (int) count;
      checkedBytes = cursor - start;
    }
    while (checkedWords < announcedWords) {
      if (!checkBulk(limits)) {
        return null;
      }
    }
    var words = new byte[announcedWords][];
    length(start, "invalid multibulk length");
    for (int i = 0; i < words.length; i++) {
      int length = (int) length(cursor, "invalid bulk length");
      words[i] = Arrays.copyOfRange(buffer, cursor, cursor + length);
      cursor += length + 2;
    }
    return finish(cursor, new Request(words));
  }

  private boolean checkBulk(Limits limits) throws ProtocolException {
    int at = start + checkedBytes;
    if (at == end) {
      return false;
    }
    if (buffer[at] != '$') {
      throw new ProtocolException("expected '$' before an argument");
    }
    long length = length(at, "invalid bulk length");
    if (length == INCOMPLETE) {
      return false;
    }
    if (length < 0) {
      throw new ProtocolException("invalid bulk length");
    }
    if (length > limits.bytes() - (cursor - start) - 2) {
      throw tooBig(limits);
    }
    int payloadEnd = cursor + (int) length;
    if (payloadEnd + 2 > end) {
      return false;
    }
    if (buffer[payloadEnd] != '\r' || buffer[payloadEnd + 1] != '\n') {
      throw new ProtocolException("an argument is longer than its stated length");
    }
    checkedBytes = payloadEnd + 2 - start;
    checkedWords++;
    return true;
  }

  /** Reads the line that has its type byte at {@code at}, and moves the cursor past it. */
  private long length(int at, String problem) throws ProtocolException {
    int newline = newlineIn(at, Math.min(end, at + LONGEST_LENGTH_LINE));
    if (newline < 0 && end - at < LONGEST_LENGTH_LINE) {
      return INCOMPLETE;
    }
    if (newline < 0 || buffer[newline - 1] != '\r') {
      throw new ProtocolException(problem);
    }
    cursor = newline + 1;
    return Request.parse(buffer, at + 1, newline - 1)
        .orElseThrow(() -> new ProtocolException(problem));
  }

  private @Nullable Request inline(Limits limits) throws ProtocolException {
    int newline = newlineIn(start + checkedBytes, Math.min(end, start + limits.bytes()));
    if (newline < 0) {
      checkedBytes = end - start;
      if (checkedBytes >= limits.bytes()) {
        throw tooBig(limits);
      }
      return null;
    }
    int lineEnd = newline > start && buffer[newline - 1] == '\r' ? newline - 1 : newline;
    if (lineEnd == start) {
      return finish(newline + 1, Request.BLANK);
    }
    byte[][] words = split(Arrays.copyOfRange(buffer, start, lineEnd));
    checkWords(words.length, limits);
    return finish(newline + 1, new Request(words));
  }

  private static byte[][] split(byte[] line) throws ProtocolException {
    try {
      return Words.split(line).toArray(byte[][]::new);
    } catch (ConfigException e) {
      throw new ProtocolException("unbalanced quotes in request");
    }
  }

  private int newlineIn(int from, int to) {
    for (int i = from; i < to; i++) {
      if (buffer[i] == '\n') {
        return i;
      }
    }
    return -1;
  }

  private Request finish(int requestEnd, Request request) {
    start = requestEnd;
    checkedBytes = 0;
    checkedWords = 0;
    return request;
  }

  private void moveTo(byte[] target) {
    System.arraycopy(buffer, start, target, 0, end - start);
    buffer = target;
    end -= start;
    start = 0;
  }

  /** Holds a request that was decoded under wider limits to these. */
  public static void check(Request request, Limits limits) throws ProtocolException {
    checkWords(request.size(), limits);
    if (request.payloadBytes() > limits.bytes()) {
      throw tooBig(limits);
    }
  }

  private static void checkWords(long count, Limits limits) throws ProtocolException {
    if (count > limits.words()) {
      throw new ProtocolException("a request may have at most " + limits.words() + " words");
    }
  }

  private static ProtocolException tooBig(Limits limits) {
    return new ProtocolException("a request may have at most " + limits.bytes() + " bytes");
  }
}
