package dev.psyncrelay.store;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;

/** A relay's threads at once: appends and rewinds, syncs, trimming, and readers. */
class ConcurrencyTest {
  private static final int ROUNDS = 150 * Integer.getInteger("store.seeds", 1);
  private static final long LEAST_BYTES_COMPARED = 100_000;

  /** Leaves the writer some of the processor. */
  private static final long PAUSE_NANOS = 50_000;

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final List<Future<?>> loops = new ArrayList<>();
  private final AtomicLong bytesCompared = new AtomicLong();
  private volatile boolean done;

  private interface Step {
    void run() throws IOException;
  }

  @Test
  void readersSeeOnlyTheirOwnHistoryAndNoFalseDamage() throws Exception {
    try (Bench bench = Bench.established()) {
      History history = bench.current();
      Log log = history.log();
      try {
        repeat(log::sync);
        repeat(
            () -> {
              log.trim(500);
              bench.store.tidy();
            });
        for (int seed = 0; seed < 2; seed++) {
          var random = new Random(seed);
          repeat(() -> read(history, random));
        }
        var random = new Random(2);
        repeat(() -> mark(log, random));
        write(bench);
      } finally {
        done = true;
        threads.shutdown();
      }
      for (Future<?> loop : loops) {
        loop.get(30, SECONDS);
      }
      assertThat(bench.damage).isEmpty();
      assertThat(log.firstOffset()).isGreaterThan(101);
      bench.store.tidy();
      bench.assertSound();
      bench.assertSpaceIsCounted();
      bench.store.close();
      assertThat(descriptorsUnder(bench.root)).isEmpty();
    }
  }

  private void write(Bench bench) throws IOException {
    History history = bench.current();
    long deadline = System.nanoTime() + SECONDS.toNanos(60);
    for (int round = 0; round < ROUNDS || wantsMore(history.log(), deadline); round++) {
      bench.append(history, 20, 30);
      if (round % 2 == 0) {
        long branch = history.log().lastOffset() - 30L * (round % 9);
        bench.store.rewind(history, branch);
        bench.store.continueAs(history, "id" + round, branch);
        bench.store.dropOldestSaved();
      } else {
        bench.install(history, history.log().lastOffset(), 100);
      }
    }
  }

  private boolean wantsMore(Log log, long deadline) {
    boolean untrimmed = log.firstOffset() <= 101 && System.nanoTime() - deadline < 0;
    return (untrimmed || bytesCompared.get() < LEAST_BYTES_COMPARED)
        && loops.stream().noneMatch(Future::isDone);
  }

  /** As the relay does, this drops a reader when the id changes. */
  private void read(History history, Random random) throws IOException {
    Lineage lineage = history.lineage();
    long offset = history.log().lastOffset() + 1 - random.nextInt(900);
    LogCursor cursor = history.log().openCursor(offset);
    if (cursor == null) {
      return;
    }
    try (InputStream in = cursor.asStream()) {
      while (!done) {
        byte[] bytes = in.readNBytes(1 + random.nextInt(300));
        if (!lineage.equals(history.lineage())) {
          return;
        }
        assertThat(bytes).isEqualTo(Bench.stream(lineage, offset, bytes.length));
        offset += bytes.length;
        bytesCompared.addAndGet(bytes.length);
        LockSupport.parkNanos(PAUSE_NANOS);
      }
    } catch (IOException e) {
      assertThat(e).hasMessageContaining("rewound");
    }
  }

  /** As the index does, this reads a segment that nothing keeps from being trimmed or cut. */
  private static void mark(Log log, Random random) {
    SegmentView segment = log.segmentAt(log.lastOffset() - random.nextInt(900));
    if (segment.firstOffset() > segment.lastOffset()) {
      return;
    }
    try (SegmentView.Stretch stretch = segment.read(segment.firstOffset() - 1, 100)) {
      ByteBuffer bytes = ByteBuffer.wrap(stretch.readAllBytes());
      segment.storeMarks(new SegmentView.StoredMarks(stretch.lastOffset(), bytes));
    } catch (IOException e) {
      // It was, and the test checks that this is not reported as damage.
    }
  }

  private void repeat(Step step) {
    loops.add(
        threads.submit(
            () -> {
              while (!done) {
                step.run();
                LockSupport.parkNanos(PAUSE_NANOS);
              }
              return null;
            }));
  }

  /** Empty where there is no /proc. */
  private static List<Path> descriptorsUnder(Path root) throws IOException {
    var open = new ArrayList<Path>();
    for (Path descriptor : Volume.list(Path.of("/proc/self/fd"))) {
      try {
        open.add(Files.readSymbolicLink(descriptor));
      } catch (IOException e) {
        // Closed since the listing, like the listing's own.
      }
    }
    return open.stream().filter(path -> path.startsWith(root)).toList();
  }
}
