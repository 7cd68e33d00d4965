package dev.psyncrelay.tools;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.psyncrelay.archive.BadObjectException;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.rdb.RdbReader;
import dev.psyncrelay.rdb.RdbSummary;
import dev.psyncrelay.rdb.SlotImports;
import dev.psyncrelay.store.DamageException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.SequenceInputStream;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * Writes a history as an AOF: a snapshot as an RDB preamble, a SELECT, and the log. Every byte is
 * checked on the way.
 */
public final class AofExport {
  /** A place in the stream, and when the relay got there. */
  public record Point(long offset, Instant time) {
    static Point at(Window window, long offset) throws IOException {
      return new Point(offset, window.timeOf(offset));
    }
  }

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

  private final Window window;
  private final long lastOffset;
  private final Settings settings;
  private final ProgressListener progress;
  private final Consumer<String> warnings;
  private Window.Start start;

  private AofExport(
      Window window,
      Until until,
      Settings settings,
      ProgressListener progress,
      Consumer<String> warnings)
      throws IOException {
    this.window = window;
    this.settings = settings;
    this.progress = progress;
    this.warnings = warnings;
    lastOffset = window.resolve(until);
    start = window.startFor(lastOffset);
  }

  /**
   * Writes a file, which appears only once it is whole.
   *
   * @param settings for {@code replay-command}
   * @param warnings told of every reason why the file may not give the data that was asked for
   */
  public static Result toFile(
      StreamSource source,
      Until until,
      Path out,
      Settings settings,
      ProgressListener progress,
      Consumer<String> warnings)
      throws IOException {
    try (NewFile file = new NewFile(out);
        Window window = source.open(until)) {
      var export = new AofExport(window, until, settings, progress, warnings);
      window.requireRoom(out, export.fileBytes());
      Result result = export.writeTo(file);
      file.publish();
      return result;
    } catch (DamageException e) {
      throw withAdvice(e);
    }
  }

  /** As {@link #toFile}. After a failure, what has been written is only a start. */
  public static Result toStream(
      StreamSource source,
      Until until,
      OutputStream out,
      Settings settings,
      ProgressListener progress,
      Consumer<String> warnings)
      throws IOException {
    try (Window window = source.open(until)) {
      return new AofExport(window, until, settings, progress, warnings)
          .writeTo(ExportTarget.pipe(out));
    } catch (DamageException e) {
      throw withAdvice(e);
    }
  }

  private static IOException withAdvice(DamageException e) {
    return new IOException(
        e.getMessage()
            + ". A running relay may just have replaced that file: try again, or run verify",
        e);
  }

  private Result writeTo(ExportTarget file) throws IOException {
    RdbSummary rdb = copySnapshot(file);
    LogFindings inFile = copyLog(rdb.streamDb().orElse(0), file.stream());
    inFile.warnings().forEach(warnings);
    List<Flush> flushes = timed(inFile);
    Point first = Point.at(window, start.offset());
    Point last = Point.at(window, lastOffset);
    if (flushes.size() < LogFindings.FLUSHES_LISTED) {
      flushes.addAll(0, flushesBeforeTheSnapshot());
    }
    window.requireUnchanged(lastOffset);
    int surplus = Math.max(0, flushes.size() - LogFindings.FLUSHES_LISTED);
    return new Result(file.size(), rdb, first, last, flushes.subList(surplus, flushes.size()));
  }

  /** Starts again from an older snapshot if one turns out to be damaged. */
  private RdbSummary copySnapshot(ExportTarget file) throws IOException {
    while (true) {
      try (InputStream stored = start.open()) {
        // An earlier release stored these records as they came.
        var head = new ByteArrayInputStream(SlotImports.blank(stored).bytes());
        return RdbReader.check(
            new CountedStream(
                new SequenceInputStream(head, stored), file.stream(), this::showProgress),
            start.bytes());
      } catch (DamageException | BadObjectException e) {
        if (start.offset() == window.firstOffset() || !file.clear()) {
          throw e;
        }
        // A folder has reported its damage already.
        if (e instanceof BadObjectException) {
          warnings.accept(e.getMessage() + "; starting from an older snapshot");
        }
        start = window.startFor(start.offset() - 1);
      }
    }
  }

  private LogFindings copyLog(int firstDatabase, OutputStream out) throws IOException {
    // A snapshot from a replica is not followed by a SELECT, and a loader starts in database 0.
    String database = Integer.toString(firstDatabase);
    out.write(
        ("*2\r\n$6\r\nSELECT\r\n$" + database.length() + "\r\n" + database + "\r\n")
            .getBytes(US_ASCII));
    try (InputStream in = openLog(start.offset(), lastOffset, start.bytes())) {
      // The reader drops bare newlines, which a loading server refuses. PING and REPLCONF do no
      // harm.
      return LogFindings.of(
          new CommandReader(in, start.offset(), lastOffset, out), firstDatabase, settings);
    }
  }

  /** A refresh after a flush takes the flush out of the file, but it can still be undone. */
  private List<Flush> flushesBeforeTheSnapshot() {
    long first = firstOffsetRead();
    if (first == start.offset()) {
      return List.of();
    }
    try (InputStream in = openLog(first, start.offset(), fileBytes())) {
      var log = new CommandReader(in, first, start.offset(), OutputStream.nullOutputStream());
      int database = window.startFor(first).streamDatabase().orElse(LogFindings.UNKNOWN_DATABASE);
      return timed(LogFindings.of(log, database, settings));
    } catch (IOException e) {
      // The file does not need this part of the log.
      warnings.accept("cannot list the flushes before the snapshot: " + e.getMessage());
      return List.of();
    }
  }

  private long firstOffsetRead() {
    return window.isLocal() ? window.firstOffset() : start.offset();
  }

  private InputStream openLog(long after, long last, long doneBytes) throws IOException {
    return new CountedStream(
        window.openLog(after, last),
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

  private void showProgress(long doneBytes) {
    progress.show(doneBytes, fileBytes() + start.offset() - firstOffsetRead());
  }

  private long fileBytes() {
    return start.bytes() + lastOffset - start.offset();
  }
}
