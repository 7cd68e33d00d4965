package dev.psyncrelay.tools.log;

import dev.psyncrelay.store.Log;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Predicate;

/** Finds places and times in a log without reading through it. */
final class Checkpoints {
  private static final long READ_AHEAD_BYTES = 64 * 1024;

  record Checkpoint(long offset, long arrivalMillis) {}

  private final Log log;
  private final Deque<Checkpoint> ahead = new ArrayDeque<>();

  Checkpoints(Log log) {
    this.log = log;
  }

  /** The last one that passes a test which no later one passes, or else the log's start. */
  long lastThat(Predicate<Checkpoint> test) throws IOException {
    long passed = log.firstOffset() - 1;
    for (long high = log.lastOffset(); passed < high; ) {
      long middle = passed + (high - passed + 1) / 2;
      Checkpoint found = read(middle, middle).getFirst();
      if (test.test(found)) {
        passed = found.offset();
      } else {
        high = middle - 1;
      }
    }
    return passed;
  }

  /** When a byte arrived. The offsets must not fall from call to call. */
  long arrivalMillis(long offset) throws IOException {
    while (!ahead.isEmpty() && ahead.getFirst().offset() < offset) {
      ahead.removeFirst();
    }
    if (ahead.isEmpty()) {
      ahead.addAll(read(offset, offset + READ_AHEAD_BYTES));
    }
    return ahead.getFirst().arrivalMillis();
  }

  private Deque<Checkpoint> read(long from, long through) throws IOException {
    Deque<Checkpoint> found = new ArrayDeque<>();
    log.forEachCheckpoint(
        from, (offset, millis) -> found.add(new Checkpoint(offset, millis)) && offset < through);
    if (found.isEmpty()) {
      throw new IOException("the log has no arrival time for offset " + from);
    }
    return found;
  }
}
