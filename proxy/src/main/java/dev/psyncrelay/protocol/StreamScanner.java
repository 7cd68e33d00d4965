package dev.psyncrelay.protocol;

import java.nio.ByteBuffer;
import java.util.function.LongConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Finds the ends of whole commands outside MULTI, however the bytes are split. It skips payloads by
 * their length and builds no objects. Start it at such an end. One thread.
 */
public final class StreamScanner {
  /** No such end was in the bytes. */
  public static final int NO_END = -1;

  private static final int MAX_DIGITS = 18;
  private static final long LOWER_CASE = 0x2020202020202020L;

  /** The bytes of {@code *3\r\n$3\r\n} without the two digits, which the next constant selects. */
  private static final long SHORT_HEAD = 0x2a00_0d0a_2400_0d0aL;

  private static final long SHORT_HEAD_DIGITS = 0x00ff_0000_00ff_0000L;
  private static final int MIN_WORD_LENGTH = 4;
  private static final int MAX_WORD_LENGTH = 9;

  /** The words that matter, each known by its length and its last eight letters as one number. */
  private enum Word {
    MULTI,
    EXEC,
    DISCARD,
    REPLCONF,
    GETACK,
    PING,
    TRIMSLOTS,
    SFLUSH,
    CLUSTER,
    SETSLOT,
    SYNCSLOTS,
    FAILOVER,
    OTHER;

    private static final Word[][] BY_LENGTH =
        IntStream.rangeClosed(0, MAX_WORD_LENGTH)
            .mapToObj(
                length ->
                    Stream.of(values())
                        .filter(word -> word.name().length() == length)
                        .toArray(Word[]::new))
            .toArray(Word[][]::new);

    private final long letters =
        name().chars().asLongStream().reduce(0, (all, letter) -> all << 8 | letter) | LOWER_CASE;

    static Word of(long letters, int length) {
      for (Word word : BY_LENGTH[length]) {
        if (word.letters == (letters | LOWER_CASE)) {
          return word;
        }
      }
      return OTHER;
    }
  }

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

  /** Whether the coming argument is a command's name, or the option of REPLCONF or CLUSTER. */
  private boolean wordMatters;

  private long word;

  /** 0 for an argument that is too short or too long to be a {@link Word}. */
  private int wordLength;

  private Word name = Word.OTHER;
  private Word option = Word.OTHER;
  private boolean inMulti;
  private boolean pingInMulti;
  private boolean ackRequested;
  private long commands;
  private int lastEnd;
  private LongConsumer onSlotDrop = bytes -> {};

  /** The bytes of all earlier calls. During a call, less the index at which it began. */
  private long scannedBytes;

  /**
   * Tells the listener of each {@link ReplayHazard#SLOT_DROP} command as it ends, with the number
   * of bytes that have been scanned up to there.
   */
  public void onSlotDrop(LongConsumer listener) {
    onSlotDrop = listener;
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
    scannedBytes -= from;
    int at = from;
    while (at < to) {
      if (state == State.COMMAND && to - at > Long.BYTES) {
        at = readShortHead(bytes, at);
      } else if (state == State.ARGUMENT && !wordMatters) {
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
      } else if (state == State.WORD) {
        at = readWord(bytes, at, to);
      } else {
        step(bytes.get(at++), at);
      }
    }
    scannedBytes += to;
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

  /** Whether a MULTI has begun and not ended. */
  public boolean inTransaction() {
    return inMulti;
  }

  /** A master sends no PING inside a transaction, so one there means that its end was missed. */
  public boolean missedEndOfTransaction() {
    return pingInMulti;
  }

  /** Whether a {@code REPLCONF GETACK} has ended since the last call. */
  public boolean takeAckRequest() {
    boolean requested = ackRequested;
    ackRequested = false;
    return requested;
  }

  /** The fast path for a count and a name's length of one digit each. */
  private int readShortHead(ByteBuffer bytes, int at) throws BrokenStreamException {
    int count = bytes.get(at + 1) - '0';
    int length = bytes.get(at + 5) - '0';
    if ((bytes.getLong(at) & ~SHORT_HEAD_DIGITS) != SHORT_HEAD
        || count < 1
        || count > 9
        || length < 1
        || length > 9) {
      return at;
    }
    startCommand();
    argumentsLeft = count;
    number = length;
    endNumber((byte) '\n');
    return at + Long.BYTES;
  }

  /**
   * The fast path for the other arguments. It leaves whatever is cut off or odd to {@link #step}.
   */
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
      boolean odd = next == at + 1 || (next > at + 2 && bytes.get(at + 1) == '0');
      if (odd || end > to || !isCrLf(bytes, next) || !isCrLf(bytes, (int) end - 2)) {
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

  private int readWord(ByteBuffer bytes, int from, int to) {
    int end = (int) Math.min(from + number, to);
    long letters = word;
    for (int at = from; at < end; at++) {
      letters = letters << 8 | (bytes.get(at) & 0xff);
    }
    word = letters;
    number -= end - from;
    state = number == 0 ? State.PAYLOAD_CR : State.WORD;
    return end;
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
          startCommand();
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
          // A replica refuses a leading zero, so it must not enter the log.
          expect(digits == 0 || number > 0, "CR after a length of 0", value);
          expect(value >= '0' && value <= '9' && ++digits <= MAX_DIGITS, "a length", value);
          number = number * 10 + (value - '0');
        }
      }
      case DIGITS_LF -> {
        expect(value == '\n', "LF", value);
        endNumber(value);
      }
      case PAYLOAD_CR -> {
        expect(value == '\r', "CR after a value", value);
        state = State.PAYLOAD_LF;
      }
      case PAYLOAD_LF -> {
        expect(value == '\n', "LF after a value", value);
        endArgument(next);
      }
      case WORD, PAYLOAD -> throw new IllegalStateException("values are not stepped through");
    }
  }

  private void startCommand() {
    wordMatters = true;
    name = Word.OTHER;
    option = Word.OTHER;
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
      boolean couldBeKnown = wordMatters && number >= MIN_WORD_LENGTH && number <= MAX_WORD_LENGTH;
      wordLength = couldBeKnown ? (int) number : 0;
      state = couldBeKnown ? State.WORD : State.PAYLOAD;
    }
  }

  private void endArgument(int next) {
    if (wordMatters) {
      Word found = wordLength == 0 ? Word.OTHER : Word.of(word, wordLength);
      if (name != Word.OTHER) {
        option = found;
        wordMatters = false;
      } else {
        name = found;
        wordMatters = found == Word.REPLCONF || found == Word.CLUSTER;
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
    ackRequested |= name == Word.REPLCONF && option == Word.GETACK;
    if (name != Word.OTHER && dropsSlots()) {
      onSlotDrop.accept(scannedBytes + next);
    }
    inMulti = name == Word.MULTI || (inMulti && name != Word.EXEC && name != Word.DISCARD);
    pingInMulti = inMulti && (pingInMulti || name == Word.PING);
    if (!inMulti) {
      lastEnd = next;
    }
  }

  private boolean dropsSlots() {
    return name == Word.CLUSTER
        ? option != Word.SETSLOT && option != Word.SYNCSLOTS && option != Word.FAILOVER
        : name == Word.TRIMSLOTS || name == Word.SFLUSH;
  }

  private static void expect(boolean holds, String expected, byte found)
      throws BrokenStreamException {
    if (!holds) {
      throw new BrokenStreamException(expected, found);
    }
  }
}
