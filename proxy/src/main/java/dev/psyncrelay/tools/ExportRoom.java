package dev.psyncrelay.tools;

import dev.psyncrelay.replication.history.DiskState;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.StoreFolder;
import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Refuses an export that would fill the relay's volume, as the relay would then drop the history.
 */
final class ExportRoom {
  private ExportRoom() {}

  static void require(Path dir, Histories histories, Path out, long exportBytes)
      throws IOException {
    FileStore volume = Files.getFileStore(dir);
    if (!volume.equals(Files.getFileStore(out.toAbsolutePath().resolveSibling(".")))) {
      return;
    }
    long usedBytes = histories.all().stream().mapToLong(History::diskBytes).sum();
    long limitBytes = usedBytes + volume.getUsableSpace() - exportBytes;
    if (DiskState.excessBytes(histories, usedBytes, limitBytes) > 0 && StoreFolder.isInUse(dir)) {
      throw new IOException(
          "the export would leave the running relay so little room that it might drop this history;"
              + " write to another volume, or stop the relay first");
    }
  }
}
