package dev.psyncrelay.replication.follow;

import dev.psyncrelay.monitoring.status.ForkReason;
import dev.psyncrelay.replication.history.HistorySwitch;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.peers.Fitness;
import dev.psyncrelay.replication.peers.MasterFacts;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ResumePlan;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Shortfall;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.replication.peers.SourceSearch;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.replication.peers.Want;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Gets a stream from the master or, where that would make it fork or it is away, from another. */
public final class Connector {
  private final Owner owner;
  private final StoreKeeper keeper;
  private final HistorySwitch historySwitch;
  private final LinkState state;
  private final Sources sources;
  private final Negotiator negotiator;
  private final Doubts doubts;
  private final Backfill backfill;
  private final Laggard laggard = new Laggard();

  public Connector(
      Owner owner,
      StoreKeeper keeper,
      HistorySwitch historySwitch,
      LinkState state,
      Sources sources,
      Negotiator negotiator,
      Doubts doubts,
      Backfill backfill) {
    this.backfill = backfill;
    this.owner = owner;
    this.keeper = keeper;
    this.historySwitch = historySwitch;
    this.state = state;
    this.sources = sources;
    this.negotiator = negotiator;
    this.doubts = doubts;
  }

  /** Goes on once the last stream has ended and the store is ready for another. */
  void whenReady(Epoch epoch, CompletableFuture<?> lastStreamEnded, Epoch.Action next) {
    epoch.then(
        lastStreamEnded,
        ended ->
            epoch.when(
                () -> !historySwitch.isChanging(),
                () -> epoch.then(historySwitch.dropUnsynced(epoch), dropped -> next.run())));
  }

  void onStreamFlows() {
    historySwitch.onStreamFlows();
  }

  void onStreamBroke() {
    backfill.onStreamBroke();
  }

  void follow(Epoch epoch, Source master, Epoch.Step<Negotiator.Outcome> done) throws IOException {
    Histories histories = keeper.histories();
    if (histories.current() == null && backfill.isWorthTrying(master.server())) {
      backfill.run(epoch, master, now -> follow(epoch, now, done));
      return;
    }
    StoreView store = keeper.view(histories);
    Position at = laggard.positionOf(master.server(), store.current(), owner.nanos());
    ConnectPlan plan =
        ConnectPlan.decide(store, at, master.server().isLinkUp(), historySwitch.mayRewind());
    laggard.onPlan(plan, at, owner.nanos());
    if (plan instanceof ConnectPlan.Wait wait) {
      throw new IOException(wait.why());
    }
    var attempt = new Attempt(epoch, histories, store, master, done);
    ConnectPlan.Ask ask = backfill.heed((ConnectPlan.Ask) plan, master.server());
    History history = attempt.historyOf(ask);
    if (at == null || history == null) {
      attempt.run(ask);
    } else {
      epoch.then(
          doubts.find(epoch, history, ask.resume(), master, at),
          doubt -> attempt.run(doubts.heed(doubt, ask, store, master, at)));
    }
  }

  /**
   * Follows a sibling while the master cannot be reached.
   *
   * @param seesMaster told if a sibling has a link of its own to a master
   */
  void cover(
      Epoch epoch,
      Runnable seesMaster,
      Epoch.Step<Negotiator.Outcome> done,
      Epoch.Action noneLeft) {
    Histories histories = keeper.histories();
    StoreView store = keeper.view(histories);
    var heard = new ArrayList<Position>();
    epoch.then(
        sources.candidates.siblings(),
        siblings -> {
          SourceSearch search = sources.search(epoch, siblings, new Want.LiveStream(store), null);
          search.run(
              new StandIns(epoch) {
                @Override
                public void onJudged(Peer peer, @Nullable ServerFacts server, Fitness fitness) {
                  if (server != null && server.kind() == ServerKind.RELAY) {
                    Optional.ofNullable(server.position())
                        .filter(at -> isAhead(at, store.current()))
                        .ifPresent(heard::add);
                    furthest().ifPresent(state::onSiblingAhead);
                    if (server.followsItsMaster()) {
                      seesMaster.run();
                    }
                  }
                }

                @Override
                public void ask(Epoch turn, Source sibling) throws IOException {
                  askSibling(
                      new Negotiator.Turn(
                          turn, sibling, search.shortfall(), sibling.server().position(), done),
                      histories);
                }

                @Override
                public void onNoneLeft() throws IOException {
                  // A sibling that was passed over because our own disk fails is still ahead.
                  History current = histories.current();
                  if (current == null || !current.log().flushFailed()) {
                    state.onSiblingAhead(furthest().orElse(null));
                  }
                  noneLeft.run();
                }

                private Optional<Position> furthest() {
                  return heard.stream().max(Comparator.comparingLong(Position::lastOffset));
                }
              });
        });
  }

  private static boolean isAhead(Position sibling, @Nullable HistoryView current) {
    return current != null
        && current.established()
        && sibling.includes(current.id(), current.lastOffset())
        && !current.isAmbiguous(current.lastOffset())
        && sibling.lastOffset() > current.lastOffset();
  }

  private void askSibling(Negotiator.Turn turn, Histories histories) throws IOException {
    History current = histories.current();
    List<History> worthContinuing =
        Stream.concat(
                Stream.of(current, histories.incoming())
                    .filter(history -> history != null && history.snapshot() != null),
                Stream.ofNullable(current).filter(History::established))
            .toList();
    for (History history : worthContinuing) {
      ResumePlan plan =
          ResumePlan.of(keeper.view(history), turn.source().server().position(), false);
      if (plan.outlook() == ResumePlan.Outlook.SURE) {
        negotiator.resume(turn, history, plan);
        return;
      }
    }
    negotiator.resumeOrSync(turn, null, ResumePlan.EVERYTHING);
  }

  /** What all searches for a stand-in do when one fails. */
  private abstract class StandIns implements SourceSearch.Asker {
    private final Epoch epoch;
    private final long changesBefore = historySwitch.changes();

    StandIns(Epoch epoch) {
      this.epoch = epoch;
    }

    @Override
    public void onFailure(Source source, Throwable failure) {
      state.warn(
          "Cannot sync with "
              + source.peer()
              + " in place of the master: "
              + Failures.describe(failure));
      if (historySwitch.isChanging() || historySwitch.changes() != changesBefore) {
        // The plan was made for the histories as they were.
        epoch.fail(failure);
      }
    }
  }

  /** One try with a master that has answered. */
  private final class Attempt {
    private final Epoch epoch;
    private final Histories histories;
    private final StoreView store;
    private final Source master;
    private final Epoch.Step<Negotiator.Outcome> done;

    Attempt(
        Epoch epoch,
        Histories histories,
        StoreView store,
        Source master,
        Epoch.Step<Negotiator.Outcome> done) {
      this.epoch = epoch;
      this.histories = histories;
      this.store = store;
      this.master = master;
      this.done = done;
    }

    @Nullable History historyOf(ConnectPlan.Ask plan) {
      return plan.history() == null
          ? null
          : Objects.equals(plan.history(), store.current())
              ? histories.current()
              : histories.incoming();
    }

    void run(ConnectPlan.Ask plan) throws IOException {
      Position at = master.server().position();
      if (at == null || !plan.onlyMaster().isEmpty() || plan.isSafeWith(master.server(), at)) {
        askMaster(plan, new Shortfall(ForkReason.NONE_FIT, plan.onlyMaster()));
        return;
      }
      epoch.then(
          sources.candidates.siblings(),
          siblings -> {
            List<Peer> peers = sources.candidates.onMastersSide(siblings, state.master());
            sources.list(peers);
            History history = historyOf(plan);
            if (history != null && plan.resume().sharesHistory()) {
              borrowLog(plan, history, peers, at);
            } else {
              borrowSnapshot(plan, peers, at);
            }
          });
    }

    private void askMaster(ConnectPlan.Ask plan, Shortfall shortfall) throws IOException {
      History history = historyOf(plan);
      boolean sure = plan.resume().outlook() == ResumePlan.Outlook.SURE;
      Negotiator.Turn turn =
          turn(epoch, master, sure ? new Shortfall(ForkReason.BACKLOG_MOVED, "") : shortfall);
      if (history == null) {
        negotiator.resumeOrSync(turn, null, ResumePlan.EVERYTHING);
      } else if (sure) {
        negotiator.resume(turn, history, plan.resume());
      } else {
        negotiator.resumeOrSync(
            turn, history, ResumePlan.asItIs(history.lineage(), history.log().lastOffset()));
      }
    }

    private void borrowLog(ConnectPlan.Ask plan, History history, List<Peer> peers, Position at) {
      var want =
          new Want.MissingLog(
              keeper.view(history), at.id(), plan.resume().lastOffset(), historySwitch.mayRewind());
      SourceSearch search = sources.search(epoch, peers, want, null);
      search.run(
          new StandIns(epoch) {
            @Override
            public void onJudged(Peer peer, @Nullable ServerFacts server, Fitness fitness) {
              Position its =
                  server != null && server.kind() == ServerKind.RELAY && server.isLinkUp()
                      ? server.position()
                      : null;
              if (its != null && its.id().equals(at.id()) && peer.kind() != Peer.Kind.REPLICA) {
                state.onSiblingAhead(its);
              }
            }

            @Override
            public void ask(Epoch turn, Source source) {
              negotiator.resume(
                  turn(turn, source, search.shortfall()),
                  history,
                  ResumePlan.of(want.history(), source.server().position(), want.mayRewind()));
            }

            @Override
            public void onNoneLeft() throws IOException {
              borrowSnapshot(plan, peers, at);
            }
          });
    }

    private void borrowSnapshot(ConnectPlan.Ask plan, List<Peer> peers, Position at)
        throws IOException {
      // A relay above has a snapshot in store, so asking it costs nobody a fork.
      if (plan.resume().outlook() == ResumePlan.Outlook.SURE
          || master.server().kind() == ServerKind.RELAY) {
        askMaster(plan, new Shortfall(ForkReason.NO_CANDIDATE, ""));
        return;
      }
      if (doubts.standAgainst(at, histories)) {
        askMaster(plan, Shortfall.DOUBTED);
        return;
      }
      var want =
          new Want.FreshSnapshot(
              state.master(), at.id(), store.current(), at.lastOffset(), at.lastOffset(), true);
      SourceSearch search = sources.search(epoch, peers, want, state.poller());
      search.run(
          new StandIns(epoch) {
            @Override
            public void ask(Epoch turn, Source source) throws IOException {
              negotiator.resumeOrSync(
                  turn(turn, source, search.shortfall()), null, ResumePlan.EVERYTHING);
            }

            @Override
            public void onNoneLeft() throws IOException {
              if (peers.stream().anyMatch(peer -> peer.kind() == Peer.Kind.SIBLING)) {
                unlessIdChanged(at, () -> askMaster(plan, search.shortfall()));
              } else {
                askMaster(plan, search.shortfall());
              }
            }
          });
    }

    /**
     * A master takes a new id when its first replica comes. If that was a sibling, the sibling has
     * been judged by the old id, so the try begins again.
     */
    private void unlessIdChanged(Position before, Epoch.Action next) {
      epoch.then(
          MasterFacts.ask(master.link()),
          facts -> {
            Position now = facts.server().position();
            if (now == null || now.id().equals(before.id())) {
              next.run();
            } else {
              state.onMasterFacts(facts);
              follow(epoch, new Source(master.link(), facts.server()), done);
            }
          });
    }

    private Negotiator.Turn turn(Epoch turn, Source source, Shortfall shortfall) {
      return new Negotiator.Turn(turn, source, shortfall, master.server().position(), done);
    }
  }
}
