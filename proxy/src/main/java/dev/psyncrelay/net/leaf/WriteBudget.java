package dev.psyncrelay.net.leaf;

import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Bounds the memory in the unfinished writes of leaves that cannot use sendfile. Large writes are
 * cheaper, but a leaf that stops reading holds on to its last one, so writes shrink as the budget
 * fills. Any thread.
 */
final class WriteBudget {
  static final int TOTAL_BYTES = 24 * 1024 * 1024;

  /** One full TLS record. A leaf may always write this much. */
  static final int RECORD_BYTES = 16 * 1024;

  /** Once encrypted, it fits the pool's size of 256 KiB. The next size is a quarter larger. */
  static final int LARGEST_BYTES = 15 * RECORD_BYTES;

  /** No write takes more than this share of what is free. */
  private static final int SHARES = 32;

  private static final int PAGE_BYTES = 8 * 1024;

  /** The pool grows by 2^7 pages at a time, which is 1 MiB. */
  private static final int CHUNK_ORDER = 7;

  /**
   * With a small heap, Netty's default allocator makes and zeroes new memory for each write over 16
   * KiB. This pool reuses it. It has one arena and no caches, so it does not grow with the threads.
   */
  final ByteBufAllocator pool =
      new PooledByteBufAllocator(true, 0, 1, PAGE_BYTES, CHUNK_ORDER, 0, 0, false);

  private final AtomicLong heldBytes = new AtomicLong();

  /** A whole number of records. */
  int writeBytes() {
    long share = Math.min(LARGEST_BYTES, (TOTAL_BYTES - heldBytes.get()) / SHARES);
    return (int) Math.max(1, share / RECORD_BYTES) * RECORD_BYTES;
  }

  void hold(int bytes) {
    heldBytes.addAndGet(bytes);
  }

  void release(int bytes) {
    heldBytes.addAndGet(-bytes);
  }
}
