package dev.psyncrelay.tools.recover;

import dev.psyncrelay.rdb.SlotImports;
import dev.psyncrelay.tools.Until;
import dev.psyncrelay.tools.Window;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;

/** The data at one offset, as a snapshot and the log from there to that offset. */
public final class Moment {
  private final Window window;
  private final Window.Start start;
  private final long lastOffset;

  public Moment(Window window, Until until) throws IOException {
    this.window = window;
    lastOffset = window.resolve(until);
    start = window.startFor(lastOffset);
  }

  public long lastOffset() {
    return lastOffset;
  }

  long snapshotOffset() {
    return start.offset();
  }

  long snapshotBytes() {
    return start.bytes();
  }

  void copySnapshot(OutputStream out) throws IOException {
    try (InputStream rdb = start.open()) {
      // An earlier release stored these records as they came.
      out.write(SlotImports.blank(rdb).bytes());
      rdb.transferTo(out);
    }
  }

  InputStream openLog() throws IOException {
    return window.openLog(start.offset(), lastOffset);
  }

  /** Throws if a rewind may have put other bytes in the place of those that were read. */
  void requireUnchanged() throws IOException {
    window.requireUnchanged(lastOffset);
  }
}
