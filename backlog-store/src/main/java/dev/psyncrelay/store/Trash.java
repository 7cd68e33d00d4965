package dev.psyncrelay.store;

import java.io.IOException;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/**
 * Files that the manifest no longer names. {@link Store#tidy} deletes them once nobody reads them.
 */
final class Trash {
  record Batch(List<Snapshot> snapshots, List<Log> logs) {}

  private final Volume volume;
  private final Queue<Snapshot> snapshots = new ConcurrentLinkedQueue<>();
  private final Queue<Log> logs = new ConcurrentLinkedQueue<>();

  Trash(Volume volume) {
    this.volume = volume;
  }

  void add(Snapshot snapshot) {
    snapshot.retire();
    snapshots.add(snapshot);
  }

  /** As {@link #add(Snapshot)}, and tells its readers that it is of no use. */
  void giveUp(Snapshot snapshot) {
    snapshot.fail();
    add(snapshot);
  }

  void add(History history) {
    // Fail them first, so that their readers do not report the deleted files as damage.
    history.installed.forEach(this::giveUp);
    Snapshot arriving = history.arriving;
    if (arriving != null) {
      giveUp(arriving);
    }
    add(history.log());
  }

  void add(Log log) {
    log.close();
    logs.add(log);
  }

  /** What is in the trash now. Later additions may still be named by the manifest on disk. */
  Batch batch() {
    return new Batch(List.copyOf(snapshots), List.copyOf(logs));
  }

  synchronized void empty(Batch batch) throws IOException {
    for (Snapshot snapshot : batch.snapshots) {
      if (!snapshot.keptOnlyForReaders()) {
        volume.disk().delete(snapshot.file());
        volume.disk().delete(snapshot.sumsFile());
        snapshot.count(-snapshot.diskBytes());
        snapshots.remove(snapshot);
      }
    }
    for (Log log : batch.logs) {
      log.marksFiles.deleteAll();
      volume.deleteAll(log.directory);
      if (logs.remove(log)) {
        volume.space().add(-log.diskBytes());
      }
    }
  }
}
