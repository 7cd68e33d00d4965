package dev.psyncrelay.replication;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.ReadFrom;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.Removal;
import dev.psyncrelay.monitoring.status.ShardStatus;
import dev.psyncrelay.monitoring.status.ThrottleStatus;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import dev.psyncrelay.monitoring.status.WireStatus;
import dev.psyncrelay.replication.fetch.Downloads;
import dev.psyncrelay.replication.fetch.Fetcher;
import dev.psyncrelay.replication.fetch.Resumptions;
import dev.psyncrelay.replication.fetch.SnapshotHunt;
import dev.psyncrelay.replication.follow.Acknowledger;
import dev.psyncrelay.replication.follow.AnnouncedVersion;
import dev.psyncrelay.replication.follow.Backfill;
import dev.psyncrelay.replication.follow.ChosenUpstream;
import dev.psyncrelay.replication.follow.Connector;
import dev.psyncrelay.replication.follow.Doubts;
import dev.psyncrelay.replication.follow.FeedWatch;
import dev.psyncrelay.replication.follow.Feeds;
import dev.psyncrelay.replication.follow.Follower;
import dev.psyncrelay.replication.follow.LagGauge;
import dev.psyncrelay.replication.follow.LinkState;
import dev.psyncrelay.replication.follow.Loops;
import dev.psyncrelay.replication.follow.Negotiator;
import dev.psyncrelay.replication.follow.Stalls;
import dev.psyncrelay.replication.follow.StreamPath;
import dev.psyncrelay.replication.history.DiskState;
import dev.psyncrelay.replication.history.HistorySwitch;
import dev.psyncrelay.replication.history.Housekeeper;
import dev.psyncrelay.replication.history.Pins;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.history.SyncCounts;
import dev.psyncrelay.replication.history.Syncer;
import dev.psyncrelay.replication.index.LogIndex;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.peers.ReadTargets;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.replication.serve.CurrentLeaves;
import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.replication.serve.LeafListener;
import dev.psyncrelay.replication.serve.LeafRoster;
import dev.psyncrelay.replication.serve.Leaves;
import dev.psyncrelay.replication.serve.Resharding;
import dev.psyncrelay.replication.serve.ReturningLeaves;
import dev.psyncrelay.replication.serve.ServeView;
import dev.psyncrelay.replication.serve.Spread;
import dev.psyncrelay.replication.serve.WrittenKeys;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Coalesced;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Store;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * The one owner of the link, the histories' roles, the fetches and who waits for what. Events are
 * posted to its thread, which does no I/O. After them it builds a {@link View} and reviews every
 * part. The public methods are for any thread, and do not block.
 */
public final class Coordinator {
  private static final String SHARD_NOTE = "shard";
  private static final String SENTINEL_NOTE = "sentinel-epoch";

  private final Owner owner;
  private final LiveSettings settings;
  private final Events events;
  private final LogIndex index;
  private final StoreKeeper keeper;
  private final ChosenUpstream chosen;
  private final Syncer syncer;
  private final LeafRoster roster = new LeafRoster();
  private final Resharding resharding;
  private final LinkState link;
  private final Sources sources;
  private final HistorySwitch historySwitch;
  private final FeedWatch feedWatch;
  private final Acknowledger acknowledger;
  private final Leaves leaves;
  private final ReturningLeaves returning;
  private final Fetcher fetcher;
  private final Follower follower;
  private final Stalls stalls;
  private final Spread spread;
  private final LagGauge lagGauge;
  private final Housekeeper housekeeper;
  private final StatusReader statusReader;
  private final Coalesced surveys;

  private volatile View view;

  /** Blocks on the disk. */
  public Coordinator(
      Store store,
      LiveSettings settings,
      String runId,
      Surroundings outside,
      Events events,
      Timings timings) {
    this.settings = settings;
    this.events = events;
    Lanes lanes = outside.lanes();
    Dialer dialer = outside.dialer();
    Clock clock = outside.clock();
    owner = new Owner(lanes.coordinator(), clock);
    var disk = new DiskState(settings, store.space(), outside.volume(), clock, owner::wake);
    index = new LogIndex(lanes.index(), settings, events, owner::wake);
    keeper = new StoreKeeper(owner, store, disk, index, lanes.store(), lanes.writer(), events);
    chosen = new ChosenUpstream(keeper.notes, settings, events);
    syncer = new Syncer(keeper, settings, lanes.fsync(), clock, events, timings);
    resharding = new Resharding(owner, events);
    sources = new Sources(owner, dialer, settings, runId, events);

    var counts = new SyncCounts();
    var loops = new Loops(runId, settings, keeper, roster);
    link = new LinkState(owner, keeper, dialer, counts, events);
    feedWatch = new FeedWatch(owner, dialer, link, keeper, loops);
    acknowledger =
        new Acknowledger(owner, settings, link, roster, dialer, syncer, feedWatch, events);
    leaves =
        new Leaves(
            owner, keeper, roster, lanes.read(), events, timings, acknowledger::onLeavesChanged);
    historySwitch =
        new HistorySwitch(
            owner, keeper, lanes.read(), settings, counts, leaves::dropServed, events);

    var resumptions = new Resumptions(owner, dialer, settings, link, events);
    var downloads =
        new Downloads(
            owner,
            lanes.snapshot(),
            keeper,
            settings,
            outside.fanout(),
            resumptions,
            events,
            timings);
    var hunt = new SnapshotHunt(owner, settings, keeper, link, sources, leaves);
    fetcher = new Fetcher(owner, keeper, link, sources, hunt, downloads, settings, events);

    var path =
        new StreamPath(clock, keeper, syncer, outside.fanout(), resharding, outside.streamBuffer());
    var negotiator =
        new Negotiator(keeper, historySwitch, link, sources, fetcher, settings, events);
    returning = new ReturningLeaves(leaves);
    var connector =
        new Connector(
            owner,
            keeper,
            historySwitch,
            link,
            sources,
            negotiator,
            new Doubts(keeper, settings, lanes.read(), events),
            new Backfill(historySwitch, keeper.notes, link, sources, returning, events));
    var feeds = new Feeds(owner, settings, link, path, acknowledger, dialer, events);
    follower = new Follower(owner, link, connector, feeds, sources, keeper.logWatch, loops);
    stalls = new Stalls(owner, path, link, events);
    spread = new Spread(owner, roster, sources, runId);
    lagGauge = new LagGauge(owner, link, keeper, events);

    housekeeper = new Housekeeper(owner, keeper, settings, fetcher::onDiskPressure, events);
    statusReader = new StatusReader(clock, runId, keeper, syncer, counts, fetcher, leaves);
    surveys = owner.coalesce(fetcher::survey);
    view = look(false);
    Optional.ofNullable(settings.current().replicaOf())
        .ifPresent(first -> owner.post(() -> pointAt(first)));
  }

  public void start() {
    settings.afterRewrite(
        () -> {
          chosen.remember();
          keeper.whenNotesSaved().join();
        });
    settings.onChange(
        (old, now) ->
            owner.post(
                () -> {
                  follower.retryNow();
                  fetcher.retryNow();
                  lagGauge.startAgain();
                  leaves.onSettingsChanged();
                  keeper.disk.cleanUpSoon();
                }));
    syncer.start(
        () -> {
          acknowledger.onSynced();
          if (keeper.histories().all().stream().anyMatch(history -> history.log().syncFailed())) {
            owner.wake();
          }
        });
    // Sentinel or the cluster has had its say by now.
    owner.post(
        () -> {
          if (link.upstream() == null) {
            pointAt(null);
            link.onNoUpstream(settings.current());
          }
        });
    owner.start(this::review);
  }

  private void review() {
    sources.dialer.announce(
        AnnouncedVersion.choose(settings.current(), roster.versions(), link.master().server()));
    stalls.review();
    follower.review();
    feedWatch.reviewCatchUp();
    historySwitch.review(link.epoch(), link.ofThisUpstream());
    acknowledger.review();
    View now = look(view.caughtUpOnce());
    view = now;
    leaves.onFetchFailures(fetcher.failures());
    Leaves.Needs needs = leaves.review(now.serve(), now.histories().current());
    fetcher.review(now.histories(), now.serve().store(), needs);
    feedWatch.review(needs.confirmation());
    spread.review(now.serve());
    lagGauge.review();
    housekeeper.review();
    keeper.review();
  }

  private View look(boolean caughtUpBefore) {
    Histories histories = keeper.histories();
    History current = histories.current();
    History incoming = histories.incoming();
    boolean caughtUp =
        (current != null && current.established() && link.hasCaughtUpWithMaster(current))
            || (incoming != null
                && incoming.hold() != null
                && link.hasCaughtUpWithMaster(incoming));
    var serve =
        new ServeView(
            owner.nanos(),
            settings.current(),
            keeper.view(histories),
            historySwitch.isChanging(),
            link.forLeaves(current, feedWatch),
            fetcher.fetchable(current),
            fetcher.lateWhenFetched(),
            resharding.endsAtNanos());
    return new View(
        histories,
        serve,
        link.view(acknowledger.links()),
        caughtUpBefore || caughtUp,
        follower.isMasterOutOfReach());
  }

  /**
   * Names the server to follow, for the operator, Sentinel or the cluster. Completes once the
   * status shows it, or fails with a {@link ConfigException} for an address that cannot be one.
   */
  public CompletableFuture<?> follow(Endpoint upstream) {
    return CompletableFuture.runAsync(
        () -> {
          if (!upstream.equals(link.upstream())) {
            // CONFIG GET, CONFIG REWRITE and the throttle read it there.
            settings.setReplicaOf(upstream);
            events.info("The upstream is now " + upstream);
            pointAt(upstream);
          }
        },
        owner::post);
  }

  private void pointAt(@Nullable Endpoint upstream) {
    follower.follow(upstream);
    chosen.remember();
    view = look(view.caughtUpOnce());
  }

  public Holds holds() {
    return leaves.holds();
  }

  public CompletableFuture<WrittenKeys> writtenKeys(String id, long after, long through) {
    return leaves.writtenKeys(id, after, through);
  }

  public LeafListener leafListener() {
    return returning;
  }

  /** Starts a fetch for the operator, or says why it cannot. */
  public Optional<String> refreshSnapshot(boolean fromMaster) {
    View now = view;
    if (now.link().state() != UpstreamStatus.State.STREAMING) {
      return Optional.of("the link to the master is down");
    }
    if (now.serve().store().holds()) {
      return Optional.of("the wipe guard holds the master's history");
    }
    owner.post(() -> fetcher.onOperatorRequest(fromMaster));
    return Optional.empty();
  }

  /** Starts a fetch, unless one is under way or has just failed. */
  public void refreshSnapshotForArchive() {
    owner.post(fetcher::onArchiveRequest);
  }

  public void addPin(Pins.Pin pin) {
    owner.post(() -> keeper.pins.add(pin));
  }

  /** Completes with whether a history was held. */
  public CompletableFuture<Boolean> acceptHeldHistory() {
    return CompletableFuture.supplyAsync(historySwitch::acceptHeld, owner::post)
        .thenCompose(accepted -> accepted);
  }

  /** The text that {@link #onShard} last got, even before a restart. */
  public String rememberedShard() {
    return keeper.notes.get(SHARD_NOTE);
  }

  /** Takes what {@code cluster-follow} has learned. */
  public void onShard(String toRemember, List<Endpoint> replicas) {
    keeper.notes.set(SHARD_NOTE, toRemember);
    owner.post(() -> sources.candidates.onShardReplicas(replicas));
  }

  /** The text that {@link #onSentinelEpoch} last got, even before a restart. */
  public String rememberedEpoch() {
    return keeper.notes.get(SENTINEL_NOTE);
  }

  public void onSentinelEpoch(String toRemember) {
    keeper.notes.set(SENTINEL_NOTE, toRemember);
  }

  /** Somebody is looking at the candidates for a snapshot, so they are checked now and then. */
  public void onSourcesViewed() {
    surveys.request();
  }

  /** The servers that may answer reads. It may never complete if the upstream changes. */
  public CompletableFuture<ReadTargets> readTargets() {
    return CompletableFuture.supplyAsync(this::findReadTargets, owner::post)
        .thenCompose(found -> found);
  }

  private CompletableFuture<ReadTargets> findReadTargets() {
    History served = keeper.histories().current();
    boolean linkUp = served != null && link.feeds(served);
    // During a hold the leaves have the data that the master has lost.
    if (served != null
        && settings.current().readFrom() == ReadFrom.LEAVES
        && (linkUp || view.serve().store().holds())) {
      return CompletableFuture.completedFuture(
          new ReadTargets(CurrentLeaves.of(roster, served), served.lineage().id(), true, linkUp));
    }
    return link.upstream() == null
        ? CompletableFuture.completedFuture(ReadTargets.UNKNOWN)
        : ReadTargets.ask(link.poller(), link.master(), settings.current(), linkUp);
  }

  /** The last flushes and bursts of deletes, newest first. Any thread. */
  public List<Removal.Timed> removals() {
    History current = keeper.histories().current();
    return current == null ? List.of() : index.removals(current);
  }

  public LagGauge.Sample lag() {
    return lagGauge.read();
  }

  public UpstreamStatus upstreamStatus() {
    return view.link().status(keeper.histories().current(), link.counts);
  }

  public List<LeafStatus> leafStatuses() {
    return roster.statuses();
  }

  public RelayStatus status(
      String version,
      long startedAtMillis,
      long damageFound,
      ThrottleStatus throttle,
      WireStatus wire,
      @Nullable ShardStatus shard) {
    return statusReader.read(view, version, startedAtMillis, damageFound, throttle, wire, shard);
  }

  /** Ends the links and the work under way. The lanes may be closed once this has completed. */
  public CompletableFuture<?> stop() {
    return CompletableFuture.runAsync(
        () -> {
          owner.stop();
          link.epoch().close();
        },
        owner::post);
  }
}
