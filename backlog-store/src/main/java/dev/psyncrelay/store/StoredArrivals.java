package dev.psyncrelay.store;

import java.io.IOException;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Samples the arrival times in a log's checkpoints at start-up: closely near the end, and ever less
 * so before it. Blocks.
 */
final class StoredArrivals {
  private static final long CLOSE_MILLIS = 1000;
  private static final long NEAR_END_MILLIS = 30_000;
  private static final int MAX_SAMPLES = 256;

  private record Batch(long firstOffset, long lastOffset, long millis) {}

  private final Segments segments;
  private final NavigableMap<Long, Long> samples = new TreeMap<>();

  private StoredArrivals(Segments segments) {
    this.segments = segments;
  }

  /** The arrival times of some batches, by their first offsets. Damaged ones are left out. */
  static NavigableMap<Long, Long> sample(Segments segments, long firstOffset, long lastOffset) {
    var stored = new StoredArrivals(segments);
    Batch last = firstOffset > lastOffset ? null : stored.take(lastOffset);
    if (last != null) {
      Batch first = stored.take(firstOffset);
      stored.bisect(first != null ? first : new Batch(firstOffset, firstOffset, 0), last, last);
    }
    return stored.samples;
  }

  private void bisect(Batch early, Batch late, Batch last) {
    long age = last.millis - late.millis;
    if (late.millis - early.millis <= (age < NEAR_END_MILLIS ? CLOSE_MILLIS : age)
        || late.firstOffset - early.lastOffset <= 1
        || samples.size() >= MAX_SAMPLES) {
      return;
    }
    Batch middle = take((early.lastOffset + late.firstOffset) >>> 1);
    if (middle != null) {
      bisect(middle, late, last);
      bisect(early, middle, last);
    }
  }

  private @Nullable Batch take(long offset) {
    try (var reader = new SegmentReader(segments.at(offset))) {
      reader.seek(offset);
      reader.advanceOrFail();
      reader.check();
      if (offset < reader.firstOffset() || offset > reader.lastOffset()) {
        return null;
      }
      samples.put(reader.firstOffset(), reader.arrivalMillis());
      return new Batch(reader.firstOffset(), reader.lastOffset(), reader.arrivalMillis());
    } catch (IOException e) {
      // An earlier sample stands in for it. Damage is reported when the bytes are needed.
      return null;
    }
  }
}
