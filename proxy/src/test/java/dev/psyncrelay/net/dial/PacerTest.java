package dev.psyncrelay.net.dial;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.LongSummaryStatistics;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** All times are in microseconds. */
class PacerTest {
  private final Pacer pacer = new Pacer(0);
  private long maxPause = 4000;
  private long now;

  /** Returns the pauses that follow the rounds. */
  private LongSummaryStatistics rounds(int count, long gap, long cost, long commands, long bytes) {
    var pauses = new LongSummaryStatistics();
    long pause = 0;
    for (int i = 0; i < count; i++) {
      long started = now + Math.max(pause, gap);
      now = started + cost;
      pause = pacer.afterRound(started * 1000, now * 1000, commands, bytes, maxPause * 1000) / 1000;
      pauses.accept(pause);
    }
    return pauses;
  }

  @ParameterizedTest
  @CsvSource({
    // rounds, gap, cost, commands, bytes, longest pause
    "900, 1500,  300,   1,     100,    0",
    "900,  700,  300,  20,    2000,    0",
    "900,  350,  400,  20,    2000,    0",
    "900,  300,   30,  20,    2000,    0",
    " 99,  300,  150,  20,    2000, 1000",
    "  5,   10,  300, 100,   10000,    0",
    " 99,   10,  300,  20,    2000, 1000",
    " 99,   10,  300,  50,    5000, 2000",
    " 99,   10,  300, 200,   10000, 3600",
    " 99,    5,   20, 100,   10000, 1000",
    " 99,   10, 9000, 200,   10000, 4000",
    " 99,   10,  300, 100,  400000,    0",
  })
  void pausesOnlyWhenSaturated(
      int count, long gap, long cost, long commands, long bytes, long longest) {
    assertThat(rounds(count, gap, cost, commands, bytes).getMax()).isEqualTo(longest);
  }

  @ParameterizedTest
  @CsvSource({"0", "250"})
  void noPauseExceedsTheOperatorsBound(long bound) {
    maxPause = bound;
    assertThat(rounds(99, 10, 300, 100, 10_000).getMax()).isEqualTo(bound);
  }

  @Test
  void oneSlowRoundStartsNoPauses() {
    rounds(1, 10, 50_000, 100, 10_000);
    assertThat(rounds(99, 700, 300, 20, 2000).getMax()).isZero();
  }

  @Test
  void nearlyEveryRoundPausesUnderLastingLoad() {
    assertThat(rounds(2000, 10, 300, 100, 10_000).getAverage()).isGreaterThan(0.85 * 1800);
  }

  @Test
  void pausesEndWhenTheLoadEases() {
    rounds(2000, 10, 300, 100, 10_000);
    rounds(200, 700, 300, 20, 2000);
    assertThat(rounds(900, 700, 300, 20, 2000).getMax()).isZero();
  }

  @Test
  void aShortBurstDelaysLaterWritesOnlyBriefly() {
    rounds(2000, 10, 300, 100, 10_000);
    rounds(900, 700, 300, 20, 2000);
    rounds(12, 10, 300, 20, 2000);

    assertThat(rounds(900, 700, 300, 20, 2000).getSum()).isBetween(1000L, 4000L);
  }

  @Test
  void doesNotPauseWhileClientsWait() {
    pacer.onAckRequest(0);
    assertThat(rounds(100, 50, 300, 100, 10_000).getMax()).isZero();
    assertThat(rounds(1000, 50, 300, 100, 10_000).getMax()).isPositive();
  }
}
