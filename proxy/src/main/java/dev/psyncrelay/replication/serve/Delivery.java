package dev.psyncrelay.replication.serve;

import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.SnapshotCursor;
import org.jspecify.annotations.Nullable;

/**
 * What a leaf is sent: a reply, an RDB unless it resumes, and then the log.
 *
 * @param reply a line without its ending; empty for SYNC, which gets none
 * @param filteredRdb an RDB made for this leaf, in place of {@code snapshot}
 */
@SuppressWarnings("ArrayRecordComponent")
public record Delivery(
    History history,
    String reply,
    @Nullable SnapshotCursor snapshot,
    byte @Nullable [] filteredRdb,
    LogCursor log)
    implements AutoCloseable {

  /** The offset that the leaf has before the log begins. */
  long startOffset() {
    return log.position() - 1;
  }

  @Override
  public void close() {
    if (snapshot != null) {
      snapshot.close();
    }
    log.close();
  }
}
