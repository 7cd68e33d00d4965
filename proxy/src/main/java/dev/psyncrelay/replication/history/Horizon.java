package dev.psyncrelay.replication.history;

/**
 * The offset that a leaf may not pass. Live leaves share an open one, which is closed before the
 * log shows anything that they must not get. A sender therefore reads the log's end before the
 * horizon. Any thread.
 */
public final class Horizon {
  public static final long OPEN = Long.MAX_VALUE;

  private volatile long offset;

  private Horizon(long offset) {
    this.offset = offset;
  }

  public static Horizon at(long offset) {
    return new Horizon(offset);
  }

  public long offset() {
    return offset;
  }

  public boolean isOpen() {
    return offset == OPEN;
  }

  void closeAt(long lastOffset) {
    offset = Math.min(offset, lastOffset);
  }
}
