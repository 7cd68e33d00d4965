package dev.psyncrelay.replication.fetch;

import static dev.psyncrelay.replication.Views.history;
import static dev.psyncrelay.replication.Views.snapshotAt;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.FetchReason;
import dev.psyncrelay.replication.Views;
import dev.psyncrelay.replication.history.Origin.Trust;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.serve.SnapshotNeed;
import dev.psyncrelay.runtime.EnumNames;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RefreshPolicyTest {
  private static final long MB = 1024 * 1024;
  private static final Settings SETTINGS = Settings.of("repl-backlog-size 64mb");

  private final Views.Stored log = new Views.Stored();

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # history | snapshot, MB | bytes past 64 MB after it | request | pausing | order
      served | 1  | 0       |               | false | none
      served | 1  | 1       |               | false | log_outgrew from all_but_master
      served | 1  | 1       |               | true  | none
      served | 65 | 1048576 |               | false | none
      served | 65 | 1048577 |               | false | log_outgrew from all_but_master
      served |    | 0       |               | false | no_snapshot from all_but_master
      served |    | 0       |               | true  | none
      served | 1  | 0       | OPERATOR      | true  | operator from anyone
      served | 1  | 0       | DISK_PRESSURE | false | disk_pressure from anyone
      new    |    | 0       |               | false | no_snapshot from anyone
      new    |    | 0       |               | true  | none
      held   |    | 0       | OPERATOR      | false | none
      """)
  void theMasterIsNeverAskedForASnapshotThatNobodyNeeds(
      String history,
      @Nullable Long megabytes,
      long bytesPast,
      @Nullable FetchReason requested,
      boolean pausing,
      String expected) {
    log.established = !history.equals("new");
    log.held = history.equals("held");
    log.snapshot = megabytes == null ? null : snapshotAt(8000, megabytes * MB, Trust.MASTER);
    log.lastOffset = 8000 + 64 * MB + bytesPast;
    var demand =
        new RefreshPolicy.Demand(requested, Trust.MASTERS_SIDE, List.of(), !pausing, !pausing);
    Order order = RefreshPolicy.decide(log.view(), demand, SETTINGS);
    assertThat(
            order == null
                ? "none"
                : EnumNames.label(order.reason()) + " from " + EnumNames.label(order.reach()))
        .isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource({
    "LEAF, LEAF, LEAF",
    "MASTERS_SIDE, LEAF, MASTERS_SIDE",
    "LEAF, MASTERS_SIDE, MASTERS_SIDE",
    "MASTER, LEAF, MASTER",
    "MASTERS_SIDE, MASTER, MASTER"
  })
  void oneFetchSuitsAllThatWait(Trust allowed, Trust asked, Trust expected) {
    var needs =
        List.of(
            new SnapshotNeed(Reach.OWN_LEAVES, asked, 8900, 0, ""),
            new SnapshotNeed(Reach.ALL_BUT_MASTER, Trust.LEAF, 8100, 0, "HPERSIST"));
    var demand = new RefreshPolicy.Demand(null, allowed, needs, true, true);
    assertThat(RefreshPolicy.decide(log.view(), demand, SETTINGS))
        .isEqualTo(
            new Order(FetchReason.ON_DEMAND, Reach.ALL_BUT_MASTER, expected, 8900, "HPERSIST"));
  }

  @ParameterizedTest
  @CsvSource({"0, 150", "3, 150", "2, 100"})
  void leavesGatherUntilTheFirstIsDueOrThereAreEnough(int enough, long dueNanos) {
    var needs =
        List.of(
            new SnapshotNeed(Reach.ANYONE, Trust.LEAF, 0, 170, ""),
            new SnapshotNeed(Reach.ANYONE, Trust.LEAF, 0, 150, ""));
    Settings settings = Settings.of("repl-diskless-sync-max-replicas " + enough);
    assertThat(RefreshPolicy.dueNanos(settings, needs, 100)).isEqualTo(dueNanos);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # stored at | reason | required | from a relay's store | oldest of use
           | NO_SNAPSHOT | 0    | true  | 1000
      8000 | ON_DEMAND   | 0    | false | 8001
      9000 | OPERATOR    | 0    | false | 9000
      8000 | ON_DEMAND   | 0    | true  | 8750
      8000 | ON_DEMAND   | 8900 | true  | 8900
      8000 | OPERATOR    | 0    | true  | 9000
      """)
  void aNewSnapshotMustJoinTheLogAndBeAGain(
      @Nullable Long storedAt,
      FetchReason reason,
      long required,
      boolean mayBeStored,
      long expected) {
    log.snapshot = storedAt == null ? null : snapshotAt(storedAt);
    var order = new Order(reason, Reach.ANYONE, Trust.MASTERS_SIDE, required, "");
    assertThat(RefreshPolicy.oldestUsefulOffset(order, log.view(), mayBeStored))
        .isEqualTo(expected);
  }
}
