package dev.psyncrelay.tools;

import java.io.IOException;
import java.io.OutputStream;
import org.apache.commons.io.output.CountingOutputStream;

/** Where an export goes. */
interface ExportTarget {
  OutputStream stream();

  long size() throws IOException;

  /** Forgets what has been written, or returns false if it is too late for that. */
  boolean clear() throws IOException;

  static ExportTarget pipe(OutputStream out) {
    var counted = new CountingOutputStream(out);
    return new ExportTarget() {
      @Override
      public OutputStream stream() {
        return counted;
      }

      @Override
      public long size() {
        return counted.getByteCount();
      }

      @Override
      public boolean clear() {
        return size() == 0;
      }
    };
  }
}
