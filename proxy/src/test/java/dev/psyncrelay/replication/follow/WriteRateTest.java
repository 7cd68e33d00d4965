package dev.psyncrelay.replication.follow;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class WriteRateTest {
  private final WriteRate rate = new WriteRate();

  @Test
  void goesByTheLastMinute() {
    for (int second = 0; second <= 100; second++) {
      rate.note("a", 1_000_000L * Math.min(second, 30) + 1000L * second, SECONDS.toNanos(second));
    }
    assertThat(rate.secondsToWrite(50_000)).hasValue(50);
  }

  @Test
  void startsAgainWithAnotherHistory() {
    rate.note("a", 100, 0);
    assertThat(rate.secondsToWrite(1)).isEmpty();
    rate.note("a", 100, SECONDS.toNanos(1));
    assertThat(rate.secondsToWrite(1)).hasValue(WriteRate.MOST_SECONDS);
    rate.note("b", 900, SECONDS.toNanos(2));
    assertThat(rate.secondsToWrite(1)).isEmpty();
    rate.note("b", 800, SECONDS.toNanos(3));
    assertThat(rate.secondsToWrite(1)).isEmpty();
  }
}
