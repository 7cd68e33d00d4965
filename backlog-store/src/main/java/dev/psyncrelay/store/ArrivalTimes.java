package dev.psyncrelay.store;

import java.util.Arrays;
import java.util.OptionalLong;

/**
 * When offsets arrived, in fixed memory: older samples thin out. An offset gets the time of the
 * sample before it, which is never later than its own. Any thread.
 */
final class ArrivalTimes {
  private static final int CAPACITY = 2048;
  private static final long STEP_MILLIS = 20;

  private final long[] offsets = new long[CAPACITY];
  private final long[] millis = new long[CAPACITY];
  private int size;

  synchronized void record(long firstOffset, long nowMillis) {
    // After the clock is set back, no earlier sample may give a later time.
    for (int i = size - 1; i >= 0 && millis[i] > nowMillis; i--) {
      millis[i] = nowMillis;
    }
    if (size > 0 && nowMillis - millis[size - 1] < STEP_MILLIS) {
      return;
    }
    if (size == CAPACITY) {
      int kept = 0;
      for (int i = 0; i < CAPACITY; i += i < CAPACITY / 2 ? 2 : 1, kept++) {
        offsets[kept] = offsets[i];
        millis[kept] = millis[i];
      }
      size = kept;
    }
    offsets[size] = firstOffset;
    millis[size++] = nowMillis;
  }

  synchronized void forgetAfter(long lastOffset) {
    size = indexOf(lastOffset) + 1;
  }

  /** Empty for an offset before the first sample. */
  synchronized OptionalLong of(long offset) {
    int index = indexOf(offset);
    return index < 0 ? OptionalLong.empty() : OptionalLong.of(millis[index]);
  }

  private int indexOf(long offset) {
    int found = Arrays.binarySearch(offsets, 0, size, offset);
    return found >= 0 ? found : -found - 2;
  }
}
