package dev.psyncrelay.tools;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.rdb.RdbSummary;
import dev.psyncrelay.store.Damage;
import dev.psyncrelay.store.DamageException;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.StoreFolder;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * Writes a history as an AOF: a snapshot as an RDB preamble, a SELECT, and the log. Every byte is
 * checked on the way. It changes nothing in the folder, and may run beside the relay.
 */
public final class AofExport {
  /** A place in the stream, and when the relay got there. */
  public record Point(long offset, Instant time) {}

  /**
   * A FLUSHALL or FLUSHDB.
   *
   * @param database negative if it is not known
   * @param offsetBefore the last point that excludes the command and its transaction
   */
  public record Flush(String command, int database, long offsetBefore, Instant time) {}

  /**
   * What was written.
   *
   * @param lastFlushes the last few between the window's start and {@code end}, oldest first
   */
  public record Result(
      long fileBytes, RdbSummary rdb, Point snapshot, Point end, List<Flush> lastFlushes) {}

  private final RestoreWindow window;
  private final long lastOffset;
  private final Settings settings;
  private final ProgressListener progress;
  private final Consumer<String> warnings;
  private OpenSnapshot start;

  private AofExport(
      RestoreWindow window,
      Until until,
      Settings settings,
      ProgressListener progress,
      Consumer<String> warnings)
      throws IOException {
    this.window = window;
    this.settings = settings;
    this.progress = progress;
    this.warnings = warnings;
    lastOffset = window.resolve(until, Instant.now(), warnings);
    start = window.startFor(lastOffset);
  }

  /**
   * Exports the current history, or the previous one.
   *
   * @param settings for {@code replay-command}
   * @param warnings told of damage anywhere in the folder, even if the export gets by, and of every
   *     reason why the file may not give the data that was asked for
   */
  public static Result run(
      Path dir,
      boolean previous,
      Until until,
      Path out,
      Settings settings,
      ProgressListener progress,
      Consumer<String> warnings)
      throws IOException {
    List<Damage> damage = new ArrayList<>();
    Histories histories =
        StoreFolder.examine(
            dir,
            found -> {
              damage.add(found);
              warnings.accept(found.message());
            });
    History history = previous ? histories.previous() : histories.current();
    if (history == null) {
      throw new IOException(
          dir + (previous ? " holds no previous history" : " holds no finished sync yet"));
    }
    try (NewFile file = new NewFile(out);
        RestoreWindow window = new RestoreWindow(history)) {
      AofExport export = new AofExport(window, until, settings, progress, warnings);
      ExportRoom.require(dir, histories, out, export.fileBytes());
      if (!(until instanceof Until.Offset) && export.lastOffset == window.lastOffset()) {
        export.requireEndIsSound(history, damage);
      }
      Result result = export.writeTo(file);
      // The previous history is never rewound. If it has just been dropped, this is its last copy.
      if (!previous) {
        requireNotRewound(dir, history.lineage().id(), export.lastOffset);
      }
      file.publish();
      return result;
    } catch (DamageException e) {
      throw new IOException(
          e.getMessage()
              + ". A running relay may just have replaced that file: try again, or run verify",
          e);
    }
  }

  /**
   * Damage near the tail makes a log open shorter. Fail, or the export would silently lack the last
   * writes.
   */
  private void requireEndIsSound(History history, List<Damage> damage) throws IOException {
    if (damage.stream().anyMatch(one -> one.kind() == Damage.Kind.LOG_END && one.isIn(history))) {
      throw new IOException(
          "the history is damaged; --until-offset " + lastOffset + " exports what can be read");
    }
  }

  private Result writeTo(NewFile file) throws IOException {
    RdbSummary rdb = copySnapshot(file);
    LogFindings inFile = copyLog(rdb.streamDb().orElse(0), file.stream());
    inFile.warnings().forEach(warnings);
    List<Flush> flushes = timed(inFile);
    Point first = point(start.offset());
    Point last = point(lastOffset);
    if (flushes.size() < LogFindings.FLUSHES_LISTED) {
      flushes.addAll(0, flushesBeforeTheSnapshot());
    }
    int surplus = Math.max(0, flushes.size() - LogFindings.FLUSHES_LISTED);
    return new Result(file.size(), rdb, first, last, flushes.subList(surplus, flushes.size()));
  }

  /** Starts again from an older snapshot if one turns out to be damaged. */
  private RdbSummary copySnapshot(NewFile file) throws IOException {
    while (true) {
      try {
        return start.copyTo(file.stream(), this::showProgress);
      } catch (DamageException e) {
        if (start.offset() == window.firstOffset()) {
          throw e;
        }
        start = window.startFor(start.offset() - 1);
        file.clear();
      }
    }
  }

  private LogFindings copyLog(int firstDatabase, OutputStream out) throws IOException {
    // A snapshot from a replica is not followed by a SELECT, and a loader starts in database 0.
    String database = Integer.toString(firstDatabase);
    out.write(
        ("*2\r\n$6\r\nSELECT\r\n$" + database.length() + "\r\n" + database + "\r\n")
            .getBytes(US_ASCII));
    try (InputStream in = openLogAfter(start.offset(), start.snapshot().totalBytes())) {
      // The reader drops bare newlines, which a loading server refuses. PING and REPLCONF do no
      // harm.
      return LogFindings.of(
          new CommandReader(in, start.offset(), lastOffset, out), firstDatabase, settings);
    }
  }

  /** A refresh after a flush takes the flush out of the file, but it can still be undone. */
  private List<Flush> flushesBeforeTheSnapshot() {
    long first = window.firstOffset();
    if (first == start.offset()) {
      return List.of();
    }
    try (InputStream in = openLogAfter(first, fileBytes())) {
      var log = new CommandReader(in, first, start.offset(), OutputStream.nullOutputStream());
      int database = window.oldest().streamDatabase().orElse(LogFindings.UNKNOWN_DATABASE);
      return timed(LogFindings.of(log, database, settings));
    } catch (IOException e) {
      // The file does not need this part of the log.
      warnings.accept("cannot list the flushes before the snapshot: " + e.getMessage());
      return List.of();
    }
  }

  private InputStream openLogAfter(long offset, long doneBytes) throws IOException {
    return new CountedStream(
        window.openLogAfter(offset),
        OutputStream.nullOutputStream(),
        bytes -> showProgress(doneBytes + bytes));
  }

  private List<Flush> timed(LogFindings findings) throws IOException {
    List<Flush> timed = new ArrayList<>();
    for (LogFindings.Flush seen : findings.flushes()) {
      Instant time = window.timeOf(seen.offsetBefore() + 1);
      timed.add(new Flush(seen.command(), seen.database(), seen.offsetBefore(), time));
    }
    return timed;
  }

  private Point point(long offset) throws IOException {
    return new Point(offset, window.timeOf(offset));
  }

  private void showProgress(long doneBytes) {
    progress.show(doneBytes, fileBytes() + start.offset() - window.firstOffset());
  }

  private long fileBytes() {
    return start.snapshot().totalBytes() + lastOffset - start.offset();
  }

  /**
   * A rewind puts other bytes, with valid checksums, at the same offsets. Only the lineage shows
   * it.
   */
  private static void requireNotRewound(Path dir, String id, long lastOffset) throws IOException {
    Histories now = StoreFolder.examine(dir, alreadyReported -> {});
    if (now.all().stream().noneMatch(history -> history.lineage().covers(id, lastOffset))) {
      throw new IOException("the relay rewound or dropped the history meanwhile; try again");
    }
  }
}
