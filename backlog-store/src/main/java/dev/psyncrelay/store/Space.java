package dev.psyncrelay.store;

import java.util.concurrent.atomic.AtomicLong;

/** Counts the bytes in the data folder against a cap. Any thread. */
public final class Space {
  /** Left free for the manifests and bounds files, which are written whatever the cap. */
  static final long RESERVE_BYTES = 32 * 1024;

  private final AtomicLong used = new AtomicLong();
  private volatile long cap = Long.MAX_VALUE;

  Space() {}

  public long usedBytes() {
    return used.get();
  }

  public long capBytes() {
    return cap;
  }

  public void setCap(long bytes) {
    cap = bytes;
  }

  /** Counts {@code bytes} as used, unless that would pass the cap. */
  boolean tryTake(long bytes) {
    for (long before = used.get(); before + bytes + RESERVE_BYTES <= cap; before = used.get()) {
      if (used.compareAndSet(before, before + bytes)) {
        return true;
      }
    }
    return false;
  }

  /** For bytes that are already on disk, or, if negative, gone from it. */
  void add(long bytes) {
    used.addAndGet(bytes);
  }
}
