package dev.psyncrelay.replication.history;

import static dev.psyncrelay.replication.Views.snapshotAt;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.replication.Views;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The limit is 10,000 bytes and a segment 100. The snapshot is at 8000. */
class RetentionTest {
  private final Views.Stored log = new Views.Stored();

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # used | excess | log after the snapshot | a write waits | what goes, in order
      7500  | 0    | 1000 | false | ''
      7600  | 1    | 999  | false | point
      7600  | 1    | 1000 | false | refresh point
      8000  | 1100 | 1000 | false | refresh point
      8000  | 1101 | 1000 | false | refresh point previous
      9000  | 1    | 0    | false | point
      9001  | 1    | 0    | false | point previous slow
      5000  | 0    | 0    | true  | point previous slow 8000.rdb
      """)
  void theLeastHarmfulGoesFirst(
      long used, long excess, long replay, boolean starved, String expected) {
    log.lastOffset = 8000 + replay;
    var disk = new Retention.Pressure(used, 10_000, excess, 100, starved, false);
    assertThat(orders(null, disk, new Pins.View("slow", 2000, false))).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource({"7899, false, true", "7900, false, false", "9000, true, true"})
  void aPinIsGivenUpOnlyIfThatFreesAFile(long offset, boolean keepsSnapshot, boolean givenUp) {
    var disk = new Retention.Pressure(9001, 10_000, 1, 100, false, false);
    assertThat(orders(null, disk, new Pins.View("pin", offset, keepsSnapshot)))
        .isEqualTo("refresh point previous" + (givenUp ? " pin" : ""));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # used | excess | the archive's offset | it keeps a snapshot | what goes, in order
      7500 | 0 | 3000 | false | ''
      7600 | 1 | 3000 | false | archive
      9001 | 1 | 7899 | false | archive
      9001 | 1 | 9000 | true  | archive
      7600 | 1 | 7900 | false | refresh point
      9001 | 1 | 7900 | false | refresh point previous slow
      """)
  void theArchiveLetsGoBeforeAnythingElseIfThatFreesAFile(
      long used, long excess, long offset, boolean keepsSnapshot, String expected) {
    var disk = new Retention.Pressure(used, 10_000, excess, 100, false, false);
    var archive = new Pins.View(Pins.ARCHIVE, offset, keepsSnapshot);
    assertThat(orders(null, disk, new Pins.View("slow", 2000, false), archive)).isEqualTo(expected);
  }

  @Test
  void onlyThePinFurthestBehindGoes() {
    var disk = new Retention.Pressure(9001, 10_000, 1, 100, false, false);
    assertThat(
            orders(
                null, disk, new Pins.View("near", 3000, false), new Pins.View("far", 2000, false)))
        .isEqualTo("refresh point previous far");
  }

  @ParameterizedTest
  @CsvSource({"false, 8000.rdb", "true, 8888.rdb"})
  void theWipeGuardKeepsTheServedSnapshot(boolean guardsCurrent, String dropped) {
    var incoming = new Views.Stored();
    incoming.snapshot = snapshotAt(8888);
    var disk = new Retention.Pressure(10_000, 10_000, 1, 100, true, guardsCurrent);
    assertThat(orders(incoming.view(), disk)).isEqualTo("point previous " + dropped);
  }

  private String orders(
      @Nullable HistoryView incoming, Retention.Pressure disk, Pins.View... pins) {
    Retention.Orders orders =
        Retention.decide(new StoreView(log.view(), incoming, null), disk, List.of(pins));
    var words = new ArrayList<String>(orders.refresh() ? List.of("refresh") : List.of());
    orders.steps().forEach(step -> words.add(word(step)));
    return String.join(" ", words);
  }

  private static String word(Retention.Step step) {
    if (step instanceof Retention.GiveUpPin pin) {
      return pin.name();
    }
    if (step instanceof Retention.DropSnapshot drop) {
      return drop.snapshot().name();
    }
    return step == Retention.Drop.OLDEST_RESTORE_POINT ? "point" : "previous";
  }
}
