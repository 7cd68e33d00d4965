package dev.psyncrelay.runtime;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;

/** An error that leaves a lane's task ends the process. */
class OwnerTest {
  private final ManualTime time = new ManualTime();
  private final Owner owner = new Owner(time, time);
  private int reviews;

  @Test
  void theSameExceptionThreeTimesInAMinuteIsAnError() {
    post(OwnerTest::breakHere, 30_000);
    post(OwnerTest::breakHere, 30_000);
    assertThatThrownBy(() -> post(OwnerTest::breakHere, 0))
        .isInstanceOf(Error.class)
        .hasRootCauseMessage("here");
  }

  @Test
  void strayExceptionsAreSurvivedAndEachIsFollowedByAReview() {
    owner.start(() -> reviews++);
    time.pass(0);
    post(OwnerTest::breakHere, 0);
    post(OwnerTest::breakHere, 0);
    post(OwnerTest::breakThere, 0);
    assertThat(reviews).isEqualTo(4);

    time.pass(60_001);
    reviews = 0;
    post(OwnerTest::breakHere, 0);
    assertThat(reviews).isEqualTo(1);
  }

  @Test
  void aReviewThatKeepsFailingIsAnErrorWithinSecondsAndWithNoEvent() {
    owner.start(OwnerTest::breakHere);
    assertThatThrownBy(() -> time.pass(2000)).isInstanceOf(Error.class);
  }

  private void post(Runnable event, long thenMillis) {
    owner.post(event);
    time.pass(thenMillis);
  }

  private static void breakHere() {
    throw new IllegalStateException("here");
  }

  private static void breakThere() {
    throw new IllegalStateException("there");
  }
}
