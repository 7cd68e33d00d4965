package dev.psyncrelay.store;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * A reader's place in a snapshot or a log. It keeps what it has yet to read from being deleted, and
 * hands out only bytes that are checked and in the page cache.
 *
 * <p>One thread owns it. Only {@link #check} blocks, and it may run on another thread meanwhile.
 */
public interface Cursor extends AutoCloseable {
  /** Bytes of an open file. The channel is good until the cursor next moves or closes. */
  record Slice(FileChannel file, long position, int length) {}

  /**
   * Shows the reader the next bytes if they are best taken from a log's buffer, and moves past as
   * many as it returns. The reader must not block, change the bytes or keep them.
   *
   * @return what the reader returned, or -1 if {@link #next} is to be asked instead
   */
  default int takeBuffered(int maxBytes, ToIntFunction<ByteBuffer> reader) throws IOException {
    return -1;
  }

  /** Takes the next checked bytes of a file, or null if there are none now. */
  @Nullable Slice next(int maxBytes) throws IOException;

  /** Whether there are bytes close ahead that {@link #check} would make ready. */
  boolean needsCheck();

  /**
   * Reads and checks the next stretch.
   *
   * @throws DamageException which the store has by then noted and reported
   */
  void check() throws IOException;

  @Override
  void close();

  /** Reads on, blocking, until the cursor has no more. Closing the stream closes the cursor. */
  default InputStream asStream() {
    return new InputStream() {
      @Override
      public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
      }

      @Override
      public int read(byte[] into, int from, int length) throws IOException {
        if (length == 0) {
          return 0;
        }
        for (boolean more = true; ; ) {
          int buffered = takeBuffered(length, Ring.copyingTo(into, from));
          if (buffered > 0) {
            return buffered;
          }
          Slice slice = next(length);
          if (slice != null) {
            return read(slice, into, from);
          }
          if (!more) {
            return -1;
          }
          // Look once more either way, since a flush may just have made bytes ready.
          more = needsCheck();
          if (more) {
            check();
          }
        }
      }

      private int read(Slice slice, byte[] into, int from) throws IOException {
        ByteBuffer target = ByteBuffer.wrap(into, from, slice.length());
        Volume.readFully(slice.file(), target, slice.position());
        if (target.hasRemaining()) {
          throw new IOException("a stored file shrank while it was read");
        }
        return slice.length();
      }

      @Override
      public void close() {
        Cursor.this.close();
      }
    };
  }
}
