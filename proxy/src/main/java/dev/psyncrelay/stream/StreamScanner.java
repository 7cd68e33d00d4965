package dev.psyncrelay.stream;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.ByteBuffer;

/**
 * Finds the ends of whole commands outside MULTI, however the bytes are split. It skips payloads by
 * their length and builds no objects. Start it at such an end. One thread.
 */
public final class StreamScanner {
  /** No such end was in the bytes. */
  public static final int NO_END = -1;

  private static final int MAX_DIGITS = 18;
  private static final long LOWER_CASE = 0x2020202020202020L;
  private static final long MULTI = word("multi");
  private static final long EXEC = word("exec");
  private static final long DISCARD = word("discard");
  private static final long REPLCONF = word("replconf");
  private static final long GETACK = word("getack");

  private enum State {
    COMMAND,
    ARGUMENT,
    DIGITS,
    DIGITS_LF,
    WORD,
    PAYLOAD,
    PAYLOAD_CR,
    PAYLOAD_LF
  }

  private State state = State.COMMAND;

  /** A count or length being read, then the bytes of the payload that are left. */
  private long number;

  private int digits;

  /** 0 while the command's count is read. */
  private long argumentsLeft;

  /** Whether the coming argument is a command's name or REPLCONF's option. */
  private boolean wordMatters;

  private long word;
  private long name;
  private boolean inMulti;
  private boolean ackRequested;
  private long commands;
  private int lastEnd;

  /** Up to eight letters as one number. */
  private static long word(String letters) {
    long word = 0;
    for (byte letter : letters.getBytes(US_ASCII)) {
      word = word << 8 | letter;
    }
    return word | LOWER_CASE;
  }

  /**
   * Scans the bytes from index {@code from} up to {@code to}, which follow those of the last call.
   * The buffer's position is not used.
   *
   * @return the index after the last end found, or {@link #NO_END}
   * @throws BrokenStreamException after which {@link #lastEnd} tells what was whole before it
   */
  public int scan(ByteBuffer bytes, int from, int to) throws BrokenStreamException {
    lastEnd = NO_END;
    int at = from;
    while (at < to) {
      if (state == State.ARGUMENT && !wordMatters) {
        at = skipWholeArguments(bytes, at, to);
        if (at == to) {
          break;
        }
      }
      if (state == State.PAYLOAD) {
        int skipped = (int) Math.min(number, to - at);
        at += skipped;
        number -= skipped;
        state = number == 0 ? State.PAYLOAD_CR : State.PAYLOAD;
      } else {
        step(bytes.get(at++), at);
      }
    }
    return lastEnd;
  }

  /** The result of the last {@link #scan}, even if it threw. */
  public int lastEnd() {
    return lastEnd;
  }

  /** How many commands have ended so far. */
  public long commands() {
    return commands;
  }

  /** Whether a {@code REPLCONF GETACK} has ended since the last call. */
  public boolean takeAckRequest() {
    boolean requested = ackRequested;
    ackRequested = false;
    return requested;
  }

  /** The fast path. It leaves whatever is cut off or odd to {@link #step}. */
  private int skipWholeArguments(ByteBuffer bytes, int at, int to) {
    while (at < to && bytes.get(at) == '$') {
      int next = at + 1;
      int digitsEnd = Math.min(to, next + 9);
      int length = 0;
      for (int digit; next < digitsEnd && (digit = bytes.get(next) - '0') >= 0 && digit <= 9; ) {
        length = length * 10 + digit;
        next++;
      }
      long end = (long) next + 2 + length + 2;
      if (next == at + 1 || end > to || !isCrLf(bytes, next) || !isCrLf(bytes, (int) end - 2)) {
        break;
      }
      at = (int) end;
      if (--argumentsLeft == 0) {
        endCommand(at);
        break;
      }
    }
    return at;
  }

  private static boolean isCrLf(ByteBuffer bytes, int at) {
    return bytes.get(at) == '\r' && bytes.get(at + 1) == '\n';
  }

  private void step(byte value, int next) throws BrokenStreamException {
    switch (state) {
      case COMMAND -> {
        if (value == '\n') {
          // A replica counts a bare newline as an empty command.
          lastEnd = inMulti ? lastEnd : next;
        } else {
          expect(value == '*', "'*'", value);
          wordMatters = true;
          name = 0;
          startNumber();
        }
      }
      case ARGUMENT -> {
        expect(value == '$', "'$'", value);
        startNumber();
      }
      case DIGITS -> {
        if (value == '\r' && digits > 0) {
          state = State.DIGITS_LF;
        } else {
          expect(value >= '0' && value <= '9' && ++digits <= MAX_DIGITS, "a length", value);
          number = number * 10 + (value - '0');
        }
      }
      case DIGITS_LF -> {
        expect(value == '\n', "LF", value);
        endNumber(value);
      }
      case WORD -> {
        word = word << 8 | (value & 0xff);
        state = --number == 0 ? State.PAYLOAD_CR : State.WORD;
      }
      case PAYLOAD_CR -> {
        expect(value == '\r', "CR after a value", value);
        state = State.PAYLOAD_LF;
      }
      case PAYLOAD_LF -> {
        expect(value == '\n', "LF after a value", value);
        endArgument(next);
      }
      case PAYLOAD -> throw new IllegalStateException("payloads are skipped, not stepped");
    }
  }

  private void startNumber() {
    number = 0;
    digits = 0;
    state = State.DIGITS;
  }

  private void endNumber(byte value) throws BrokenStreamException {
    if (argumentsLeft == 0) {
      expect(number > 0, "a command with a name", value);
      argumentsLeft = number;
      state = State.ARGUMENT;
    } else {
      word = 0;
      boolean couldBeKnown = wordMatters && number >= 4 && number <= Long.BYTES;
      state = couldBeKnown ? State.WORD : State.PAYLOAD;
    }
  }

  private void endArgument(int next) {
    if (wordMatters) {
      if (name == 0) {
        name = word | LOWER_CASE;
        wordMatters = name == REPLCONF;
      } else {
        ackRequested |= (word | LOWER_CASE) == GETACK;
        wordMatters = false;
      }
    }
    state = State.ARGUMENT;
    if (--argumentsLeft == 0) {
      endCommand(next);
    }
  }

  private void endCommand(int next) {
    state = State.COMMAND;
    commands++;
    inMulti = name == MULTI || (inMulti && name != EXEC && name != DISCARD);
    if (!inMulti) {
      lastEnd = next;
    }
  }

  private static void expect(boolean holds, String expected, byte found)
      throws BrokenStreamException {
    if (!holds) {
      throw new BrokenStreamException(expected, found);
    }
  }
}
