package dev.psyncrelay.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.psyncrelay.rdb.KeyHasher;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Arrays;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Pulls commands from a stretch of the stream, in constant memory. Blocks; one thread. */
public final class CommandReader {
  private static final int BUFFER_BYTES = 128 * 1024;
  private static final int MAX_WORD_BYTES = 32;
  private static final int MAX_DIGITS = 18;
  private static final int KNOWN_WORDS = 128;

  /** A word as it stood in the stream, and in upper case. */
  private static final class Word {
    final byte[] bytes;
    final String text;

    Word(byte[] bytes, String text) {
      this.bytes = bytes;
      this.text = text;
    }
  }

  private final InputStream in;
  private final long lastOffset;
  private final OutputStream copy;
  private final byte[] buffer;
  private final byte[] word = new byte[MAX_WORD_BYTES];

  /** Recent words by their hash, since making a string costs more than skipping a command. */
  private final @Nullable Word[] knownWords = new Word[KNOWN_WORDS];

  private final KeyHasher hasher = new KeyHasher();

  /** The stream offset of the byte before the buffer. */
  private long bufferOffset;

  private int next;
  private int limit;
  private int copiedTo;
  private long argumentsLeft;
  private long offsetBeforeCommand;
  private boolean readHincrby;

  /**
   * Both offsets must end a command.
   *
   * @param in starts at the byte after {@code startOffset}, and is not read past {@code lastOffset}
   * @param copy gets the commands as they are, without any bare newlines between them
   */
  public CommandReader(InputStream in, long startOffset, long lastOffset, OutputStream copy) {
    this.in = in;
    this.bufferOffset = startOffset;
    this.lastOffset = lastOffset;
    this.copy = copy;
    this.buffer = new byte[(int) Math.max(0, Math.min(BUFFER_BYTES, lastOffset - startOffset))];
  }

  /** Skips the rest of this command and returns the next one's name as a word; null at the end. */
  public @Nullable String nextCommand() throws IOException {
    finishCommand();
    while (offset() < lastOffset) {
      offsetBeforeCommand = offset();
      int first = readByte();
      if (first != '\n') {
        expect(first == '*');
        argumentsLeft = readNumber();
        expect(argumentsLeft > 0);
        String name = nextWord();
        readHincrby |= name.equals("HINCRBY");
        return name;
      }
      copyUpTo(next - 1);
      copiedTo = next;
    }
    copyUpTo(next);
    return null;
  }

  /** Skips the rest of this command, and returns the offset of its last byte. */
  public long finishCommand() throws IOException {
    while (argumentsLeft > 0) {
      skipArgument();
    }
    return offset();
  }

  /** The offset of the last byte before this command. */
  public long offsetBeforeCommand() {
    return offsetBeforeCommand;
  }

  /** Whether one has come by so far, which makes {@link ReplayRules} doubt some later commands. */
  boolean hasReadHincrby() {
    return readHincrby;
  }

  public boolean hasArgument() {
    return argumentsLeft > 0;
  }

  /** The next argument in upper case; empty if there is none or it is too long for a keyword. */
  public String nextWord() throws IOException {
    if (!hasArgument()) {
      return "";
    }
    long length = startArgument();
    if (length > MAX_WORD_BYTES) {
      finishArgument(length, false);
      return "";
    }
    int bytes = (int) length;
    String text;
    if (bytes <= limit - next) {
      text = textOf(buffer, next, bytes);
      next += bytes;
    } else {
      for (int i = 0; i < bytes; i++) {
        word[i] = (byte) readByte();
      }
      text = textOf(word, 0, bytes);
    }
    finishArgument(0, false);
    return text;
  }

  private String textOf(byte[] bytes, int from, int length) {
    int hash = 0;
    for (int i = from; i < from + length; i++) {
      hash = 31 * hash + bytes[i];
    }
    int slot = hash & (KNOWN_WORDS - 1);
    Word known = knownWords[slot];
    if (known == null
        || !Arrays.equals(known.bytes, 0, known.bytes.length, bytes, from, from + length)) {
      String text = new String(bytes, from, length, ISO_8859_1).toUpperCase(Locale.ROOT);
      known = new Word(Arrays.copyOfRange(bytes, from, from + length), text);
      knownWords[slot] = known;
    }
    return known.text;
  }

  /** The next argument as a database index or a count; 0 if it is neither. */
  public int nextNumber() throws IOException {
    try {
      return Math.max(0, Integer.parseInt(nextWord()));
    } catch (NumberFormatException e) {
      return 0;
    }
  }

  /** The next argument's {@link KeyHasher} hash; that of the empty name if there is none. */
  public long nextKeyHash() throws IOException {
    hasher.reset();
    if (hasArgument()) {
      finishArgument(startArgument(), true);
    }
    return hasher.hash();
  }

  public void skipArgument() throws IOException {
    if (hasArgument()) {
      finishArgument(startArgument(), false);
    }
  }

  private long startArgument() throws IOException {
    argumentsLeft--;
    expect(readByte() == '$');
    return readNumber();
  }

  private void finishArgument(long bytesLeft, boolean hashed) throws IOException {
    for (long left = bytesLeft; left > 0; ) {
      if (next == limit) {
        refill();
      }
      int run = (int) Math.min(left, limit - next);
      if (hashed) {
        hasher.update(buffer, next, run);
      }
      next += run;
      left -= run;
    }
    expect(readByte() == '\r' && readByte() == '\n');
  }

  private long readNumber() throws IOException {
    long number = 0;
    int digits = 0;
    for (int value = readByte(); value != '\r'; value = readByte()) {
      expect(value >= '0' && value <= '9' && ++digits <= MAX_DIGITS);
      number = number * 10 + (value - '0');
    }
    expect(digits > 0 && readByte() == '\n');
    return number;
  }

  private int readByte() throws IOException {
    if (next == limit) {
      refill();
    }
    return buffer[next++];
  }

  private void refill() throws IOException {
    copyUpTo(limit);
    bufferOffset += limit;
    next = 0;
    copiedTo = 0;
    limit = in.readNBytes(buffer, 0, (int) Math.min(buffer.length, lastOffset - bufferOffset));
    if (limit == 0) {
      throw new IOException("the log breaks off after offset " + bufferOffset);
    }
  }

  private void copyUpTo(int index) throws IOException {
    copy.write(buffer, copiedTo, index - copiedTo);
    copiedTo = index;
  }

  private long offset() {
    return bufferOffset + next;
  }

  private void expect(boolean holds) throws IOException {
    if (!holds) {
      throw new IOException("the log does not hold a command at offset " + offset());
    }
  }
}
