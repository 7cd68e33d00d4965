package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.FetchReason;
import dev.psyncrelay.monitoring.status.ForkReason;
import dev.psyncrelay.replication.follow.LinkState;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.peers.Fitness;
import dev.psyncrelay.replication.peers.LeafAddress;
import dev.psyncrelay.replication.peers.MasterFacts;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.peers.Poller;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.RdbVersions;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Shortfall;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.replication.peers.SourceSearch;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.replication.peers.Want;
import dev.psyncrelay.replication.serve.Leaves;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Asks one server after another for a fetch's snapshot, and the master last. */
public final class SnapshotHunt {
  /** Redis 7's default, for a server that does not tell its own. */
  private static final Duration USUAL_SYNC_DELAY = Duration.ofSeconds(5);

  private static final int DISKLESS_BY_DEFAULT = 700;

  /** The last server that was asked has failed, and that has been reported. */
  static final class AllFailedException extends IOException {
    private static final long serialVersionUID = 1;
  }

  /** Nobody but the master could give one, and the master may not be asked. */
  static final class NobodyFitException extends IOException {
    private static final long serialVersionUID = 1;

    NobodyFitException(Shortfall shortfall) {
      super(shortfall.describe());
    }
  }

  /** Told how a fetch fares. */
  interface Listener {
    void onAsking(Fetch fetch, Source source);

    void onSourceFailed(Peer source, Throwable failure);

    void onInstalled(Fetch fetch);
  }

  private final Owner owner;
  private final LiveSettings settings;
  private final StoreKeeper keeper;
  private final LinkState link;
  private final Sources sources;
  private final Leaves leaves;

  public SnapshotHunt(
      Owner owner,
      LiveSettings settings,
      StoreKeeper keeper,
      LinkState link,
      Sources sources,
      Leaves leaves) {
    this.owner = owner;
    this.settings = settings;
    this.keeper = keeper;
    this.link = link;
    this.sources = sources;
    this.leaves = leaves;
  }

  /** Judges the candidates without asking any for a snapshot. */
  void survey(Epoch epoch, History history, Origin.Trust least) {
    search(epoch, history, Order.inBackground(FetchReason.ON_DEMAND, least), SourceSearch::survey);
  }

  void run(Fetch fetch, Listener listener) {
    search(
        fetch.epoch,
        fetch.history,
        fetch.order,
        search -> search.run(new Turns(fetch, search, listener)));
  }

  private void search(Epoch epoch, History history, Order order, Epoch.Step<SourceSearch> next) {
    // The master's replicas come and go, so it is asked again. If it cannot be, old facts do.
    CompletableFuture<MasterFacts> facts =
        link.master().server().kind() == ServerKind.RELAY
                || link.master().server().position() == null
            ? CompletableFuture.completedFuture(MasterFacts.NONE)
            : link.poller()
                .read()
                .thenApply(Poller.Reading::facts)
                .exceptionally(unreachable -> MasterFacts.NONE);
    epoch.then(
        facts,
        master -> {
          if (master.server().position() != null) {
            link.onMasterFacts(master);
          }
          epoch.then(
              sources.candidates.siblings(),
              siblings -> {
                HistoryView seen = keeper.view(history);
                var want =
                    new Want.FreshSnapshot(
                        link.master(),
                        seen.id(),
                        seen,
                        RefreshPolicy.oldestUsefulOffset(order, seen, false),
                        seen.lastOffset(),
                        false);
                next.take(
                    sources.search(
                        epoch, candidates(order, siblings, history), want, link.poller()));
              });
        });
  }

  private List<Peer> candidates(Order order, List<Peer> siblings, History history) {
    if (order.least() == Origin.Trust.MASTER) {
      return List.of();
    }
    var peers = new ArrayList<Peer>();
    if (order.reach().includes(Reach.ALL_BUT_MASTER)) {
      peers.addAll(sources.candidates.onMastersSide(siblings, link.master()));
      peers.addAll(
          sources.candidates.relayAbove(Objects.requireNonNull(link.upstream()), link.master()));
    }
    List<LeafAddress> own = leaves.addresses(history);
    if (order.least() == Origin.Trust.LEAF) {
      own.forEach(leaf -> peers.add(leaf.peer()));
    }
    if (order.reach().includes(Reach.ALL_BUT_MASTER)) {
      sources.list(List.copyOf(peers));
    }
    for (LeafAddress leaf : own) {
      // Being named does not mend a leaf that ran a command late.
      if (!leaf.objection().isEmpty()
          && peers.removeIf(
              peer ->
                  peer.equals(leaf.peer())
                      || (leaf.ranLate() && peer.endpoint().equals(leaf.peer().endpoint())))) {
        sources.onJudged(leaf.peer(), Fitness.unfit(leaf.objection()));
      }
    }
    return peers;
  }

  /** One fetch's turns with its sources. */
  private final class Turns implements SourceSearch.Asker {
    private final Fetch fetch;
    private final SourceSearch search;
    private final Listener listener;

    Turns(Fetch fetch, SourceSearch search, Listener listener) {
      this.fetch = fetch;
      this.search = search;
      this.listener = listener;
    }

    /** The operator expects a named source to work, and must hear that it does not. */
    @Override
    public void onJudged(Peer peer, @Nullable ServerFacts server, Fitness fitness) {
      fetch.moveTo(Fetch.State.SEARCHING, null);
      if (peer.kind() == Peer.Kind.NAMED && !fitness.willDo()) {
        listener.onSourceFailed(peer, new IOException(fitness.why()));
      }
    }

    @Override
    public void onFailure(Source source, Throwable failure) {
      fetch.moveTo(Fetch.State.SEARCHING, null);
      listener.onSourceFailed(source.peer(), failure);
    }

    @Override
    public void onNoneLeft() throws IOException {
      Settings now = settings.current();
      Order order = fetch.order;
      if (!now.snapshotSources().isEmpty()
          && !now.snapshotSourceFallback()
          && fetch.history.established()
          && order.least() != Origin.Trust.MASTER) {
        throw new AllFailedException();
      }
      if (order.reach() != Reach.ANYONE) {
        throw new NobodyFitException(shortfall());
      }
      Peer master = Peer.master(Objects.requireNonNull(link.upstream()));
      Epoch turn =
          fetch.epoch.child(
              failure -> {
                listener.onSourceFailed(master, failure);
                fetch.epoch.fail(new AllFailedException());
              });
      turn.then(
          sources.dialer.dial(master),
          opened -> ask(turn, new Source(opened, link.master().server())));
    }

    private Shortfall shortfall() {
      if (fetch.order.least() != Origin.Trust.MASTER) {
        return search.shortfall();
      }
      return keeper.notes.doubts(fetch.history.lineage())
          ? Shortfall.DOUBTED
          : new Shortfall(ForkReason.NONE_FIT, "the operator has asked for the master's own");
    }

    /** The source's own wait for more replicas counts towards the relay's. */
    @Override
    public void ask(Epoch turn, Source source) {
      turn.then(
          syncDelay(source),
          delay ->
              turn.when(
                  () -> owner.hasPassed(fetch.dueNanos - delay.toNanos()),
                  () -> {
                    fetch.moveTo(Fetch.State.ASKING, source);
                    listener.onAsking(fetch, source);
                    request(turn, source, true);
                  }));
    }

    private CompletableFuture<Duration> syncDelay(Source source) {
      Duration left = Duration.ofNanos(fetch.dueNanos - owner.nanos());
      // A relay is told how long it may wait.
      if (left.isNegative() || left.isZero() || source.server().kind() == ServerKind.RELAY) {
        return CompletableFuture.completedFuture(left.isNegative() ? Duration.ZERO : left);
      }
      Duration usual =
          RdbVersions.release(source.server()) >= DISKLESS_BY_DEFAULT
              ? USUAL_SYNC_DELAY
              : Duration.ZERO;
      return source
          .link()
          .config("repl-diskless-sync")
          .thenCompose(
              diskless ->
                  diskless.equals("yes")
                      ? source
                          .link()
                          .config("repl-diskless-sync-delay")
                          .thenApply(
                              seconds ->
                                  seconds.matches("[0-9]{1,9}")
                                      ? Duration.ofSeconds(Long.parseLong(seconds))
                                      : usual)
                      : CompletableFuture.completedFuture(
                          diskless.isEmpty() ? usual : Duration.ZERO));
    }

    private void request(Epoch turn, Source source, boolean mayAskAgain) {
      PeerLink server = source.link();
      Peer peer = source.peer();
      HistoryView seen = keeper.view(fetch.history);
      boolean isDatabase = source.server().kind() == ServerKind.DATABASE;
      Position at = source.server().position();
      long minOffset = minOffset(source, seen);
      List<String> wishes =
          RelayCapabilities.forSnapshot(
              peer,
              fetch.order.least(),
              minOffset,
              Duration.ofNanos(fetch.dueNanos - owner.nanos()));
      // Without rdb-only the server buffers its stream for this link until the link is closed.
      turn.then(
          server.askForSnapshotOnly(),
          able ->
              turn.then(
                  fetch.watchSave(turn, source, server.psync("?", -1, wishes, () -> {})),
                  reply -> {
                    if (!(reply instanceof PsyncReply.FullResync full)) {
                      onlySync(source);
                      return;
                    }
                    boolean tooOld =
                        fetch.history.lineage().knows(full.id()) && full.offset() < minOffset;
                    if (tooOld && isDatabase && at != null && mayAskAgain) {
                      askAgain(turn, source);
                      return;
                    }
                    if (source.isMasterItself()) {
                      link.onMasterFork(
                          source.server(),
                          "a snapshot (" + fetch.order.describe() + ")",
                          shortfall());
                    }
                    if (tooOld) {
                      throw new IOException("its snapshot is too old to be of use");
                    }
                    fetch.receive(
                        turn,
                        full,
                        server.payload(),
                        peer.isUpstream() ? RdbVersions.UNKNOWN : link.master().rdbVersion(seen),
                        () -> {},
                        () -> {
                          sources.onSuccess(peer);
                          listener.onInstalled(fetch);
                        });
                  }));
    }

    private long minOffset(Source source, HistoryView seen) {
      boolean isRelay = source.server().kind() != ServerKind.DATABASE;
      long useful =
          RefreshPolicy.oldestUsefulOffset(
              fetch.order, seen, isRelay && source.peer().kind() != Peer.Kind.NAMED);
      Position at = source.server().position();
      if (at != null && !at.isReplica()) {
        // After a rewind, the order may name an offset that the master has not reached.
        return Math.min(useful, at.lastOffset());
      }
      // After a long search, a relay's stored snapshot may have late commands after it that the
      // order knew nothing of.
      long late = seen.hazards().lateThrough();
      return isRelay && fetch.order.requiredOffset() > 0 && late > fetch.offsetAtStart
          ? Math.max(useful, late)
          : useful;
    }

    /** The server has joined the relay to a save that was under way. Its end is waited for. */
    private void askAgain(Epoch turn, Source source) {
      turn.then(
          fetch.watchSave(turn, source, source.link().payload()),
          saved -> {
            turn.disown(source.link()).close();
            turn.then(
                sources.dialer.dial(source.peer()),
                opened -> request(turn, new Source(opened, source.server()), false));
          });
    }

    private void onlySync(Source source) throws IOException {
      if (source.peer().isMaster() && fetch.history.snapshot() == null) {
        link.reconnect("only a new SYNC brings a snapshot");
      }
      throw new IOException("it has no PSYNC, so its snapshot cannot join the log");
    }
  }
}
