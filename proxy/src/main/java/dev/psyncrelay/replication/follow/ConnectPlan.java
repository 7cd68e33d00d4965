package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ResumePlan;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import org.jspecify.annotations.Nullable;

/** Works out from the master's INFO which history can go on, and whom to ask for it. */
sealed interface ConnectPlan {
  /** A full sync now would roll the leaves back, or make the master fork for nothing. */
  record Wait(String why) implements ConnectPlan {}

  /**
   * A request for the stream.
   *
   * @param history the one that {@code resume} continues; null if everything is asked for
   * @param onlyMaster why other servers must not stand in; empty if they may
   */
  record Ask(@Nullable HistoryView history, ResumePlan resume, String onlyMaster)
      implements ConnectPlan {
    static Ask everything(String onlyMaster) {
      return new Ask(null, ResumePlan.EVERYTHING, onlyMaster);
    }

    /** A backlog that is half used up may have moved on by the time that PSYNC arrives. */
    boolean isSafeWith(ServerFacts master, Position at) {
      return resume.outlook() == ResumePlan.Outlook.SURE
          && (master.kind() == ServerKind.RELAY
              || at.lastOffset() - resume.lastOffset() <= master.count("repl_backlog_size") / 2);
    }
  }

  String WENT_BACK = "the master has gone back to an earlier offset of the same id";
  Wait LAGGARD = new Wait("it is a replica that is behind this relay; waiting for it");
  Wait CUT_OFF = new Wait("it is a replica whose own link is down; waiting for it");

  /** {@code at} is null if the master does not answer INFO. */
  static ConnectPlan decide(
      StoreView store, @Nullable Position at, boolean itsLinkIsUp, boolean mayRewind) {
    HistoryView current = store.current();
    HistoryView followed = store.followed();
    String onlyMaster = at == null ? "the master does not answer INFO" : "";
    if (current == null || followed == null) {
      return Ask.everything(onlyMaster);
    }
    HistoryView history = choose(current, followed, at, mayRewind);
    ResumePlan resume = ResumePlan.of(history, at, mayRewind);
    if (resume.outlook() == ResumePlan.Outlook.UPSTREAM_BEHIND) {
      return LAGGARD;
    }
    if (history.held() && at != null && at.isReplica() && !itsLinkIsUp) {
      // It may be loading the served history, and PSYNC would then make it fork.
      return CUT_OFF;
    }
    boolean wentBack =
        at != null && at.id().equals(history.id()) && at.lastOffset() < history.lastOffset();
    return new Ask(history, resume, wentBack ? WENT_BACK : onlyMaster);
  }

  private static HistoryView choose(
      HistoryView current, HistoryView followed, @Nullable Position at, boolean mayRewind) {
    ResumePlan served = ResumePlan.of(current, at, mayRewind);
    ResumePlan incoming = ResumePlan.of(followed, at, mayRewind);
    if (incoming.outlook() == ResumePlan.Outlook.SURE
        && at != null
        && at.id().equals(followed.id())
        && !current.id().equals(at.id())) {
      return followed;
    }
    // A master that was restored from the served history ends a hold. While it is still being
    // restored, a full sync would cut that history short.
    if (served.outlook() == ResumePlan.Outlook.SURE) {
      return current;
    }
    return incoming.sharesHistory() || served.outlook() == ResumePlan.Outlook.DOUBTFUL
        ? followed
        : current;
  }
}
