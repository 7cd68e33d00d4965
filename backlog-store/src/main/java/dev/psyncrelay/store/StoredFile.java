package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Reads a file that should be there and whole, and calls it damage when it is not. */
record StoredFile(Path path, FileChannel channel) implements AutoCloseable {
  /** Small enough to stay in the CPU's cache between the read and the checksum. */
  private static final int SCRATCH_BYTES = 256 * 1024;

  private static final ThreadLocal<ByteBuffer> SCRATCH =
      ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(SCRATCH_BYTES));

  /** Other failures, such as running out of descriptors, say nothing about the file. */
  static StoredFile open(Path path) throws IOException {
    try {
      return new StoredFile(path, FileChannel.open(path));
    } catch (NoSuchFileException e) {
      throw new DamageException(path, "is missing");
    }
  }

  /** The calling thread's buffer for bytes that are read only to be summed. */
  static ByteBuffer scratch() {
    return SCRATCH.get().clear();
  }

  /** Fills {@code into} as far as the file goes, with {@code atLeast} bytes, and flips it. */
  void read(ByteBuffer into, long position, int atLeast) throws IOException {
    try {
      Volume.readFully(channel, into, position);
    } catch (ClosedChannelException e) {
      throw e;
    } catch (IOException e) {
      throw new DamageException(path, "cannot be read at byte " + position + ": " + e.getMessage());
    }
    if (into.flip().remaining() < atLeast) {
      throw new DamageException(path, "ends early, before byte " + (position + atLeast));
    }
  }

  static void closeQuietly(FileChannel channel) {
    try {
      channel.close();
    } catch (IOException e) {
      // Nothing that is still needed was written through it.
    }
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
