package dev.psyncrelay.replication.history;

import java.io.File;
import java.nio.file.Path;

/** Measures the file system under the data folder. It may block. */
public interface VolumeGauge {
  /** {@code totalBytes} is 0 for a file system that reports no size. */
  record Reading(long totalBytes, long freeBytes) {}

  Reading read();

  static VolumeGauge of(Path directory) {
    File file = directory.toFile();
    return () -> new Reading(file.getTotalSpace(), file.getUsableSpace());
  }
}
