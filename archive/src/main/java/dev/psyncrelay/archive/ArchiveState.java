package dev.psyncrelay.archive;

import java.util.List;

/**
 * The archive as one relay knows it. A time is 0 if there is none.
 *
 * @param writing false while a sibling ships
 * @param offset how far the followed history can be restored
 * @param behindSinceMillis when the oldest write that cannot be restored arrived
 * @param gap the log that the archive needs is gone, and no snapshot has been shipped since
 * @param problem why the last step failed, or why nothing is deleted; empty if all is well
 * @param otherMaster who else writes to this place; empty if nobody does
 */
public record ArchiveState(
    boolean writing,
    long offset,
    long behindSinceMillis,
    long snapshotMillis,
    boolean snapshotDue,
    boolean gap,
    long gaps,
    long uploadedBytes,
    long storedBytes,
    long failures,
    List<Restorable> ranges,
    String problem,
    String otherMaster) {

  /** A stretch of time that can be restored. */
  public record Restorable(String branch, long firstMillis, long lastMillis, boolean current) {}
}
