package dev.psyncrelay.replication.serve;

/** Something that a waiting leaf needs done, or needs to hear of. */
sealed interface Need {
  record Fetch(SnapshotNeed snapshot) implements Need {}

  /** The log after this offset is to be indexed. */
  record Index(long after) implements Need {}

  record LogAt(long offset) implements Need {}

  record Time(long nanos) implements Need {}

  /** Needs with nothing more to say. */
  enum Plain implements Need {
    /** The master is to be asked whether it is alive. */
    CONFIRMATION,
    /** The leaf goes on seeing the history as it first did. */
    SAME_SIGHT,
    /** It waits for a transfer to end. */
    SLOT,
    /** It is counted among the leaves that are held back. */
    HELD_BACK
  }
}
