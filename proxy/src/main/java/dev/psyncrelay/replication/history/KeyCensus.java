package dev.psyncrelay.replication.history;

import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.store.DamageException;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotCursor;
import dev.psyncrelay.store.SnapshotInfo;
import java.io.IOException;
import java.io.OutputStream;

/** Tells the wipe guard how many keys a history stands to lose. */
public final class KeyCensus {
  /** Enough to meet damage once in the snapshot and once in the log. */
  private static final int ATTEMPTS = 3;

  private KeyCensus() {}

  /**
   * About how many keys a replica holds at the present end of the log. Up to 65,536 keys are
   * counted one by one, and a key whose fate is unclear counts as alive. Reads the snapshot and the
   * log after it, so it blocks for long.
   *
   * @param countedKeys how many keys the snapshot is known to hold, in case it cannot be parsed
   */
  public static long estimate(History history, long countedKeys) throws IOException {
    for (int attempt = 1; ; attempt++) {
      try {
        return count(history, countedKeys);
      } catch (DamageException e) {
        // The store has put the damaged part out of use, so the next attempt counts the rest.
        if (attempt == ATTEMPTS) {
          throw e;
        }
      }
    }
  }

  private static long count(History history, long countedKeys) throws IOException {
    KeyTracker tracker = new KeyTracker(new KeySample(KeySample.DEFAULT_CAPACITY));
    Log log = history.log();
    // Opened first, so that the log cannot be trimmed while the snapshot is read.
    try (LogCursor pin = openAtStart(log)) {
      Snapshot snapshot = history.storedSnapshot();
      long startOffset = pin.position() - 1;
      if (snapshot != null) {
        readSnapshot(snapshot, countedKeys, tracker);
        startOffset = Math.max(startOffset, snapshot.offset());
      }
      try (LogCursor cursor = log.openCursor(startOffset + 1)) {
        if (cursor != null) {
          tracker.readLog(
              new CommandReader(
                  cursor.asStream(),
                  startOffset,
                  log.lastOffset(),
                  OutputStream.nullOutputStream()));
        }
      }
    }
    return tracker.estimate();
  }

  private static LogCursor openAtStart(Log log) {
    LogCursor cursor;
    do {
      // Null only if a trim came between the two calls.
      cursor = log.openCursor(log.firstOffset());
    } while (cursor == null);
    return cursor;
  }

  private static void readSnapshot(Snapshot snapshot, long countedKeys, KeyTracker tracker)
      throws IOException {
    SnapshotInfo info = snapshot.info();
    try (SnapshotCursor cursor = snapshot.openCursor()) {
      if (cursor != null) {
        tracker.readSnapshot(cursor.asStream(), snapshot.totalBytes());
      }
      if (cursor == null || info == null || info.keyspace() == null) {
        tracker.assumeKeys(Math.max(countedKeys, tracker.estimate()));
      }
    }
  }
}
