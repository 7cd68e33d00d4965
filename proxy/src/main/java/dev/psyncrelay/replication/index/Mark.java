package dev.psyncrelay.replication.index;

/**
 * A run of commands of one kind. Other commands may lie among them.
 *
 * @param command the name of one of them, which is a peer's text
 * @param offsetBefore the last offset before the first command or its MULTI, where a leaf can stop
 * @param lastOffset the end of the last command or of its EXEC
 */
public record Mark(Kind kind, String command, long offsetBefore, long lastOffset) {
  /** The first four are the kinds of {@link dev.psyncrelay.protocol.ReplayHazard}. */
  public enum Kind {
    WRONG,
    SLOT_DROP,
    UNTIDY,
    UNKNOWN,
    /** It changes data. Only the end of the last one is exact. */
    WRITE,
    /** The bytes could not be read as commands, so they may be of any kind. */
    UNREADABLE
  }

  static Mark unreadable(long after, long lastOffset) {
    return new Mark(Kind.UNREADABLE, "a log that cannot be read", after, lastOffset);
  }
}
