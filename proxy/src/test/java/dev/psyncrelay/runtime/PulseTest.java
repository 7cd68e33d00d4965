package dev.psyncrelay.runtime;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PulseTest {
  private final ManualTime time = new ManualTime();
  private final Pulse pulse = new Pulse(time);

  @ParameterizedTest
  @CsvSource({"1000, 0", "2500, 0", "2501, 1", "80000, 1"})
  void aStallCountsOnceFromBeforeItEnds(long silentMillis, long stalls) {
    time.pass(silentMillis);
    assertThat(pulse.silentNanos()).isEqualTo(Duration.ofMillis(silentMillis).toNanos());
    assertThat(pulse.stalls()).isEqualTo(stalls);
    pulse.beat();
    assertThat(pulse.silentNanos()).isZero();
    assertThat(pulse.stalls()).isEqualTo(stalls);
    time.pass(silentMillis);
    assertThat(pulse.stalls()).isEqualTo(2 * stalls);
  }
}
