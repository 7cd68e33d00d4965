package dev.psyncrelay.net.leaf;

import dev.psyncrelay.store.History;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Bytes that have just been appended to a log. They lie in the appender's buffer, which is reused,
 * so they are copied if a write or another thread must keep them. One thread.
 */
final class Batch implements AutoCloseable {
  final History history;
  final long firstOffset;
  final ByteBuffer bytes;
  private @Nullable ByteBuf copy;

  Batch(History history, long firstOffset, ByteBuffer bytes) {
    this.history = history;
    this.firstOffset = firstOffset;
    this.bytes = bytes;
  }

  int length() {
    return bytes.remaining();
  }

  /** A part that stays valid until the caller releases it. */
  ByteBuf retainedSlice(int from, int length) {
    return copy().retainedSlice(from, length);
  }

  /** The same bytes for another thread, which must close the result. */
  Batch share() {
    var shared = new Batch(history, firstOffset, copy().nioBuffer());
    shared.copy = copy().retain();
    return shared;
  }

  private ByteBuf copy() {
    if (copy == null) {
      copy =
          ByteBufAllocator.DEFAULT.directBuffer(length(), length()).writeBytes(bytes.duplicate());
    }
    return copy;
  }

  @Override
  public void close() {
    if (copy != null) {
      copy.release();
    }
  }
}
