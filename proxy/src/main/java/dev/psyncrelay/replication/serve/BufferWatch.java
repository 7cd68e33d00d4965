package dev.psyncrelay.replication.serve;

import dev.psyncrelay.config.BufferLimit;

/** Applies {@code client-output-buffer-limit replica} to one leaf, as Redis does. One thread. */
final class BufferWatch {
  private boolean overSoft;
  private long overSoftSinceNanos;

  static boolean isOn(BufferLimit limit) {
    return limit.hardBytes() > 0 || limit.softBytes() > 0;
  }

  boolean isBroken(BufferLimit limit, long waitingBytes, long nowNanos) {
    boolean wasOverSoft = overSoft;
    overSoft = limit.softBytes() > 0 && waitingBytes >= limit.softBytes();
    if (overSoft && !wasOverSoft) {
      overSoftSinceNanos = nowNanos;
    }
    return (limit.hardBytes() > 0 && waitingBytes >= limit.hardBytes())
        || (overSoft && nowNanos - overSoftSinceNanos > limit.softTime().toNanos());
  }
}
