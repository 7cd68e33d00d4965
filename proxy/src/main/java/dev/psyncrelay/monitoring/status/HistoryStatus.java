package dev.psyncrelay.monitoring.status;

import dev.psyncrelay.store.Lineage;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * The history that leaves are served from.
 *
 * @param previousId Redis's {@code master_replid2}; null if the id never changed
 * @param previousIdLastOffset the last offset under {@code previousId}; Redis's {@code
 *     second_repl_offset} is one more
 * @param firstOffset the first byte that a partial resync can ask for; {@code lastOffset + 1} when
 *     the log is empty
 * @param syncedOffset the last byte known to be on disk
 * @param oldestByteAtMillis when the oldest byte of the log arrived; 0 when it is empty
 * @param snapshot null when none can be served
 * @param restoreWindow null when there is no snapshot to restore from
 * @param backlogBytes {@code repl-backlog-size}, or as much of it as {@code max-disk} holds
 */
public record HistoryStatus(
    String replicationId,
    @Nullable String previousId,
    long previousIdLastOffset,
    long firstOffset,
    long lastOffset,
    long syncedOffset,
    long oldestByteAtMillis,
    @Nullable StoredSnapshot snapshot,
    @Nullable RestoreWindow restoreWindow,
    Lineage lineage,
    long backlogBytes) {

  /** How far back {@code export} reaches: to the oldest snapshot that the log continues from. */
  public record RestoreWindow(long firstOffset, long firstAtMillis, int restorePoints) {}

  /**
   * How many more bytes of stream may arrive before a leaf that holds this offset can no longer
   * count on resuming. Empty if it cannot resume now.
   */
  public OptionalLong bytesUntilTooOld(String id, long offset) {
    return lineage.covers(id, offset) && offset + 1 >= firstOffset && offset <= lastOffset
        ? OptionalLong.of(Math.max(0, backlogBytes - (lastOffset - offset)))
        : OptionalLong.empty();
  }

  /** {@code keyspace} is null for an RDB that was accepted on its checksum alone. */
  public record StoredSnapshot(
      long offset,
      long bytes,
      long takenAtMillis,
      int rdbVersion,
      String source,
      String origin,
      @Nullable List<Database> keyspace) {}

  /** The keys of one database in the snapshot. */
  public record Database(int index, long keys, long expires) {}

  public long logBytes() {
    return lastOffset - firstOffset + 1;
  }
}
