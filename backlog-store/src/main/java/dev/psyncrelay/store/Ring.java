package dev.psyncrelay.store;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.locks.StampedLock;
import java.util.function.ToIntFunction;

/** The latest bytes of a stream, by their offsets. One thread puts, and any thread reads. */
final class Ring {
  /** Old bytes are given up this share at a time, so that few puts take the lock. */
  private static final int STEPS = 16;

  private final ByteBuffer memory;

  /** Readers hold it while they look at bytes, which keeps those from being overwritten. */
  private final StampedLock lock = new StampedLock();

  private volatile long firstOffset;

  Ring(ByteBuffer memory, long firstOffset) {
    this.memory = memory;
    this.firstOffset = firstOffset;
  }

  int capacity() {
    return memory.capacity();
  }

  boolean reachesBackTo(long offset) {
    return offset >= firstOffset;
  }

  /** The caller has made sure that the bytes fit without overwriting {@code firstNeeded}. */
  void put(long offset, ByteBuffer bytes, long firstNeeded) {
    long firstLeft = offset + bytes.remaining() - capacity();
    if (firstLeft > firstOffset) {
      startAt(Math.min(firstNeeded, firstLeft + capacity() / STEPS));
    }
    int index = indexOf(offset);
    int beforeWrap = Math.min(bytes.remaining(), capacity() - index);
    memory.put(index, bytes, bytes.position(), beforeWrap);
    memory.put(0, bytes, bytes.position() + beforeWrap, bytes.remaining() - beforeWrap);
    bytes.position(bytes.limit());
  }

  /**
   * Shows the reader up to {@code maxBytes} that have been put, and returns its answer. Returns -1
   * if the first of them is gone.
   */
  int show(long offset, int maxBytes, ToIntFunction<ByteBuffer> reader) {
    long stamp = lock.readLock();
    try {
      return reachesBackTo(offset) ? reader.applyAsInt(upToWrap(offset, maxBytes)) : -1;
    } finally {
      lock.unlockRead(stamp);
    }
  }

  /** A reader that copies all that it is shown. */
  static ToIntFunction<ByteBuffer> copyingTo(byte[] into, int from) {
    return bytes -> {
      int length = bytes.remaining();
      bytes.get(into, from, length);
      return length;
    };
  }

  /** One or two views of bytes that the putter knows to be needed. */
  List<ByteBuffer> views(long offset, int length) {
    ByteBuffer first = upToWrap(offset, length);
    int rest = length - first.remaining();
    return rest == 0 ? List.of(first) : List.of(first, memory.slice(0, rest));
  }

  /** Returns the memory, which no reader looks at any more. */
  ByteBuffer retire() {
    startAt(Long.MAX_VALUE);
    return memory;
  }

  private void startAt(long offset) {
    long stamp = lock.writeLock();
    firstOffset = offset;
    lock.unlockWrite(stamp);
  }

  private ByteBuffer upToWrap(long offset, int maxBytes) {
    int index = indexOf(offset);
    return memory.slice(index, Math.min(maxBytes, capacity() - index));
  }

  private int indexOf(long offset) {
    return (int) (offset % capacity());
  }
}
