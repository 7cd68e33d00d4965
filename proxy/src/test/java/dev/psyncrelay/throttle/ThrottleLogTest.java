package dev.psyncrelay.throttle;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.runtime.Clock;
import java.util.List;
import org.junit.jupiter.api.Test;

class ThrottleLogTest {
  private final Events events = new Events(Clock.SYSTEM);
  private final ThrottleLog throttleLog = new ThrottleLog(events);

  @Test
  void aDelayThatComesAndGoesIsOneEpisode() {
    for (long i = 0; i < 100; i++) {
      throttleLog.note(new Delay(1 + i % 7, "leaf a"), "", i * 100);
      throttleLog.note(Delay.NONE, "", i * 100 + 30);
    }
    throttleLog.note(Delay.NONE, "no leaf is syncing", 10_000);

    assertThat(throttleLog.throttledMillis()).isEqualTo(3000);
    assertThat(messages())
        .containsExactly(
            "Throttling the master's clients: leaf a",
            "Throttling ended: no leaf is syncing. Clients were slowed for 3000 ms, by up to 7 ms");
  }

  @Test
  void anEpisodeEndsAfterAQuietSpell() {
    throttleLog.note(new Delay(5, "leaf a"), "", 0);
    throttleLog.note(Delay.NONE, "", ThrottleLog.QUIET_MILLIS - 1);
    assertThat(messages()).hasSize(1);
    throttleLog.note(Delay.NONE, "", ThrottleLog.QUIET_MILLIS);
    assertThat(messages()).hasSize(2);
  }

  @Test
  void aProblemIsToldOnceUntilItClears() {
    List.of("a", "a", "b", "", "b").forEach(throttleLog::noteProblem);
    assertThat(messages())
        .map(text -> text.substring(text.length() - 1))
        .containsExactly("a", "b", "b");
  }

  private List<String> messages() {
    return events.recent().stream().map(Events.Event::message).toList();
  }
}
