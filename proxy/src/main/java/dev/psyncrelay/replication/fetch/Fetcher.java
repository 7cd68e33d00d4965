package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.FetchReason;
import dev.psyncrelay.monitoring.status.FetchStatus;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.monitoring.status.Tally;
import dev.psyncrelay.replication.follow.FirstSnapshots;
import dev.psyncrelay.replication.follow.LinkState;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.RdbVersions;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.replication.serve.Leaves;
import dev.psyncrelay.replication.serve.SnapshotNeed;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.runtime.Retry;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Runs the fetches that {@link RefreshPolicy} orders, one at a time. */
public final class Fetcher implements FirstSnapshots {
  private static final Backoff RETRY = new Backoff(Duration.ofSeconds(2), Duration.ofMinutes(1));
  private static final Duration BETWEEN_SURVEYS = Duration.ofSeconds(15);

  private final Owner owner;
  private final StoreKeeper keeper;
  private final LinkState link;
  private final Sources sources;
  private final SnapshotHunt hunt;
  private final Downloads downloads;
  private final LiveSettings settings;
  private final Events events;
  private final Problem problem;
  private final Outcomes outcomes = new Outcomes();
  private final Tally<FetchReason> started = new Tally<>(FetchReason.class);
  private final AtomicLong failures = new AtomicLong();

  // Apart, since a fetch that was not allowed to ask the master says nothing about one that is.
  private final Map<Reach, Retry> retries = new EnumMap<>(Reach.class);
  private final Retry inBackground;

  private volatile @Nullable Fetch fetch;
  private @Nullable FetchReason requested;

  /** The operator has asked for the master's own snapshot, and it has not come yet. */
  private boolean masterOnly;

  private long surveyedAtNanos;
  private long lateWhenFetched;

  public Fetcher(
      Owner owner,
      StoreKeeper keeper,
      LinkState link,
      Sources sources,
      SnapshotHunt hunt,
      Downloads downloads,
      LiveSettings settings,
      Events events) {
    this.owner = owner;
    this.keeper = keeper;
    this.link = link;
    this.sources = sources;
    this.hunt = hunt;
    this.downloads = downloads;
    this.settings = settings;
    this.events = events;
    problem = new Problem(events);
    inBackground = new Retry(owner, RETRY);
    surveyedAtNanos = owner.nanos() - BETWEEN_SURVEYS.toNanos();
  }

  public void onOperatorRequest(boolean fromMaster) {
    requested = FetchReason.OPERATOR;
    masterOnly |= fromMaster;
    retryNow();
  }

  public void onDiskPressure() {
    request(FetchReason.DISK_PRESSURE);
  }

  public void onArchiveRequest() {
    request(FetchReason.ARCHIVE);
  }

  /** A fetch under way counts as the answer. */
  private void request(FetchReason reason) {
    if (link.followed() != null
        && requested == null
        && running() == null
        && retry(Reach.ANYONE).isDue()) {
      requested = reason;
      owner.wake();
    }
  }

  /** How many sources and fetches have failed. */
  public long failures() {
    return failures.get();
  }

  /** The log was late up to here when a source was last asked. */
  public long lateWhenFetched() {
    return lateWhenFetched;
  }

  public void retryNow() {
    retries.clear();
    inBackground.reset();
    sources.endRests();
    owner.wake();
  }

  /** The reaches for which a new snapshot is on its way, or would be looked for. */
  public Set<Reach> fetchable(@Nullable History history) {
    return Arrays.stream(Reach.values())
        .filter(reach -> history != null && reach != Reach.NOBODY && canFetch(history, reach))
        .collect(Collectors.toSet());
  }

  private boolean canFetch(History history, Reach reach) {
    Fetch now = running();
    if (now != null && now.history.equals(history)) {
      if (reach == Reach.OWN_LEAVES && now.isAskingRelay()) {
        // The relay that is being asked may be the one that waits for this answer.
        return false;
      }
      if (now.order.reach().includes(reach) && !now.order.isInBackground()) {
        return true;
      }
    }
    return link.feeds(history) && retry(reach).isDue();
  }

  /** The view shows the histories, and the needs are those of the served one's leaves. */
  public void review(Histories histories, StoreView store, Leaves.Needs needs) {
    Fetch now = running();
    History history = now != null ? now.history : link.followed();
    boolean served = history != null && history.equals(histories.current());
    HistoryView seen =
        served
            ? store.current()
            : history != null && history.equals(histories.incoming()) ? store.incoming() : null;
    List<SnapshotNeed> own = served ? needs.snapshots() : List.of();
    if (sources.status().stream().anyMatch(FetchStatus.Source::differs)) {
      // So that the alert ends once the source has been reloaded.
      survey();
    }
    long dueNanos =
        requested != null
            ? owner.nanos()
            : RefreshPolicy.dueNanos(settings.current(), own, owner.nanos());
    if (now != null) {
      // A fetch that began anew would ask the sources that have just failed.
      boolean awaited = !own.isEmpty() || (served && needs.undecided());
      boolean unwanted =
          now.isSearching()
              && now.order.reason() == FetchReason.ON_DEMAND
              && (!awaited || masterOnly);
      Histories latest = keeper.histories();
      if (unwanted
          || !(now.history.equals(latest.current()) || now.history.equals(latest.incoming()))) {
        now.epoch.close();
      } else if (dueNanos - now.dueNanos < 0) {
        now.dueNanos = dueNanos;
        owner.wake();
      }
    } else if (history != null && seen != null) {
      var demand =
          new RefreshPolicy.Demand(
              requested,
              leastTrusted(history),
              own,
              retry(Reach.ANYONE).isDue(),
              inBackground.isDue());
      Order order = RefreshPolicy.decide(seen, demand, settings.current());
      if (order != null) {
        requested = null;
        Fetch next = begin(history, order);
        next.dueNanos = dueNanos;
        next.epoch.run(
            () -> {
              keeper.disk.requireRoomForSnapshot(histories.current());
              hunt.run(next, outcomes);
            });
      }
    }
    if (requested == FetchReason.DISK_PRESSURE) {
      // The room may be back before a fetch can begin. If it is not, the housekeeper asks again.
      requested = null;
    }
  }

  private Origin.Trust leastTrusted(History history) {
    return masterOnly || keeper.notes.doubts(history.lineage())
        ? Origin.Trust.MASTER
        : Origin.Trust.allowedBy(settings.current());
  }

  @Override
  public CompletableFuture<?> receive(
      History history,
      Source source,
      Origin.Trust least,
      PsyncReply.FullResync start,
      CompletableFuture<Payload> payload,
      boolean carriesStream) {
    Optional.ofNullable(running()).ifPresent(old -> old.epoch.close());
    retries.clear();
    Fetch next = begin(history, new Order(FetchReason.NEW_HISTORY, Reach.ANYONE, least, 0, ""));
    var installed = new CompletableFuture<Boolean>();
    next.epoch.own(() -> installed.completeExceptionally(new IOException("the fetch has ended")));
    Epoch turn =
        next.epoch.child(
            failure -> {
              outcomes.onSourceFailed(source.peer(), failure);
              if (source.peer().isMaster()) {
                next.epoch.fail(new SnapshotHunt.AllFailedException());
              } else {
                // The next fetch may begin at once: it can go to another kind of server.
                sources.onFailedSave(source, failure);
                next.epoch.close();
              }
            });
    turn.own(source.link());
    next.moveTo(Fetch.State.ASKING, source);
    outcomes.onAsking(next, source);
    History current = keeper.histories().current();
    int newestRdbVersion =
        source.peer().isMaster()
            ? RdbVersions.UNKNOWN
            : link.master().rdbVersion(current == null ? null : keeper.view(current));
    turn.run(
        () ->
            next.receive(
                turn,
                start,
                payload,
                newestRdbVersion,
                // A stream that was to follow on that link needs a new one, and need not wait.
                () -> installed.completeExceptionally(new IOException("its link was cut")),
                () -> {
                  if (carriesStream) {
                    turn.disown(source.link());
                  }
                  installed.complete(true);
                  outcomes.onInstalled(next);
                }));
    return installed;
  }

  private Fetch begin(History history, Order order) {
    Epoch epoch = link.epoch().child(failure -> onFailed(order, failure));
    epoch.own(keeper.disk::cleanUpSoon);
    var next = new Fetch(owner, epoch, history, order, sources, downloads);
    fetch = next;
    return next;
  }

  private void onFailed(Order order, Throwable failure) {
    // The operator hears of the failure, and may ask again.
    masterOnly &= requested != null;
    (order.isInBackground() ? inBackground : retry(order.reach())).onFailure();
    boolean expected =
        failure instanceof SnapshotHunt.NobodyFitException && order.reach() != Reach.ANYONE;
    if (!expected && !(failure instanceof SnapshotHunt.AllFailedException)) {
      failures.incrementAndGet();
      problem.report("Cannot get a snapshot: " + Failures.describe(failure));
    }
  }

  /** Checks the candidates for the status page, unless that was done a moment ago. */
  public void survey() {
    History history = link.followed();
    if (history != null
        && running() == null
        && owner.nanos() - surveyedAtNanos >= BETWEEN_SURVEYS.toNanos()) {
      surveyedAtNanos = owner.nanos();
      hunt.survey(
          link.epoch().child(failure -> {}), history, Origin.Trust.allowedBy(settings.current()));
    }
  }

  private @Nullable Fetch running() {
    Fetch now = fetch;
    return now == null || now.epoch.isOver() ? null : now;
  }

  private Retry retry(Reach reach) {
    return retries.computeIfAbsent(reach, unused -> new Retry(owner, RETRY));
  }

  /** Any thread. */
  public FetchStatus status() {
    Fetch now = running();
    History current = keeper.histories().current();
    return new FetchStatus(
        now == null ? null : now.status(),
        started.counts(),
        failures.get(),
        downloads.resumes(),
        link.counts.masterForks.counts(),
        problem.text(),
        current != null && keeper.notes.doubts(current.lineage()),
        sources.status());
  }

  private final class Outcomes implements SnapshotHunt.Listener {
    @Override
    public void onAsking(Fetch now, Source source) {
      started.add(now.order.reason());
      lateWhenFetched = keeper.view(now.history).hazards().lateThrough();
      events.info("Fetching a snapshot from " + source.peer() + " (" + now.order.describe() + ")");
    }

    @Override
    public void onSourceFailed(Peer source, Throwable failure) {
      failures.incrementAndGet();
      problem.report("Cannot get a snapshot from " + source + ": " + Failures.describe(failure));
    }

    @Override
    public void onInstalled(Fetch done) {
      if (masterOnly && requested == null && done.order.least() == Origin.Trust.MASTER) {
        masterOnly = false;
        keeper.notes.dropDoubts();
      }
      problem.clear();
      retries.clear();
      inBackground.reset();
      done.epoch.close();
    }
  }
}
