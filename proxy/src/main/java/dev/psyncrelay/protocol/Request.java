package dev.psyncrelay.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import java.util.List;
import java.util.Locale;
import java.util.OptionalLong;
import java.util.stream.IntStream;

/** One command as a client sent it. Word 0 is its name. */
public final class Request {
  /** A line with no words, which a replica sends as a keep-alive. */
  static final Request BLANK = new Request(new byte[0][]);

  private final byte[][] words;

  Request(byte[][] words) {
    this.words = words;
  }

  public boolean isBlank() {
    return words.length == 0;
  }

  public int size() {
    return words.length;
  }

  /** The length of all words together. */
  public int payloadBytes() {
    int total = 0;
    for (byte[] word : words) {
      total += word.length;
    }
    return total;
  }

  public byte[] bytes(int index) {
    return words[index].clone();
  }

  public String text(int index) {
    return new String(words[index], UTF_8);
  }

  public List<String> textsFrom(int index) {
    return IntStream.range(index, words.length).mapToObj(this::text).toList();
  }

  public String lowerCase(int index) {
    return text(index).toLowerCase(Locale.ROOT);
  }

  /** Whether that word exists and is {@code lowerCaseAscii} in any letter case. */
  public boolean is(int index, String lowerCaseAscii) {
    if (index >= words.length || words[index].length != lowerCaseAscii.length()) {
      return false;
    }
    for (int i = 0; i < lowerCaseAscii.length(); i++) {
      byte b = words[index][i];
      if ((b >= 'A' && b <= 'Z' ? b + ('a' - 'A') : b) != lowerCaseAscii.charAt(i)) {
        return false;
      }
    }
    return true;
  }

  /** This request with one word replaced. */
  public Request with(int index, String word) {
    byte[][] changed = words.clone();
    changed[index] = word.getBytes(UTF_8);
    return new Request(changed);
  }

  /** Appends it as a multibulk, however it arrived. */
  public void writeTo(ByteBuf out) {
    Reply.arrayOf(words.length).writeTo(out, Protocol.RESP2);
    for (byte[] word : words) {
      Reply.bulk(word).writeTo(out, Protocol.RESP2);
    }
  }

  /** Empty unless the word is a decimal integer. */
  public OptionalLong number(int index) {
    return parse(words[index], 0, words[index].length);
  }

  static OptionalLong parse(byte[] bytes, int from, int to) {
    boolean negative = from < to && bytes[from] == '-';
    int first = negative ? from + 1 : from;
    long value = 0;
    for (int i = first; i < to; i++) {
      int digit = bytes[i] - '0';
      if (digit < 0 || digit > 9 || value > (Long.MAX_VALUE - digit) / 10) {
        return OptionalLong.empty();
      }
      value = value * 10 + digit;
    }
    return first == to ? OptionalLong.empty() : OptionalLong.of(negative ? -value : value);
  }
}
