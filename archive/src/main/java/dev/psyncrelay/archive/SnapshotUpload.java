package dev.psyncrelay.archive;

import static java.util.Objects.requireNonNull;

import dev.psyncrelay.store.DamageException;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.Snapshot;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Sends one snapshot a part at a time, so that the log can be shipped in between. */
final class SnapshotUpload implements AutoCloseable {
  final ArchivedSnapshot target;
  private final Holds holds;
  private final long partBytes;
  private int partsSent;
  private @Nullable Spool unsent;
  private boolean broken;

  private SnapshotUpload(ArchivedSnapshot target, Holds holds, long partBytes) {
    this.target = target;
    this.holds = holds;
    this.partBytes = partBytes;
  }

  /** Null if the snapshot has just been replaced. */
  static @Nullable SnapshotUpload begin(
      Run run, Snapshot snapshot, Log log, Holds holds, long partBytes) throws IOException {
    long bytes = snapshot.totalBytes();
    int parts = Math.toIntExact((bytes + partBytes - 1) / partBytes);
    var target =
        new ArchivedSnapshot(run, snapshot.offset(), millisOf(snapshot, log), bytes, parts);
    return holds.keep(snapshot) ? new SnapshotUpload(target, holds, partBytes) : null;
  }

  /** A time at which the master held what the snapshot does. It was stored later than that. */
  static long millisOf(Snapshot snapshot, Log log) throws IOException {
    long stored = requireNonNull(snapshot.info()).takenAtMillis();
    long nearest = Math.max(snapshot.offset(), log.firstOffset());
    if (nearest > log.lastOffset()) {
      return stored;
    }
    try {
      long arrived = LocalLog.millisOf(log, nearest);
      return nearest == snapshot.offset() ? arrived : Math.min(stored, arrived);
    } catch (DamageException e) {
      return stored;
    }
  }

  /** Returns whether the snapshot is now whole. After a failure, it sends the same part again. */
  boolean sendPart(Uploads uploads, Path spoolFolder) throws IOException {
    if (partsSent < target.partCount) {
      if (unsent == null) {
        unsent = new Spool(spoolFolder);
        broken = true;
        holds.compressSnapshot(Math.min(partBytes, target.bytes() - partsSent * partBytes), unsent);
        broken = false;
      }
      uploads.write(target.partKey(partsSent, unsent.crc()), unsent);
      unsent.close();
      unsent = null;
      partsSent++;
    }
    if (partsSent == target.partCount) {
      uploads.write(target.doneKey(), "done\n");
    }
    return partsSent == target.partCount;
  }

  /** Whether reading the snapshot has failed, so that it cannot go on. */
  boolean isBroken() {
    return broken;
  }

  @Override
  public void close() {
    holds.releaseSnapshot();
    if (unsent != null) {
      unsent.close();
    }
  }
}
