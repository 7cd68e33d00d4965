package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/** Files that no manifest names, waiting for their readers to leave and for a thread with time. */
final class Trash {
  private record Directory(Path path, long bytes) {}

  private final Volume volume;
  private final Queue<Snapshot> snapshots = new ConcurrentLinkedQueue<>();
  private final Queue<Directory> directories = new ConcurrentLinkedQueue<>();

  Trash(Volume volume) {
    this.volume = volume;
  }

  void add(Snapshot snapshot) {
    snapshot.retire();
    snapshots.add(snapshot);
  }

  void add(History history) {
    for (Snapshot snapshot : new Snapshot[] {history.stored, history.arriving}) {
      if (snapshot != null) {
        // Its files go with the directory, which is no damage to report.
        snapshot.fail();
        add(snapshot);
      }
    }
    long bytes = history.log().diskBytes();
    volume.space().add(bytes);
    history.log().close();
    directories.add(new Directory(history.log().directory, bytes));
  }

  synchronized void empty() throws IOException {
    for (Snapshot snapshot : List.copyOf(snapshots)) {
      if (!snapshot.keptOnlyForReaders()) {
        volume.disk().delete(snapshot.file());
        volume.disk().delete(snapshot.sumsFile());
        snapshot.count(-snapshot.diskBytes());
        snapshots.remove(snapshot);
      }
    }
    for (Directory directory; (directory = directories.peek()) != null; directories.remove()) {
      volume.deleteAll(directory.path);
      volume.space().add(-directory.bytes);
    }
  }
}
