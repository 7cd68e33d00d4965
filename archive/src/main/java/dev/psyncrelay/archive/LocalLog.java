package dev.psyncrelay.archive;

import dev.psyncrelay.store.DamageException;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogCursor;
import java.io.IOException;
import java.io.InputStream;
import org.jspecify.annotations.Nullable;

/** Reads a history's log for the archiver. */
final class LocalLog {
  /** A log object that is ready to be written. */
  record Packed(LogObject object, Spool spool) {}

  private LocalLog() {}

  static InputStream openAfter(Log log, long offset) throws IOException {
    LogCursor cursor = log.openCursor(offset + 1);
    if (cursor == null) {
      throw new IOException("the log after offset " + offset + " is no longer on disk");
    }
    return cursor.asStream();
  }

  /** When a byte of the log arrived. */
  static long millisOf(Log log, long offset) throws IOException {
    long[] millis = {0};
    log.forEachCheckpoint(
        offset,
        (lastOffset, arrivalMillis) -> {
          millis[0] = arrivalMillis;
          return false;
        });
    return millis[0];
  }

  /** Packs the next stretch of a run. Null if the history has none, or has left the run. */
  static @Nullable Packed pack(History history, Run run, long after, Host host) throws IOException {
    long mostBytes = host.policy().objectBytes();
    // The cursor is opened first, so that a rewind at any later moment ends it.
    try (InputStream in = openAfter(history.log(), after)) {
      var arrivals = new Arrivals();
      try {
        history
            .log()
            .forEachCheckpoint(
                after + 1,
                (lastOffset, millis) -> {
                  arrivals.add(lastOffset, millis);
                  return lastOffset - after < mostBytes && arrivals.size() < Arrivals.MOST;
                });
      } catch (DamageException e) {
        // The bytes before the damage go first. Then the cursor meets it, and tells the store.
        if (arrivals.size() == 0) {
          in.readNBytes(1);
          throw e;
        }
      }
      if (arrivals.size() == 0) {
        return null;
      }
      Span span = arrivals.spanAfter(after);
      var spool = new Spool(host.spoolFolder());
      Packed packed = null;
      try {
        arrivals.writeTo(spool);
        int crc = spool.compress(in, span.last() - after);
        if (history.lineage().covers(run.id(), span.last())) {
          packed = new Packed(new LogObject(run, span, crc, spool.crc(), spool.length()), spool);
        }
        return packed;
      } finally {
        if (packed == null) {
          spool.close();
        }
      }
    }
  }
}
