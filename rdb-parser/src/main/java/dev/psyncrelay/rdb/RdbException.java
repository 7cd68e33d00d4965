package dev.psyncrelay.rdb;

import java.io.IOException;

/** The bytes are not a whole, undamaged RDB file. The message gives the position and the cause. */
public final class RdbException extends IOException {
  private static final long serialVersionUID = 1L;

  private final long position;

  RdbException(long position, String problem) {
    super("damaged RDB at byte " + position + ": " + problem);
    this.position = position;
  }

  /** Where the damage showed, counted from 0. The faulty byte itself may come earlier. */
  public long position() {
    return position;
  }
}
