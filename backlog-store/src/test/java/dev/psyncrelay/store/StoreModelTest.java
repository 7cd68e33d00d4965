package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import dev.psyncrelay.store.Workload.Action;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.time.Instant;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicLong;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;

class StoreModelTest {
  private static final int ACTIONS = 80;

  @Property(tries = 12, seed = "1", shrinking = ShrinkingMode.OFF)
  void returnsExactlyWhatWasAppendedAndCountsEveryByte(@ForAll long seed) throws IOException {
    try (var bench = new Bench()) {
      bench.open();
      var workload = new Workload(bench, new Random(seed));
      for (int i = 0; i < ACTIONS; i++) {
        Action action = workload.randomAction();
        workload.run(action);
        bench.assertSound();
        bench.assertSpaceIsCounted();
      }
      bench.kill();
      assertThat(bench.disk.openFiles()).isZero();
      bench.open();
      workload.assertPromisesKept(false);
      bench.assertSpaceIsCounted();
    }
  }

  @Property(tries = 12, seed = "4", shrinking = ShrinkingMode.OFF)
  void returnsExactlyWhatWasAppendedThroughABuffer(@ForAll long seed) throws IOException {
    try (var bench = new Bench()) {
      var random = new Random(seed);
      var millis = new AtomicLong(1_000_000);
      bench.clock = () -> Instant.ofEpochMilli(millis.incrementAndGet() / 2);
      bench.open();
      var workload = new Workload(bench, random, Workload.SMALL_BUFFER_BYTES);
      for (int i = 0; i < ACTIONS; i++) {
        workload.run(workload.randomAction());
        bench.assertSound();
        if (random.nextInt(8) == 0) {
          bench.assertSpaceIsCounted();
        } else if (random.nextInt(16) == 0) {
          bench.kill();
          assertThat(bench.disk.openFiles()).isZero();
          bench.open();
          workload.assertPromisesKept(false);
        }
      }
    }
  }

  /** A simulation keeps its stores on Jimfs, and needs each seed to give the same files again. */
  @Property(tries = 3, seed = "3", shrinking = ShrinkingMode.OFF)
  void outlastsPowerLossesInMemoryAndRepeatsExactly(@ForAll long seed) throws IOException {
    assertThat(filesAfterPowerLosses(seed)).isNotEmpty().isEqualTo(filesAfterPowerLosses(seed));
  }

  private static List<String> filesAfterPowerLosses(long seed) throws IOException {
    Configuration posix = Configuration.unix().toBuilder().setAttributeViews("posix").build();
    var millis = new AtomicLong(1_000_000);
    try (FileSystem memory = Jimfs.newFileSystem(posix);
        var bench = new Bench(Files.createDirectory(memory.getPath("/disk")))) {
      bench.clock = () -> Instant.ofEpochMilli(millis.get());
      bench.nanoTime = () -> millis.get() * 1_000_000;
      bench.open();
      var random = new Random(seed);
      var workload = new Workload(bench, random);
      for (int round = 0; round < 3; round++) {
        for (Action action : Action.values()) {
          millis.addAndGet(random.nextInt(1000));
          workload.run(Action.APPEND);
          workload.run(action);
          bench.assertSound();
          bench.assertSpaceIsCounted();
        }
        bench.losePower(random);
        bench.open();
        workload.assertPromisesKept(true);
      }
      return bench.contents().entrySet().stream().map(Object::toString).toList();
    }
  }

  @Property(tries = 12, seed = "2", shrinking = ShrinkingMode.OFF)
  void neverPassesTheCap(@ForAll long seed, @ForAll boolean buffered) throws IOException {
    try (var bench = new Bench()) {
      bench.open();
      var workload =
          new Workload(bench, new Random(seed), buffered ? Workload.SMALL_BUFFER_BYTES : 0);
      long roomForData = 1500;
      for (int i = 0; i < ACTIONS; i++) {
        bench.store.space().setCap(Space.RESERVE_BYTES + roomForData);
        try {
          workload.run(workload.randomAction());
        } catch (IOException e) {
          assertThat(e).hasMessageContaining("max-disk");
          bench.store.tidy();
        }
        bench.assertSound();
        bench.assertSpaceIsCounted();
        long dataBytes = 0;
        for (var file : bench.files("")) {
          dataBytes += file.toString().matches(".*\\.(log|idx|rdb|resp)") ? Volume.sizeOf(file) : 0;
        }
        assertThat(dataBytes).isLessThanOrEqualTo(roomForData);
      }
    }
  }
}
