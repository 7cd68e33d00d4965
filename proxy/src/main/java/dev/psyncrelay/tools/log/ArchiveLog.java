package dev.psyncrelay.tools.log;

import dev.psyncrelay.tools.StreamSource;
import dev.psyncrelay.tools.Until;
import dev.psyncrelay.tools.Window;
import java.io.IOException;
import java.io.InputStream;
import java.time.Instant;

/** The log of the archive's range that holds a point. The caller closes the archive. */
public final class ArchiveLog implements LogSource {
  private final StreamSource archive;
  private final Window window;

  public ArchiveLog(StreamSource archive, Until point) throws IOException {
    this.archive = archive;
    window = archive.open(point);
  }

  @Override
  public long startOffset() {
    return window.firstOffset();
  }

  @Override
  public long lastOffset() {
    return window.lastOffset();
  }

  @Override
  public long lastArrivedBy(Instant time) throws IOException {
    if (startOffset() == lastOffset() || time.isBefore(window.timeOf(startOffset() + 1))) {
      return startOffset();
    }
    return time.isBefore(window.timeOf(lastOffset()))
        ? window.resolve(new Until.Time(time))
        : lastOffset();
  }

  @Override
  public long commandEndUpTo(long offset) throws IOException {
    return window.resolve(
        new Until.Offset(Math.max(startOffset(), Math.min(offset, lastOffset()))));
  }

  @Override
  public long arrivalMillis(long offset) throws IOException {
    return window.timeOf(offset).toEpochMilli();
  }

  @Override
  public InputStream openAfter(long offset) throws IOException {
    return window.openLog(offset, lastOffset());
  }

  /** An archive names the database only at its snapshots. */
  @Override
  public int databaseAt(long offset) throws IOException {
    Window.Start start = window.startFor(offset);
    return lastSelect(start.offset(), offset, start.streamDatabase().orElse(UNKNOWN_DATABASE));
  }

  /** Bytes that arrive again after a rewind have another time. */
  @Override
  public LogSource reopen() throws IOException {
    var now = new ArchiveLog(archive, new Until.End());
    long end = lastOffset();
    if (end < now.startOffset()
        || end > now.lastOffset()
        || (end > now.startOffset() && now.arrivalMillis(end) != arrivalMillis(end))) {
      throw new IOException("the archive goes on in another branch, or after a gap; start again");
    }
    window.close();
    return now;
  }
}
