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

  /** Room for a length and a word, so that neither is ever split by the end of the buffer. */
  private static final int LOOKAHEAD_BYTES = 1 + MAX_DIGITS + 2 + MAX_WORD_BYTES + 2;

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

  /** Recent words by their hash, since making a string costs more than skipping a command. */
  private final @Nullable Word[] knownWords = new Word[KNOWN_WORDS];

  private final KeyHasher hasher = new KeyHasher();

  /** The stream offset of the byte before the buffer. */
  private long bufferOffset;

  private int next;
  private int limit;
  private int copiedTo;
  private long argumentsLeft;
  private long argumentBytes;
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
      lookAhead();
      if (buffer[next] != '\n') {
        offsetBeforeCommand = offset();
        argumentsLeft = readLength('*');
        expect(argumentsLeft > 0);
        String name = nextWord();
        readHincrby |= name.equals("HINCRBY");
        return name;
      }
      copyUpTo(next);
      copiedTo = ++next;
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

  /** Skips the rest of this command and has it copied, so that the caller can write after it. */
  public void finishCopy() throws IOException {
    finishCommand();
    copyUpTo(next);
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
    boolean isWord = length <= Math.min(MAX_WORD_BYTES, limit - next);
    String text = isWord ? textOf(next, (int) length) : "";
    finishArgument(length, false);
    return text;
  }

  private String textOf(int from, int length) {
    int hash = 0;
    for (int i = from; i < from + length; i++) {
      hash = 31 * hash + buffer[i];
    }
    int slot = hash & (KNOWN_WORDS - 1);
    Word known = knownWords[slot];
    if (known == null
        || !Arrays.equals(known.bytes, 0, known.bytes.length, buffer, from, from + length)) {
      String text = new String(buffer, from, length, ISO_8859_1).toUpperCase(Locale.ROOT);
      known = new Word(Arrays.copyOfRange(buffer, from, from + length), text);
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

  /** Skips this many arguments, or as many as there are. */
  public CommandReader skip(long arguments) throws IOException {
    for (long left = arguments; left > 0 && hasArgument(); left--) {
      skipArgument();
    }
    return this;
  }

  /** The start of the next argument, which must exist. */
  public byte[] nextBytes(int maxBytes) throws IOException {
    argumentBytes = startArgument();
    byte[] bytes = new byte[(int) Math.min(argumentBytes, maxBytes)];
    for (int done = 0; done < bytes.length; ) {
      if (next == limit) {
        refill(1);
      }
      int run = Math.min(bytes.length - done, limit - next);
      System.arraycopy(buffer, next, bytes, done, run);
      next += run;
      done += run;
    }
    finishArgument(argumentBytes - bytes.length, false);
    return bytes;
  }

  /** The whole length of the argument that {@link #nextBytes} read last. */
  public long argumentBytes() {
    return argumentBytes;
  }

  /** Writes out the next argument, which must exist. */
  public void copyArgument(OutputStream out) throws IOException {
    for (long left = startArgument(); left > 0; ) {
      if (next == limit) {
        refill(1);
      }
      int run = (int) Math.min(left, limit - next);
      out.write(buffer, next, run);
      next += run;
      left -= run;
    }
    finishArgument(0, false);
  }

  public long argumentsLeft() {
    return argumentsLeft;
  }

  private long startArgument() throws IOException {
    argumentsLeft--;
    lookAhead();
    return readLength('$');
  }

  private void finishArgument(long length, boolean hashed) throws IOException {
    long left = length;
    while (true) {
      int run = (int) Math.min(left, limit - next);
      if (hashed) {
        hasher.update(buffer, next, run);
      }
      next += run;
      left -= run;
      if (limit - next >= 2) {
        break;
      }
      refill(2);
    }
    expect(buffer[next] == '\r' && buffer[next + 1] == '\n');
    next += 2;
  }

  /** Reads a line such as {@code $5}. Call {@link #lookAhead} first. */
  private long readLength(char type) throws IOException {
    int start = next + 1;
    int end = Math.min(limit - 2, start + MAX_DIGITS);
    int at = start;
    long length = 0;
    while (at < end && buffer[at] >= '0' && buffer[at] <= '9') {
      length = length * 10 + (buffer[at++] - '0');
    }
    expect(at > start && buffer[next] == type && buffer[at] == '\r' && buffer[at + 1] == '\n');
    next = at + 2;
    return length;
  }

  private void lookAhead() throws IOException {
    if (limit - next < LOOKAHEAD_BYTES) {
      refill(1);
    }
  }

  /** Moves the unread bytes to the front, and reads as many more as there are and as fit. */
  private void refill(int leastBytes) throws IOException {
    copyUpTo(next);
    limit -= next;
    System.arraycopy(buffer, next, buffer, 0, limit);
    bufferOffset += next;
    next = 0;
    copiedTo = 0;
    int room = (int) Math.min(buffer.length, lastOffset - bufferOffset) - limit;
    limit += in.readNBytes(buffer, limit, room);
    if (limit < leastBytes) {
      throw new IOException("the log breaks off after offset " + (bufferOffset + limit));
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
