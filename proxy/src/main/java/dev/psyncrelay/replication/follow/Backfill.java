package dev.psyncrelay.replication.follow;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.history.HistorySwitch;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Notes;
import dev.psyncrelay.replication.peers.MasterFacts;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ResumePlan;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.replication.serve.ReturningLeaves;
import dev.psyncrelay.runtime.Epoch;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * Lets a relay that starts empty begin its log where a waiting leaf stopped, so that the leaf
 * resumes. A backlog may begin inside a command, but a leaf's offset never does.
 *
 * <p>It only begins an empty history there. That is then continued and given a snapshot like any
 * other, and as no byte precedes it, all that it takes until it has caught up counts as old.
 */
public final class Backfill {
  /** A replica tries to connect every second. */
  private static final Duration WAIT_FOR_LEAVES = Duration.ofMillis(1500);

  private static final int MAX_ASKED = 16;

  /** The id and the offset at which such a history began. */
  private static final String NOTE = "backfill";

  private final HistorySwitch historySwitch;
  private final Notes notes;
  private final LinkState state;
  private final Sources sources;
  private final ReturningLeaves leaves;
  private final Events events;
  private boolean tried;
  private boolean streamBroke;

  public Backfill(
      HistorySwitch historySwitch,
      Notes notes,
      LinkState state,
      Sources sources,
      ReturningLeaves leaves,
      Events events) {
    this.historySwitch = historySwitch;
    this.notes = notes;
    this.state = state;
    this.sources = sources;
    this.leaves = leaves;
    this.events = events;
  }

  /** For a relay with no history. True at most once. */
  boolean isWorthTrying(ServerFacts master) {
    Position at = master.position();
    // Whoever has synced with it is still there, so this relay replaces none.
    boolean nobodyLeft =
        master.info().has("sync_full")
            && master.count("sync_full") + master.count("sync_partial_ok")
                <= master.count("connected_slaves");
    boolean worth =
        !tried
            && at != null
            && master.kind() == ServerKind.DATABASE
            && at.firstOffset() != Long.MAX_VALUE
            && (!nobodyLeft || !leaves.offsetsUnder(at.id()).isEmpty());
    tried = true;
    return worth;
  }

  /** Goes on with what the master says afterwards, whether or not a history was begun. */
  void run(Epoch epoch, Source master, Epoch.Step<Source> next) {
    Epoch.Action goOn = () -> askAgain(epoch, master, next);
    epoch.after(
        WAIT_FOR_LEAVES,
        () ->
            askAgain(
                epoch,
                master,
                now -> {
                  Position at = now.server().position();
                  if (at == null || leaves.offsetsUnder(at.id()).isEmpty()) {
                    next.take(now);
                  } else {
                    askOthers(epoch, others -> begin(epoch, now.server(), at, others, goOn));
                  }
                }));
  }

  private void askAgain(Epoch epoch, Source master, Epoch.Step<Source> next) {
    epoch.then(
        MasterFacts.ask(master.link()),
        facts -> {
          state.onMasterFacts(facts);
          next.take(new Source(master.link(), facts.server()));
        });
  }

  private void askOthers(Epoch epoch, Epoch.Step<List<ServerFacts>> next) {
    epoch.then(
        sources.candidates.siblings(),
        siblings -> {
          List<Peer> peers =
              sources.candidates.onMastersSide(siblings, state.master()).stream()
                  .limit(MAX_ASKED)
                  .toList();
          var answers = new ArrayList<ServerFacts>();
          var asking = new ArrayList<Epoch>();
          for (Peer peer : peers) {
            Epoch one = epoch.child(failure -> {});
            asking.add(one);
            one.then(
                sources.dialer.dial(peer),
                link ->
                    one.then(
                        link.info(),
                        server -> {
                          answers.add(server);
                          one.close();
                        }));
          }
          epoch.when(() -> asking.stream().allMatch(Epoch::isOver), () -> next.take(answers));
        });
  }

  private void begin(
      Epoch epoch, ServerFacts master, Position at, List<ServerFacts> others, Epoch.Action next)
      throws IOException {
    // A relay's stored snapshot costs nobody a fork, but may be older than such a log.
    boolean relayHasData =
        others.stream().anyMatch(other -> other.kind() == ServerKind.RELAY && other.isLinkUp());
    Optional<Long> start =
        leaves.offsetsUnder(at.id()).stream()
            .filter(offset -> !relayHasData && canBeHad(offset, master, at, others))
            .findFirst();
    if (start.isEmpty()) {
      next.run();
      return;
    }
    events.info(
        "The log begins after offset %d of %s, where a leaf waits".formatted(start.get(), at.id()));
    notes.set(NOTE, at.id() + " " + start.get());
    epoch.then(
        historySwitch.begin(epoch, at.id(), "", start.get()),
        history -> epoch.when(() -> !historySwitch.isChanging(), next));
  }

  /** A master that barely has the offset would be asked for it, and might have to fork. */
  private static boolean canBeHad(
      long offset, ServerFacts master, Position at, List<ServerFacts> others) {
    return holdsSafely(master, at.id(), offset)
        || (offset + 1 < at.firstOffset()
            && others.stream()
                .anyMatch(other -> other.isLinkUp() && holdsSafely(other, at.id(), offset)));
  }

  private static boolean holdsSafely(ServerFacts server, String id, long offset) {
    Position at = server.position();
    return at != null
        && at.id().equals(id)
        && offset + 1 >= at.firstOffset()
        && offset <= at.lastOffset()
        && at.lastOffset() - offset <= server.count("repl_backlog_size") / 2;
  }

  /** For a stream that could not be parsed or stored. */
  void onStreamBroke() {
    streamBroke = true;
  }

  /** Such a history is given up if the leaf's offset was false, or is no longer safe to ask for. */
  ConnectPlan.Ask heed(ConnectPlan.Ask plan, ServerFacts master) {
    HistoryView history = plan.history();
    Position at = master.position();
    if (history == null
        || history.established()
        || !notes.get(NOTE).equals(history.id() + " " + (history.firstOffset() - 1))) {
      streamBroke = false;
      return plan;
    }
    boolean mightFork =
        at != null
            && history.lastOffset() < history.firstOffset()
            && plan.resume().outlook() == ResumePlan.Outlook.SURE
            && !plan.isSafeWith(master, at);
    return streamBroke || mightFork ? ConnectPlan.Ask.everything(plan.onlyMaster()) : plan;
  }
}
