package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Instant;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The times that a log gives for its offsets. */
class ArrivalTest {
  @AutoClose private final Bench bench = new Bench();
  private final NavigableMap<Long, Long> arrivals = new TreeMap<>();
  private long now = 1_700_000_000_000L;
  private LogWriter writer;

  ArrivalTest() throws IOException {
    bench.clock = () -> Instant.ofEpochMilli(now);
    bench.open();
    writer = bench.store.openWriter(bench.store.begin("a", 100));
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3})
  void areNeverLateAndAtMostASecondEarlyNearTheEnd(long seed) throws IOException {
    var random = new Random(seed);
    for (int round = 0; round < 3; round++) {
      for (int i = 0; i < 1500; i++) {
        appendAfter(random.nextInt(random.nextInt(500) == 0 ? 3_600_000 : 200));
      }
      assertClose();
      bench.reopen();
      assertClose();
      bench.log().trim(30_000);
      assertClose();
      writer = bench.store.openWriter(bench.current());
    }
  }

  @Test
  void areNotLateAfterTheClockIsSetBack() throws IOException {
    appendAfter(0);
    appendAfter(100);
    appendAfter(-10);
    assertNeverLate();
    appendAfter(-60_000);
    assertNeverLate();
    bench.reopen();
    assertNeverLate();
  }

  @Test
  void areNotTakenFromADamagedCheckpoint() throws IOException {
    for (int i = 0; i < 40; i++) {
      appendAfter(600);
    }
    // Start-up checks the last megabyte, and would end the log at the damage.
    assertThat(Bench.append(bench.current(), writer, 2 << 20, 1)).isTrue();
    bench.store.close();
    for (int entry = 1; entry < 40; entry += 3) {
      Bench.flipBit(bench.files(".idx").get(0), entry * Checkpoint.BYTES + Long.BYTES, 0);
    }
    bench.open();
    assertThat(bench.log().lastOffset()).isGreaterThan(2 << 20);
    assertNeverLate();
  }

  private void appendAfter(long millis) throws IOException {
    now += millis;
    arrivals.put(bench.log().lastOffset() + 1, now);
    assertThat(Bench.append(bench.current(), writer, 30, 10_000)).isTrue();
  }

  private void assertNeverLate() {
    arrivals.forEach(
        (offset, millis) ->
            assertThat(bench.log().arrivalMillis(offset)).isLessThanOrEqualTo(millis));
  }

  private void assertClose() {
    assertNeverLate();
    arrivals.forEach(
        (offset, millis) -> {
          if (now - millis < 20_000) {
            assertThat(bench.log().arrivalMillis(offset + 29)).isBetween(millis - 1000, millis);
          }
        });
  }
}
