package dev.psyncrelay.tools.log;

import dev.psyncrelay.rdb.RdbReader;
import dev.psyncrelay.replication.index.StoredSelect;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.SegmentView;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.StoreFolder;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.HashSet;
import java.util.Set;
import java.util.function.Consumer;

/** The log of a relay's folder. The relay may be running. */
public final class FolderLog implements LogSource {
  private final Path dir;
  private final boolean previous;
  private final Consumer<String> warnings;
  private final History history;
  private final Log log;
  private final Checkpoints checkpoints;

  /** The current history's log, or the previous one's. Each damage is told once. */
  public static FolderLog open(Path dir, boolean previous, Consumer<String> warnings)
      throws IOException {
    Set<String> told = new HashSet<>();
    return new FolderLog(
        dir,
        previous,
        damage -> {
          if (told.add(damage)) {
            warnings.accept(damage);
          }
        });
  }

  private FolderLog(Path dir, boolean previous, Consumer<String> warnings) throws IOException {
    this.dir = dir;
    this.previous = previous;
    this.warnings = warnings;
    Histories histories = StoreFolder.read(dir, warnings);
    History found = previous ? histories.previous() : histories.current();
    if (found == null) {
      throw new IOException(
          dir + (previous ? " holds no previous history" : " holds no finished sync yet"));
    }
    history = found;
    log = found.log();
    checkpoints = new Checkpoints(log);
  }

  @Override
  public long startOffset() {
    return log.firstOffset() - 1;
  }

  @Override
  public long lastOffset() {
    return log.lastOffset();
  }

  @Override
  public InputStream openAfter(long offset) throws IOException {
    LogCursor cursor = log.openCursor(offset + 1);
    if (cursor == null) {
      throw new IOException("the log no longer continues from offset " + offset);
    }
    return cursor.asStream();
  }

  @Override
  public long lastArrivedBy(Instant time) throws IOException {
    return checkpoints.lastThat(at -> !Instant.ofEpochMilli(at.arrivalMillis()).isAfter(time));
  }

  @Override
  public long commandEndUpTo(long offset) throws IOException {
    return checkpoints.lastThat(at -> at.offset() <= offset);
  }

  @Override
  public long arrivalMillis(long offset) throws IOException {
    return checkpoints.arrivalMillis(offset);
  }

  /**
   * Goes back to the last SELECT, or to a snapshot, which names the database too. The index has
   * stored each segment's last SELECT, so little has to be read.
   */
  @Override
  public int databaseAt(long checkpoint) throws IOException {
    long floor = startOffset();
    int atFloor = UNKNOWN_DATABASE;
    for (Snapshot snapshot : history.storedSnapshots()) {
      if (snapshot.offset() >= floor && snapshot.offset() <= checkpoint) {
        int database = databaseAfter(snapshot);
        if (database != UNKNOWN_DATABASE) {
          floor = snapshot.offset();
          atFloor = database;
        }
      }
    }
    for (long end = checkpoint; end > floor; ) {
      SegmentView segment = log.segmentAt(end);
      long start = Math.max(floor, segment.firstOffset() - 1);
      StoredSelect stored = StoredSelect.of(segment);
      if (stored == null || stored.lastOffset() > end || stored.lastOffset() < start) {
        stored = new StoredSelect(start, UNKNOWN_DATABASE);
      }
      int database = lastSelect(stored.lastOffset(), end, stored.database());
      if (database != UNKNOWN_DATABASE) {
        return database;
      }
      end = start;
    }
    return atFloor;
  }

  private static int databaseAfter(Snapshot snapshot) {
    try (InputStream in = Files.newInputStream(snapshot.file())) {
      byte[] start = RdbReader.functionsOnly(in);
      return RdbReader.check(new ByteArrayInputStream(start), start.length)
          .streamDb()
          .orElse(UNKNOWN_DATABASE);
    } catch (IOException goneOrOfANewFormat) {
      return UNKNOWN_DATABASE;
    }
  }

  @Override
  public LogSource reopen() throws IOException {
    var now = new FolderLog(dir, previous, warnings);
    if (!now.history.lineage().covers(history.lineage().id(), lastOffset())) {
      throw new IOException("the relay has rewound or replaced this history; start again");
    }
    return now;
  }
}
