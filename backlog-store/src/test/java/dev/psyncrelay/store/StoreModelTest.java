package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.store.Workload.Action;
import java.io.IOException;
import java.util.Random;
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

  @Property(tries = 8, seed = "2", shrinking = ShrinkingMode.OFF)
  void neverPassesTheCap(@ForAll long seed) throws IOException {
    try (var bench = new Bench()) {
      bench.open();
      var workload = new Workload(bench, new Random(seed));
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
