package dev.psyncrelay.replication.follow;

import static dev.psyncrelay.replication.Views.history;
import static dev.psyncrelay.replication.Views.server;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.runtime.EnumNames;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The served history is a, and b may be incoming. Both logs run from 1001 to 9000. */
class ConnectPlanTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # incoming | the upstream | id | previous id | branch point | backlog from | to | plan
      none | master  | a | - | 0    | 9001 | 9500 | sure a 9000
      none | master  | a | - | 0    | 9002 | 9500 | gap a 9000
      none | master  | x | - | 0    | 1    | 9500 | doubtful a 9000
      # After a failover, the log is cut back as far as it reaches.
      none | master  | x | a | 9000 | 1    | 9500 | sure a 9000
      none | master  | x | a | 8999 | 1    | 9500 | sure a 8999
      none | master  | x | a | 1000 | 1    | 9500 | sure a 1000
      none | master  | x | a | 999  | 1    | 9500 | doubtful a 9000
      # A master that has gone back is doubted. A replica that is behind is waited for.
      none | master  | a | - | 0    | 1    | 9000 | sure a 9000
      none | master  | a | - | 0    | 1    | 8999 | doubtful a 9000, only the master
      none | replica | a | - | 0    | 1    | 9000 | sure a 9000
      none | replica | a | - | 0    | 1    | 8999 | wait
      # An incoming history goes on, unless the master has returned to the served one.
      free | master  | b | - | 0    | 1    | 9500 | sure b 9000
      free | master  | b | a | 8000 | 1    | 9500 | sure b 9000
      free | master  | b | - | 0    | 9002 | 9500 | gap b 9000
      free | master  | a | - | 0    | 9002 | 9500 | gap a 9000
      free | master  | x | - | 0    | 1    | 9500 | doubtful b 9000
      held | master  | b | - | 0    | 1    | 9500 | sure b 9000
      held | master  | x | a | 9000 | 1    | 9500 | sure a 9000
      held | replica | b | - | 0    | 1    | 9500 | sure b 9000
      held | cut off | b | - | 0    | 1    | 9500 | wait
      """)
  void whichHistoryGoesOn(
      String incoming,
      String role,
      String id,
      String previousId,
      long branchPoint,
      long first,
      long last,
      String expected) {
    var store =
        new StoreView(
            history("a", false),
            incoming.equals("none") ? null : history("b", incoming.equals("held")),
            null);
    var at = new Position(!role.equals("master"), id, previousId, branchPoint, first, last);
    assertThat(describe(ConnectPlan.decide(store, at, role.equals("replica"), true)))
        .isEqualTo(expected);
  }

  @Test
  void anEmptyRelayAsksForEverythingAndWithoutInfoOnlyTheMasterWillDo() {
    var empty = new StoreView(null, null, null);
    assertThat(ConnectPlan.decide(empty, masterAt(9500), false, true))
        .isEqualTo(ConnectPlan.Ask.everything(""));
    assertThat(describe(ConnectPlan.decide(empty, null, false, true))).endsWith("only the master");
    assertThat(describe(ConnectPlan.decide(served(), null, false, true)))
        .isEqualTo("doubtful a 9000, only the master");
  }

  @Test
  void theLogIsNotCutBackWhereThatIsForbidden() {
    var promoted = new Position(false, "x", "a", 8999, 1, 9500);
    assertThat(describe(ConnectPlan.decide(served(), promoted, false, false)))
        .isEqualTo("doubtful a 9000");
  }

  @ParameterizedTest
  @CsvSource({"9500, '', true", "9501, '', false", "9501, relay_version:1, true"})
  void aBacklogThatIsOverHalfUsedUpMayMoveOn(long offset, String info, boolean safe) {
    var ask = (ConnectPlan.Ask) ConnectPlan.decide(served(), masterAt(offset), false, true);
    assertThat(ask.isSafeWith(server("repl_backlog_size:1000 " + info), masterAt(offset)))
        .isEqualTo(safe);
  }

  private static StoreView served() {
    return new StoreView(history("a", false), null, null);
  }

  private static Position masterAt(long offset) {
    return new Position(false, "a", "-", 0, 1, offset);
  }

  private static String describe(ConnectPlan plan) {
    return plan instanceof ConnectPlan.Ask ask
        ? "%s %s %d%s"
            .formatted(
                EnumNames.label(ask.resume().outlook()),
                ask.resume().id(),
                ask.resume().lastOffset(),
                ask.onlyMaster().isEmpty() ? "" : ", only the master")
        : "wait";
  }
}
