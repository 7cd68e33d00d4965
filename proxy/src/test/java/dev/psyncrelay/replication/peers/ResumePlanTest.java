package dev.psyncrelay.replication.peers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.store.Lineage;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ResumePlanTest {
  /** "a" ended at 100 and "b" went on; the log ends at 200 and goes back to 50. */
  private static final Lineage LINEAGE = Lineage.of("a").continueAs("b", 100);

  @ParameterizedTest
  @CsvSource({
    // the master: replica?, id, previous id and its end, backlog. Then: outlook, id, kept, shared
    "false, b, a, 100,   1, 300, SURE,            b, 200, 9223372036854775807",
    "false, b, a, 100, 201, 300, SURE,            b, 200, 9223372036854775807",
    "false, b, a, 100, 202, 300, GAP,             b, 200, 9223372036854775807",
    "false, b, a, 100,   1, 199, DOUBTFUL,        b, 200, 200",
    "true,  b, a, 100,   1, 199, UPSTREAM_BEHIND, b, 200, 9223372036854775807",
    "true,  a, 0,  -2,   1, 150, UPSTREAM_BEHIND, a, 100, 9223372036854775807",
    "true,  a, b, 100,   1, 150, SURE,            a, 100, 9223372036854775807",
    "false, c, b, 250,   1, 300, SURE,            b, 200, 250",
    "false, c, b, 150,   1, 300, SURE,            b, 150, 150",
    "false, c, b, 150, 152, 300, GAP,             b, 150, 150",
    "false, c, b,  50,   1, 300, SURE,            b,  50,  50",
    "false, c, b,  49,   1, 300, DOUBTFUL,        b, 200, 200",
    "false, c, a, 150,   1, 300, SURE,            a, 100, 150",
    "false, c, a,  80,   1, 300, SURE,            a,  80,  80",
    "false, a, 0,  -2,   1, 300, SURE,            a, 100, 9223372036854775807",
    "false, x, y, 150,   1, 300, DOUBTFUL,        b, 200, 200",
    "true,  x, 0,  -2,   1,  10, DOUBTFUL,        b, 200, 200",
  })
  void plans(
      boolean replica,
      String id,
      String previousId,
      long branch,
      long first,
      long last,
      ResumePlan.Outlook outlook,
      String askedId,
      long kept,
      long shared) {
    var master = new Position(replica, id, previousId, branch, first, last);
    assertThat(ResumePlan.of(LINEAGE, 200, 50, master))
        .isEqualTo(new ResumePlan(outlook, askedId, kept, shared));
  }

  @Test
  void neverRewindsOnAGuess() {
    assertThat(ResumePlan.of(LINEAGE, 200, 50, null))
        .isEqualTo(new ResumePlan(ResumePlan.Outlook.DOUBTFUL, "b", 200, 200));
  }

  @Test
  void aFailBackEndsThePromotedServersId() {
    var plan = ResumePlan.of(LINEAGE, 100, 50, new Position(false, "a", "0", -2, 1, 300));
    Lineage after = plan.lineageAfter(LINEAGE, "a");
    assertThat(after.covers("a", 300)).isTrue();
    assertThat(after.covers("b", 100)).as("it has no database selected there").isFalse();
  }

  @Test
  void aPromotionAtTheSamePointKeepsEveryId() {
    var plan = ResumePlan.of(LINEAGE, 100, 50, new Position(false, "c", "a", 100, 1, 300));
    assertThat(plan.lineageAfter(LINEAGE, "c").earlier())
        .containsExactly(new Lineage.Earlier("b", 100), new Lineage.Earlier("a", 100));
  }
}
