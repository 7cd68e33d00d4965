package dev.psyncrelay.server.reads;

import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.DecoderException;

/**
 * Finds where each of a server's replies ends, in RESP2 or RESP3 and however the bytes are split.
 * It keeps none of them, so a reply may have any size. One thread.
 */
final class ReplyScanner {
  private static final int LONGEST_WORD = 16;
  private static final long LARGEST_LENGTH = 1L << 40;

  private final StringBuilder firstWord = new StringBuilder();
  private byte replyType;
  private long valuesLeft;
  private long valuesSeen;
  private long bulkBytesLeft;

  /** The type of the line being read; 0 between lines. */
  private byte lineType;

  private long number;
  private boolean negative;

  boolean isBetweenReplies() {
    return valuesLeft == 0 && bulkBytesLeft == 0;
  }

  /** The first byte of the latest reply. */
  byte type() {
    return replyType;
  }

  /** The first element of the latest reply, if that is a short string, such as "message". */
  String firstWord() {
    return firstWord.toString();
  }

  /** The last element of the latest reply, if that is a count. */
  long lastNumber() {
    return number;
  }

  /** Reads to the end of one reply and returns true, or to the end of the bytes. */
  boolean scan(ByteBuf bytes) {
    while (bytes.isReadable()) {
      if (bulkBytesLeft > 0) {
        skipBulk(bytes);
      } else if (lineType == 0) {
        beginLine(bytes.readByte());
      } else {
        readLine(bytes.readByte());
      }
      if (isBetweenReplies()) {
        return true;
      }
    }
    return false;
  }

  private void skipBulk(ByteBuf bytes) {
    if (valuesSeen == 2 && number <= LONGEST_WORD && bulkBytesLeft > 2) {
      firstWord.append((char) bytes.readByte());
      bulkBytesLeft--;
    } else {
      int skipped = (int) Math.min(bulkBytesLeft, bytes.readableBytes());
      bytes.skipBytes(skipped);
      bulkBytesLeft -= skipped;
    }
  }

  private void beginLine(byte type) {
    if ("+-:$*_,#(!=%~>|".indexOf(type) < 0) {
      throw new DecoderException("its reply is not in Redis's protocol");
    }
    if (valuesLeft == 0) {
      replyType = type;
      valuesLeft = 1;
      valuesSeen = 0;
      firstWord.setLength(0);
    }
    lineType = type;
    number = 0;
    negative = false;
  }

  private void readLine(byte next) {
    if (next == '\n') {
      endLine(negative ? -1 : number);
    } else if (next == '-') {
      negative = true;
    } else if (next >= '0' && next <= '9') {
      number = Math.min(LARGEST_LENGTH, number * 10 + next - '0');
    }
  }

  private void endLine(long length) {
    switch (lineType) {
      case '$', '!', '=' -> bulkBytesLeft = length < 0 ? 0 : length + 2;
      case '*', '~' -> valuesLeft += Math.max(0, length);
      case '%' -> valuesLeft += 2 * Math.max(0, length);
      // An attribute, and a push inside EXEC's array, come on top of the announced values.
      case '|' -> valuesLeft += 2 * Math.max(0, length) + 1;
      case '>' -> valuesLeft += Math.max(0, length) + (valuesSeen == 0 ? 0 : 1);
      default -> {}
    }
    valuesLeft--;
    valuesSeen++;
    lineType = 0;
  }
}
