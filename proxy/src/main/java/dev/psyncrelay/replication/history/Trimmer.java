package dev.psyncrelay.replication.history;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.Space;
import dev.psyncrelay.store.Store;
import java.io.IOException;

/** Deletes the log and the restore points that are not worth their room. Blocks; one thread. */
final class Trimmer {
  private static final double DEFAULT_SHARE_OF_VOLUME = 0.8;

  private final Store store;
  private final Space space;
  private final LiveSettings settings;
  private final DiskState disk;

  Trimmer(Store store, LiveSettings settings, DiskState disk) {
    this.store = store;
    this.settings = settings;
    this.disk = disk;
    space = store.space();
  }

  void applySettings() {
    Settings now = settings.current();
    long cap =
        now.maxDiskBytes() > 0
            ? now.maxDiskBytes()
            : (long) (disk.measure().totalBytes() * DEFAULT_SHARE_OF_VOLUME);
    // A file system that reports no size sets no cap.
    space.setCap(cap > 0 ? cap : Long.MAX_VALUE / 2);
    store.keepRestorePoints(now.backlogBytes() / 2);
  }

  /** Returns the most that the folder can hold now. */
  long trim() throws IOException {
    applySettings();
    try {
      do {
        store.tidy();
        trimLogs(false);
      } while (excessBytes() > 0 && store.dropOldestRestorePoint());
    } finally {
      // On a full disk the manifest cannot be written, and trimming may be what frees it.
      trimLogs(true);
    }
    return limit();
  }

  private void trimLogs(boolean belowBacklogIfTight) throws IOException {
    Histories histories = store.histories();
    for (History history : histories.all()) {
      Log log = history.log();
      if (!history.equals(histories.previous())) {
        long logBytes = log.lastOffset() + 1 - log.firstOffset();
        long affordable = belowBacklogIfTight ? Math.max(0, logBytes - excessBytes()) : logBytes;
        long backlogBytes = settings.current().backlogBytes();
        log.trim(affordable < logBytes ? Math.min(affordable, backlogBytes) : backlogBytes);
      } else if (!log.syncFailed()) {
        // Its snapshots keep all the log that an export can use.
        log.trim(0);
      }
    }
  }

  private long excessBytes() {
    return DiskState.excessBytes(store.histories(), space.usedBytes(), limit());
  }

  /** Others may fill the volume long before the cap is reached. */
  private long limit() {
    VolumeGauge.Reading volume = disk.measure();
    return volume.totalBytes() == 0
        ? space.capBytes()
        : Math.min(space.capBytes(), space.usedBytes() + volume.freeBytes());
  }
}
