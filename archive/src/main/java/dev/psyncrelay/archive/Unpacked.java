package dev.psyncrelay.archive;

import com.github.luben.zstd.ZstdInputStreamNoFinalizer;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a list of objects holds, as one stream. */
final class Unpacked extends BulkInput {
  /** Opens the bytes of one object. */
  interface Opener {
    InputStream open(int index, Spool object) throws IOException;
  }

  private final Downloads.InOrder downloads;
  private final int count;
  private final Opener opener;
  private int opened;
  private @Nullable Spool object;
  private InputStream bytes = nullInputStream();

  Unpacked(Downloads downloads, List<? extends Stored> objects, Opener opener) {
    this.downloads = downloads.new InOrder(objects);
    this.opener = opener;
    count = objects.size();
  }

  static InputStream frameOf(Spool object) throws IOException {
    return new ZstdInputStreamNoFinalizer(object.open());
  }

  /** The bytes of a frame after the first {@code skipped}, which must be {@code length} or more. */
  static InputStream slice(InputStream frame, long skipped, long length) {
    return new BulkInput() {
      private long toSkip = skipped;
      private long left = length;

      @Override
      public int read(byte[] into, int from, int wanted) throws IOException {
        Spool.copy(frame, toSkip, OutputStream.nullOutputStream());
        toSkip = 0;
        if (left == 0) {
          return -1;
        }
        int read = frame.read(into, from, (int) Math.min(wanted, left));
        if (read < 0) {
          throw new EOFException("a log object holds less than its name says");
        }
        left -= read;
        return read;
      }

      @Override
      public void close() throws IOException {
        frame.close();
      }
    };
  }

  @Override
  public int read(byte[] into, int from, int wanted) throws IOException {
    if (wanted == 0) {
      return 0;
    }
    int read = bytes.read(into, from, wanted);
    while (read < 0 && opened < count) {
      closeObject();
      Spool next = downloads.next();
      object = next;
      bytes = opener.open(opened++, next);
      read = bytes.read(into, from, wanted);
    }
    return read;
  }

  private void closeObject() throws IOException {
    bytes.close();
    if (object != null) {
      object.close();
    }
  }

  @Override
  public void close() throws IOException {
    downloads.close();
    closeObject();
  }
}
