package dev.psyncrelay.replication.serve;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.store.Lineage;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SyncPlanTest {
  /** "old" ended at 150 and "now" went on; the log holds 101 to 200. */
  private static final Lineage LINEAGE = Lineage.of("old").continueAs("now", 150);

  @ParameterizedTest
  @CsvSource(
      nullValues = "SYNC",
      textBlock =
          """
          SYNC,  0,   '',               Full[reason=LEGACY_SYNC]
          ?,     -1,  '',               Full[reason=NEW_LEAF]
          now,   100, '',               Full[reason=TOO_OLD]
          now,   101, '',               Resume[reason=CURRENT_ID]
          now,   201, '',               Resume[reason=CURRENT_ID]
          now,   201, down,             Resume[reason=CURRENT_ID]
          now,   202, '',               Wait
          now,   -9223372036854775808, '', Full[reason=TOO_OLD]
          now,   9223372036854775807, '', Wait
          now,   160, ambiguous,        Full[reason=DIVERGED]
          now,   260, ambiguous,        Wait
          now,   260, ambiguous advanced, Full[reason=DIVERGED]
          old,   100, '',               Full[reason=TOO_OLD]
          old,   151, '',               Resume[reason=EARLIER_ID]
          old,   152, advanced,         Full[reason=DIVERGED]
          old,   999, down,             Wait
          other, 1,   down,             Full[reason=NEW_LEAF]
          other, 100, down,             Full[reason=UNKNOWN_ID]
          other, 101, down,             Wait
          other, 160, '',               Wait
          other, 160, advanced,         Full[reason=UNKNOWN_ID]
          other, 201, '',               Wait
          other, 201, advanced,         Full[reason=UNKNOWN_ID]
          other, 201, down aside,       Full[reason=UNKNOWN_ID]
          next,  5,   down incoming,    Wait
          old,   152, down incoming,    Wait
          now,   160, down incoming,    Resume[reason=CURRENT_ID]
          """)
  void decides(String id, long nextOffset, String facts, String expected) {
    var view =
        new SyncPlan.View(
            LINEAGE,
            101,
            200,
            facts.contains("ambiguous"),
            facts.contains("incoming") ? Lineage.of("next") : null,
            facts.contains("aside"),
            facts.contains("advanced"));
    assertThat(SyncPlan.decide(id, nextOffset, view).toString()).startsWith(expected);
  }
}
