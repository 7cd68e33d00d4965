package dev.psyncrelay.store;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Passes the memory of one write buffer on to the next, because only a garbage collection would
 * free it. Any thread.
 */
final class BufferMemory {
  private final ThreadLocal<ByteBuffer> stages =
      ThreadLocal.withInitial(() -> TailFiles.allocateStage(WriteBuffer.PIECE_BYTES));
  private @Nullable ByteBuffer spare;

  synchronized ByteBuffer take(int bytes) {
    ByteBuffer memory = spare;
    spare = null;
    return memory != null && memory.capacity() == bytes ? memory : ByteBuffer.allocateDirect(bytes);
  }

  synchronized void giveBack(ByteBuffer memory) {
    spare = memory;
  }

  /** The calling thread's own. */
  ByteBuffer stage() {
    return stages.get();
  }
}
