package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.history.CutOffWrites;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.history.WipeGuard;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ResumePlan;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Lineage;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;

/**
 * The ways in which a server can claim an id and an offset whose data it does not hold. A rewind is
 * held to more of them, since an ordinary replica would take a full sync there. The server's own
 * replicas may have continued instead, so a doubt stays with the history that replaces the old one.
 */
public final class Doubts {
  private static final String FLUSHED =
      "it may have started from the RDB that FLUSHALL saves, which carries the offset from before the flush";
  private static final String FEW_KEYS = "it has so few keys that the wipe guard must judge it";

  private final StoreKeeper keeper;
  private final LiveSettings settings;
  private final Lane readLane;
  private final Events events;

  public Doubts(StoreKeeper keeper, LiveSettings settings, Lane readLane, Events events) {
    this.keeper = keeper;
    this.settings = settings;
    this.readLane = readLane;
    this.events = events;
  }

  /** Completes with the reason not to continue, or with "". */
  CompletableFuture<String> find(
      Epoch epoch, History history, ResumePlan plan, Source master, Position at) {
    if (!plan.sharesHistory()) {
      return CompletableFuture.completedFuture("");
    }
    if (plan.lastOffset() < history.log().lastOffset()) {
      // A server that has had this id all along was never a replica of it.
      boolean wasReplica =
          master.server().kind() == ServerKind.DATABASE && !plan.id().equals(at.id());
      return (wasReplica ? fromSettings(master) : CompletableFuture.completedFuture(""))
          .thenCompose(
              doubt ->
                  doubt.isEmpty()
                      ? epoch.call(
                          readLane, () -> fromLog(history, plan, master.server(), at, wasReplica))
                      : CompletableFuture.completedFuture(doubt));
    }
    boolean startedEmpty =
        !plan.id().equals(at.id())
            && at.firstOffset() == at.previousIdLastOffset() + 1
            && loadedNothing(master.server());

    return startedEmpty
        ? epoch.call(
            readLane,
            () -> history.snapshot() == null || WipeGuard.count(keeper, history) > 0 ? FLUSHED : "")
        : CompletableFuture.completedFuture("");
  }

  /** The plan to go by, once {@link #find} has answered. */
  ConnectPlan.Ask heed(
      String doubt, ConnectPlan.Ask plan, StoreView store, Source master, Position at) {
    if (doubt.isEmpty()) {
      if (plan.onlyMaster().equals(ConnectPlan.WENT_BACK)) {
        keeper.notes.doubt(at.id());
      }
      return plan;
    }
    HistoryView followed = Objects.requireNonNull(store.followed());
    ResumePlan ofFollowed = ResumePlan.of(followed, at, false);
    if (!followed.equals(plan.history()) && ofFollowed.outlook() == ResumePlan.Outlook.SURE) {
      return new ConnectPlan.Ask(followed, ofFollowed, "");
    }
    events.warn("Taking a full sync although " + master.peer() + " offers to continue: " + doubt);
    if (!doubt.equals(FEW_KEYS)) {
      keeper.notes.doubt(at.id());
    }
    return ConnectPlan.Ask.everything(doubt);
  }

  /** Whether only the master itself can be trusted for a snapshot of the history that it is in. */
  boolean standAgainst(Position master, Histories histories) {
    boolean inherited =
        keeper.notes.doubts(Lineage.of(master.previousId()))
            || histories.all().stream()
                .map(History::lineage)
                .anyMatch(
                    known ->
                        keeper.notes.doubts(known)
                            && (known.knows(master.id()) || known.knows(master.previousId())));
    if (inherited) {
      keeper.notes.doubt(master.id());
    }
    return keeper.notes.doubts(Lineage.of(master.id()));
  }

  private static boolean loadedNothing(ServerFacts server) {
    return server.info().has("rdb_last_load_keys_loaded")
        && server.count("rdb_last_load_keys_loaded") + server.count("rdb_last_load_keys_expired")
            == 0;
  }

  private CompletableFuture<String> fromSettings(Source master) {
    ServerFacts server = master.server();
    if (server.count("unexpected_error_replies") > 0) {
      return CompletableFuture.completedFuture("commands failed on it while it was a replica");
    }
    return master
        .link()
        .config("replica-read-only")
        .thenCompose(
            readOnly -> {
              if (readOnly.isEmpty()) {
                events.warn(
                    "The new master refuses CONFIG GET, so the relay cannot check that it was a"
                        + " read-only replica before rewinding to it; grant +config|get");
              }
              if (readOnly.equals("no")) {
                return CompletableFuture.completedFuture(
                    "it was a writable replica, and may hold writes of its own");
              }
              return server.count("evicted_keys") == 0
                  ? CompletableFuture.completedFuture("")
                  : master
                      .link()
                      .config("replica-ignore-maxmemory")
                      .thenApply(
                          ignores ->
                              ignores.equals("no") ? "it evicted keys while it was a replica" : "");
            });
  }

  /** Blocks. */
  private String fromLog(
      History history, ResumePlan plan, ServerFacts master, Position at, boolean wasReplica) {
    CutOffWrites cut = CutOffWrites.read(history.log(), plan.lastOffset());
    if (!cut.startsAtBoundary()) {
      return "its offset is not the end of a command or transaction in the log";
    }
    // A promoted replica still has its backlog from before the branch point.
    boolean startedFromFile = wasReplica && at.firstOffset() > at.previousIdLastOffset();
    // The flush may never have been sent, and the log may go on with another master's writes. A
    // replica of an empty master has loaded nothing too, but it has received a stream.
    boolean mayHideFlush =
        plan.outlook() == ResumePlan.Outlook.SURE
            && loadedNothing(master)
            && master.count("total_net_repl_input_bytes") == 0;
    if (startedFromFile && (cut.startsWithFlushAll() || mayHideFlush)) {
      return FLUSHED;
    }
    int percent =
        history.equals(keeper.histories().current()) ? settings.current().wipeGuardPercent() : 0;
    return WipeGuard.forbidsRewind(
            percent, keeper, history, master.keys(), history.log().lastOffset() - plan.lastOffset())
        ? FEW_KEYS
        : "";
  }
}
