package dev.psyncrelay.runtime;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RetryTest {
  private final ManualTime time = new ManualTime();
  private final Owner owner = new Owner(time, time);
  private final Retry retry =
      new Retry(owner, new Backoff(Duration.ofSeconds(2), Duration.ofMinutes(1)));

  @ParameterizedTest
  @CsvSource({"1, 2", "2, 4", "5, 32", "6, 60", "100, 60"})
  void theWaitDoublesUpToItsLimit(int failures, long seconds) {
    for (int i = 0; i < failures; i++) {
      retry.onFailure();
    }
    time.pass(seconds * 1000 - 1);
    assertThat(retry.isDue()).isFalse();
    time.pass(1);
    assertThat(retry.isDue()).isTrue();
  }

  @Test
  void aResetEndsTheWaitAndTheCount() {
    assertThat(retry.isDue()).isTrue();
    retry.onFailure();
    retry.reset();
    assertThat(retry.isDue()).isTrue();
    assertThat(retry.failures()).isZero();
  }

  @Test
  void aPauseIsNoFailureAndItsEndBringsAReview() {
    var answers = new ArrayList<Boolean>();
    retry.pause(Duration.ofMillis(300));
    owner.start(() -> answers.add(retry.isDue()));
    time.pass(300);
    assertThat(answers).containsExactly(false, true);
    assertThat(retry.failures()).isZero();
  }
}
