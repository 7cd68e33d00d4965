package dev.psyncrelay.monitoring.status;

/**
 * A flush or a burst of deletes in the log.
 *
 * @param command FLUSHALL, FLUSHDB, or the DEL or UNLINK that starts a burst
 * @param keys how many a burst names; 0 for a flush
 * @param offsetBefore the last offset before it, or before its transaction
 */
public record Removal(String command, long keys, long offsetBefore, long lastOffset) {
  /** With the time at which it arrived, or one a little earlier; 0 if none is known. */
  public record Timed(Removal removal, long atMillis) {}

  public boolean isFlush() {
    return keys == 0;
  }
}
