package dev.psyncrelay.replication.serve;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.BufferLimit;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class LeafLimitsTest {
  private static final long SECOND = 1_000_000_000;

  @Test
  void theRateIsSharedAndIdleTimeIsNotSavedUp() {
    var limiter = new RateLimiter(0);
    assertThat(limiter.book(1000, 10_000, 0)).isEqualTo(SECOND / 10);
    assertThat(limiter.book(1000, 10_000, 0)).isEqualTo(SECOND / 5);
    assertThat(limiter.book(1000, 10_000, 60 * SECOND)).isEqualTo(SECOND / 100 * 7);
  }

  @Test
  void theSoftLimitMustBePassedWithoutABreak() {
    var limit = new BufferLimit(100, 10, Duration.ofSeconds(2));
    var watch = new BufferWatch();
    assertThat(watch.isBroken(limit, 99, 0)).isFalse();
    assertThat(watch.isBroken(limit, 9, SECOND)).isFalse();
    assertThat(watch.isBroken(limit, 10, 2 * SECOND)).isFalse();
    assertThat(watch.isBroken(limit, 10, 4 * SECOND)).isFalse();
    assertThat(watch.isBroken(limit, 10, 4 * SECOND + 1)).isTrue();
    assertThat(new BufferWatch().isBroken(limit, 100, 0)).isTrue();
  }

  @Test
  void failuresSideBySideCountAsOneAndAreForgottenAfterTenMinutes() {
    var streaks = new Streaks();
    assertThat(streaks.onFailure("leaf", 0, SECOND)).isEqualTo(1);
    assertThat(streaks.onFailure("leaf", 0, SECOND)).isEqualTo(1);
    assertThat(streaks.onFailure("leaf", 2 * SECOND, 3 * SECOND)).isEqualTo(2);
    assertThat(streaks.failures("leaf", 603 * SECOND)).isEqualTo(2);
    assertThat(streaks.failures("leaf", 604 * SECOND)).isZero();
  }
}
