package dev.psyncrelay.archive;

import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotCursor;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * What the archiver keeps the store from deleting. Any thread, so that it can be made to let go
 * while the bucket hangs. No call waits for the bucket.
 */
public final class Holds {
  private volatile @Nullable LogCursor log;
  private volatile @Nullable Snapshot snapshot;
  private @Nullable SnapshotCursor cursor;

  Holds() {}

  /** The log after this offset is kept; {@link Long#MAX_VALUE} if none is. */
  public long offset() {
    LogCursor pin = log;
    return pin == null ? Long.MAX_VALUE : pin.position() - 1;
  }

  public boolean keepsReplacedSnapshot() {
    Snapshot kept = snapshot;
    return kept != null && kept.keptOnlyForReaders();
  }

  /** Blocks while a part of a snapshot is being read. */
  public synchronized void release() {
    replace(null);
    releaseSnapshot();
  }

  /** Keeps the byte at the offset too, which a restarted relay compares with the archive. */
  synchronized void keepFrom(Log from, long offset) {
    replace(from.openCursor(Math.max(offset, from.firstOffset())));
  }

  private void replace(@Nullable LogCursor next) {
    if (log != null) {
      log.close();
    }
    log = next;
  }

  synchronized boolean keep(Snapshot wanted) {
    releaseSnapshot();
    cursor = wanted.openCursor();
    snapshot = cursor == null ? null : wanted;
    return cursor != null;
  }

  synchronized void compressSnapshot(long bytes, Spool into) throws IOException {
    if (cursor == null) {
      throw new IOException("the snapshot was given up to make room on the disk");
    }
    into.compress(cursor.asStream(), bytes);
  }

  synchronized void releaseSnapshot() {
    if (cursor != null) {
      cursor.close();
    }
    cursor = null;
    snapshot = null;
  }
}
