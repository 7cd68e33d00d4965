package dev.psyncrelay.replication.history;

import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot at one moment.
 *
 * @param name tells it from every other snapshot of the store
 * @param totalBytes may be {@link Snapshot#UNKNOWN_LENGTH} while it arrives
 * @param rdbVersion 0 while it arrives
 */
public record SnapshotView(
    String name, long offset, long totalBytes, long receivedBytes, int rdbVersion, Origin origin) {
  /** A file name takes long to make, and every review asks. */
  private static final Map<Snapshot, String> NAMES =
      Collections.synchronizedMap(new WeakHashMap<>());

  static String nameOf(Snapshot snapshot) {
    return NAMES.computeIfAbsent(snapshot, unnamed -> unnamed.file().getFileName().toString());
  }

  /** Null if the history has let go of it since. */
  public @Nullable Snapshot in(History history) {
    // The arriving one is read first, or one that is just being installed would be missed.
    return Stream.concat(
            Stream.ofNullable(history.arrivingSnapshot()), history.storedSnapshots().stream())
        .filter(snapshot -> nameOf(snapshot).equals(name))
        .findFirst()
        .orElse(null);
  }
}
