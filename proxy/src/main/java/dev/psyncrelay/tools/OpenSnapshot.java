package dev.psyncrelay.tools;

import static java.util.Objects.requireNonNull;

import dev.psyncrelay.rdb.RdbReader;
import dev.psyncrelay.rdb.RdbSummary;
import dev.psyncrelay.store.DamageException;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotCursor;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** A snapshot whose files are open, so that it can still be read after the relay deletes it. */
final class OpenSnapshot implements Window.Start, AutoCloseable {
  private final Snapshot snapshot;
  private final SnapshotCursor cursor;

  private OpenSnapshot(Snapshot snapshot, SnapshotCursor cursor) {
    this.snapshot = snapshot;
    this.cursor = cursor;
  }

  /** The restore points and the snapshot, oldest first, without those that are found damaged. */
  static List<OpenSnapshot> allOf(History history) throws IOException {
    List<Snapshot> all = new ArrayList<>(history.restorePoints());
    Optional.ofNullable(history.storedSnapshot()).ifPresent(all::add);
    List<OpenSnapshot> opened = new ArrayList<>();
    for (Snapshot snapshot : all) {
      SnapshotCursor cursor = snapshot.openCursor();
      if (cursor == null) {
        continue;
      }
      try {
        // The first check opens the files.
        cursor.check();
        opened.add(new OpenSnapshot(snapshot, cursor));
      } catch (DamageException alreadyReported) {
        cursor.close();
      }
    }
    return opened;
  }

  @Override
  public long bytes() {
    return snapshot.totalBytes();
  }

  @Override
  public long offset() {
    return snapshot.offset();
  }

  /** By the relay's clock. */
  Instant takenAt() {
    return Instant.ofEpochMilli(requireNonNull(snapshot.info()).takenAtMillis());
  }

  /** By the clock of the server that made it, rounded down to a second. */
  Optional<Instant> madeAt() {
    return header()
        .map(header -> header.aux().get("ctime"))
        .filter(seconds -> seconds.matches("[0-9]{1,12}"))
        .map(seconds -> Instant.ofEpochSecond(Long.parseLong(seconds)));
  }

  @Override
  public Optional<Integer> streamDatabase() {
    return header().map(header -> header.streamDb().orElse(0));
  }

  /** The fields at the start of the RDB, unchecked. Empty if the file has gone. */
  private Optional<RdbSummary> header() {
    try (InputStream in = Files.newInputStream(snapshot.file())) {
      return Optional.of(headerOf(in));
    } catch (IOException e) {
      return Optional.empty();
    }
  }

  static RdbSummary headerOf(InputStream rdb) throws IOException {
    byte[] start = RdbReader.functionsOnly(rdb);
    return RdbReader.check(new ByteArrayInputStream(start), start.length);
  }

  @Override
  public InputStream open() {
    return cursor.asStream();
  }

  @Override
  public void close() {
    cursor.close();
  }
}
