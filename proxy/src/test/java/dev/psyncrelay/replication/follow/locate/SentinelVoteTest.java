package dev.psyncrelay.replication.follow.locate;

import static dev.psyncrelay.replication.follow.locate.SentinelVote.SETTLE_MILLIS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.replication.follow.locate.SentinelVote.Answer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SentinelVoteTest {
  private static final Endpoint A = new Endpoint("a", 1);
  private static final Endpoint B = new Endpoint("b", 1);

  private final SentinelVote vote = new SentinelVote(3);
  private final List<Endpoint> moves = new ArrayList<>();
  private Endpoint current;
  private long nowMillis;

  @Test
  void takesTheHighestEpochOverAStaleMajority() {
    hear(0, says(A, 1), says(A, 1), says(B, 2));
    assertThat(moves).containsExactly(B);
  }

  @Test
  void takesTheMajorityAmongEqualEpochsAndThenStays() {
    hear(0, says(B, 0), says(A, 0), says(A, 0));
    hear(5 * SETTLE_MILLIS, says(B, 0), says(A, 0));
    assertThat(moves).containsExactly(A);
  }

  @Test
  void followsAFailoverAtOnceAndIgnoresASentinelThatMissedIt() {
    hear(0, says(A, 0), says(A, 0), says(A, 0));
    hear(0, says(B, 1), says(A, 0), says(A, 0));
    hear(5 * SETTLE_MILLIS, says(A, 0));
    hear(5 * SETTLE_MILLIS);
    assertThat(moves).containsExactly(A, B);
  }

  @Test
  void leavesSentinelsOwnReplicaOfAlone() {
    hear(0, says(A, 0), says(A, 0));
    current = B;
    hear(SETTLE_MILLIS - 1000, says(A, 0), says(A, 0));
    hear(5 * SETTLE_MILLIS, new Answer(A, 0, true), says(A, 0));
    hear(5 * SETTLE_MILLIS, says(B, 1), says(B, 1));
    assertThat(moves).containsExactly(A);
  }

  @Test
  void undoesAReplicaOfThatNoSentinelConfirms() {
    hear(0, says(A, 0), says(A, 0));
    current = B;
    hear(SETTLE_MILLIS, says(A, 0), says(A, 0));
    assertThat(moves).containsExactly(A, A);
  }

  @Test
  void followsSentinelsThatWereSetUpAnew() {
    hear(0, says(A, 7), says(A, 7));
    hear(SETTLE_MILLIS - 1000, says(B, 0), says(B, 0));
    assertThat(moves).containsExactly(A);
    hear(1000, says(B, 0), says(B, 0));
    hear(0, says(A, 1), says(B, 0));
    assertThat(moves).containsExactly(A, B, A);
  }

  @Test
  void afterARestartALoneSentinelMovesNothing() {
    current = B;
    hear(2 * SETTLE_MILLIS, says(A, 0));
    assertThat(moves).isEmpty();
  }

  @Test
  void withNoMasterAnyAnswerWillDo() {
    hear(0, says(A, 0));
    assertThat(moves).containsExactly(A);
  }

  /** An answer is a master and its epoch, and a comma begins the next round of answers. */
  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          restarted, and two disagree                | a | b0 c0           | a
          restarted, and all disagree                | a | b0 c0 d0        | a
          restarted, and one still names its master  | a | b0 b0 a0        | a
          restarted, and a majority agrees           | a | b0 b0 c0        | b
          restarted, and one has a higher epoch      | a | b3 c0           | a
          restarted in a failover                    | a | b3 a2           | b
          restarted, and two agree at any epoch      | a | b3 b0           | b
          no master, and two disagree                |   | b0 c0           |
          no master until a majority agrees          |   | b0 c0, b0 c0 c0 | c
          two failovers at one epoch                 | a | a0 a0, b1 c1 b0 | a
          a majority behind one of two failovers     | a | a0 a0, b1 c1 c1 | c
          a later failover ends the split            | a | b0 c0, b0 c1 c1 | c
          """)
  void sentinelsAtOneEpochMustAgree(String name, String before, String rounds, String after) {
    current = before == null ? null : new Endpoint(before, 1);
    for (String round : rounds.split(", ", -1)) {
      hear(
          2 * SETTLE_MILLIS,
          Stream.of(round.split(" ", -1))
              .map(word -> says(new Endpoint(word.substring(0, 1), 1), word.charAt(1) - '0'))
              .toArray(Answer[]::new));
    }
    assertThat(current == null ? null : current.host()).as(name).isEqualTo(after);
    assertThat(moves).hasSizeLessThan(2);
  }

  private static Answer says(Endpoint master, long epoch) {
    return new Answer(master, epoch, false);
  }

  /** Gives the same answers every second for this long. */
  private void hear(long millis, Answer... answers) {
    for (long end = nowMillis + millis; nowMillis <= end; nowMillis += 1000) {
      vote.decide(List.of(answers), current, nowMillis)
          .ifPresent(
              answer -> {
                current = answer.master();
                moves.add(current);
              });
    }
    nowMillis -= 1000;
  }
}
