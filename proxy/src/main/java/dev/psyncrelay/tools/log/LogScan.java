package dev.psyncrelay.tools.log;

import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.tools.ProgressListener;
import dev.psyncrelay.tools.Until;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Instant;
import java.util.function.Consumer;

/** Goes through a span of a log, and hands over the commands that a filter accepts. One thread. */
public final class LogScan {
  private static final long PROGRESS_STEP_BYTES = 1 << 20;

  /**
   * A command that was accepted.
   *
   * @param offsetBefore the last offset before it, or before its transaction
   * @param start the last offset before the command itself
   */
  record Hit(String name, int database, long offsetBefore, long start, long lastOffset) {}

  /** Takes the accepted commands of one log, in order. */
  interface Visitor {
    void visit(Hit hit) throws IOException;
  }

  private final LogFilter filter;
  private final ProgressListener progress;
  private final long sinceOffset;
  private LogSource log;

  /** The offset that has been reached, and the database there. */
  private long position;

  private int database;

  /**
   * @param since where the span starts; {@link Until.End} stands for the log's start
   */
  public LogScan(
      LogSource log,
      Until since,
      LogFilter filter,
      ProgressListener progress,
      Consumer<String> warnings)
      throws IOException {
    this.log = log;
    this.filter = filter;
    this.progress = progress;
    if (since instanceof Until.Time point) {
      position = log.lastArrivedBy(point.time().minusMillis(1));
      sinceOffset = position;
    } else {
      sinceOffset = since instanceof Until.Offset point ? point.offset() : log.startOffset();
      position = log.commandEndUpTo(sinceOffset);
    }
    boolean mayStartEarlier =
        sinceOffset < position || (since instanceof Until.Time && position == log.startOffset());
    if (mayStartEarlier && position < log.lastOffset()) {
      warnings.accept(
          "the log reaches back only to offset %d (%s)"
              .formatted(position, Instant.ofEpochMilli(log.arrivalMillis(position + 1))));
    }
    database = log.databaseAt(position);
  }

  /** Prints a line for each write. */
  public void print(Until until, boolean json, OutputStream out) throws IOException {
    try (var printer = new LinePrinter(log, json, out)) {
      scan(
          until,
          hit -> {
            if (filter.isListed(hit.name())) {
              printer.print(hit);
            }
          });
    }
  }

  /** Counts every command, since PINGs and messages fill the stream too. */
  public TopTable count(Until until) throws IOException {
    var table = new TopTable();
    scan(until, hit -> table.add(hit.name(), filter.firstKey(), hit.lastOffset() - hit.start()));
    return table;
  }

  /** Takes in what the log has gained, for the next call of {@link #print}. */
  public void catchUp() throws IOException {
    log = log.reopen();
    if (log.startOffset() > position) {
      throw new IOException(
          "the log after offset " + position + " was trimmed before it could be printed");
    }
  }

  private void scan(Until until, Visitor visitor) throws IOException {
    long end = log.lastOffset();
    if (until instanceof Until.Time point) {
      end = log.lastArrivedBy(point.time());
    }
    long lastWanted = until instanceof Until.Offset point ? point.offset() : end;
    if (end > position) {
      try (InputStream in = log.openAfter(position)) {
        var commands = new CommandReader(in, position, end, OutputStream.nullOutputStream());
        read(commands, Math.min(end, lastWanted), visitor);
      }
      position = end;
    }
  }

  private void read(CommandReader commands, long lastWanted, Visitor visitor) throws IOException {
    boolean inMulti = false;
    long offsetBefore = position;
    long nextProgress = position;
    for (String name = commands.nextCommand(); name != null; name = commands.nextCommand()) {
      long start = commands.offsetBeforeCommand();
      if (!inMulti) {
        offsetBefore = start;
      }
      inMulti = inMulti ? !name.equals("EXEC") && !name.equals("DISCARD") : name.equals("MULTI");
      if (name.equals("SELECT")) {
        database = commands.nextNumber();
      }
      boolean accepted = filter.accepts(name, commands, database);
      long lastOffset = commands.finishCommand();
      if (lastOffset > lastWanted) {
        return;
      }
      if (accepted && lastOffset > sinceOffset) {
        visitor.visit(new Hit(name, database, offsetBefore, start, lastOffset));
      }
      if (lastOffset > nextProgress) {
        nextProgress = lastOffset + PROGRESS_STEP_BYTES;
        progress.show(lastOffset - position, lastWanted - position);
      }
    }
  }
}
