package dev.psyncrelay.protocol;

/** Why replaying a command late is not the same as having run it when the master did. */
public enum ReplayHazard {
  /** Its result depends on the time at which it runs. */
  CLOCK(Kind.WRONG),
  /** The operator has called it wrong, with {@code replay-command}. */
  DECLARED(Kind.WRONG),
  /** It drops the keys of a cluster's slots, which a standalone server cannot do at any time. */
  SLOT_DROP(Kind.SLOT_DROP),
  /** The key gets a later deadline than on the master, whose DEL still removes it in time. */
  RELATIVE_TTL(Kind.UNTIDY),
  /** Subscribers would get an old message. */
  EVENT(Kind.UNTIDY),
  /** The data before it is gone from the master, and may not fit in a leaf. */
  FLUSH(Kind.UNTIDY),
  /** The relay does not know what it would do, as with a module's command. */
  UNKNOWN(Kind.UNKNOWN);

  /** What becomes of a leaf's data, which decides whether the leaf may be sent the command. */
  public enum Kind {
    /** Run late, it may leave other data than the master's, for good. */
    WRONG,
    /** It leaves other data at any age. */
    SLOT_DROP,
    /** The data ends up right. */
    UNTIDY,
    UNKNOWN
  }

  private final Kind kind;

  ReplayHazard(Kind kind) {
    this.kind = kind;
  }

  public Kind kind() {
    return kind;
  }
}
