package dev.psyncrelay.replication.serve;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.replication.index.Marks;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClearanceTest {
  /** One command lies after offset 500 and ends at 550. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # kind     | leaf at | check through | late through | live from | indexed | replay-check | may go to
      WRONG      | 100 | 900 | 501 | 0    | 900 | true  | stop at 500
      WRONG      | 100 | 900 | 500 | 0    | 900 | true  | open
      WRONG      | 500 | 900 | 900 | 0    | 900 | true  | stop at 500
      WRONG      | 549 | 900 | 900 | 0    | 900 | true  | stop at 549
      WRONG      | 550 | 900 | 900 | 0    | 900 | true  | open
      WRONG      | 100 | 900 | 900 | 900  | 900 | false | open
      UNTIDY     | 100 | 900 | 900 | 900  | 900 | true  | open
      UNKNOWN    | 100 | 900 | 900 | 900  | 900 | true  | open
      # A leaf that is slow by itself runs any replica's risk, unless the relay was behind.
      WRONG      | 100 | 500 | 900 | 0    | 900 | true  | open
      WRONG      | 100 | 501 | 900 | 0    | 900 | true  | stop at 500
      WRONG      | 100 | 100 | 900 | 501  | 900 | true  | stop at 500
      WRONG      | 100 | 100 | 900 | 500  | 900 | true  | open
      # A drop of slots stops it at any age, and so does a check that cannot be made.
      SLOT_DROP  | 100 | 100 | 0   | 550  | 900 | true  | stop at 500
      SLOT_DROP  | 100 | 100 | 0   | 550  | 900 | false | stop at 500
      SLOT_DROP  | 550 | 900 | 0   | 550  | 900 | true  | open
      UNREADABLE | 100 | 900 | 0   | 0    | 900 | true  | stop at 500
      UNREADABLE | 100 | 900 | 0   | 900  | 900 | false | stop at 500
      # It goes no further than the index.
      WRITE      | 100 | 900 | 900 | 0    | 899 | true  | 899
      WRITE      | 100 | 900 | 900 | 0    | 0   | true  | 100
      WRITE      | 100 | 900 | 900 | 9999 | 900 | true  | 900
      WRONG      | 100 | 900 | 900 | 0    | 400 | true  | 400
      WRITE      | 900 | 900 | 900 | 900  | 0   | true  | open
      """)
  void howFarALeafMayGo(
      Mark.Kind kind,
      long offset,
      long checkThrough,
      long lateThrough,
      long liveFrom,
      long indexed,
      boolean replayCheck,
      String expected) {
    var log =
        new HistoryView.Hazards(
            Marks.of(indexed, new Mark(kind, "CMD", 500, 550)), lateThrough, liveFrom, 0);
    Clearance clearance = Clearance.after(offset, checkThrough, log, replayCheck);
    assertThat(
            clearance.isOpen()
                ? "open"
                : (clearance.stop() == null ? "" : "stop at ") + clearance.through())
        .isEqualTo(expected);
  }

  @Test
  void theEarliestStopHolds() {
    var wrong = new Mark(Mark.Kind.WRONG, "HPERSIST", 600, 650);
    var drop = new Mark(Mark.Kind.SLOT_DROP, "TRIMSLOTS", 500, 550);
    var log = new HistoryView.Hazards(Marks.of(900, wrong, drop), 900, 550, 550);
    assertThat(Clearance.after(100, 900, log, true)).isEqualTo(new Clearance(500, drop));
    assertThat(Clearance.after(550, 900, log, true)).isEqualTo(new Clearance(600, wrong));
  }
}
