package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.ForkReason;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.history.SyncCounts;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.peers.MasterFacts;
import dev.psyncrelay.replication.peers.NotContinuedException;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.Poller;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Shortfall;
import dev.psyncrelay.replication.serve.ServeView;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Where the link to the master stands. On the coordinator's thread, unless a member says so. */
public final class LinkState {
  /** A link that is back within this time has cost the leaves nothing. */
  private static final Duration GRACE = Duration.ofSeconds(2);

  /** Links that end at once with nothing must not renew the grace for ever. */
  private static final int EMPTY_STREAMS_OF_AN_OUTAGE = 4;

  /** How long the end of a full sync from a stand-in waits for the link to the master. */
  private static final Duration HANDOVER = Duration.ofSeconds(1);

  private static final Duration LONGEST_FIRST_TRY = Duration.ofSeconds(10);

  /** What the relay is doing about its stream. */
  enum Phase {
    DOWN,
    CONNECTING,
    HANDSHAKE,
    SYNCING,
    /** A link is open, but the last one brought nothing and this one has not yet either. */
    UNPROVEN,
    /** Bytes arrive, but none reach the leaves. */
    BLOCKED,
    STREAMING
  }

  /** Any thread. */
  public final SyncCounts counts;

  private final Owner owner;
  private final StoreKeeper keeper;
  private final Dialer dialer;
  private final Events events;
  private final Problem problem;
  private final Problem stall;

  private @Nullable Endpoint upstream;
  private Epoch epoch;
  private @Nullable Poller poller;
  private Phase phase = Phase.DOWN;
  private volatile @Nullable Feed feed;
  private volatile MasterFacts master = MasterFacts.NONE;
  private List<String> chain = List.of();
  private @Nullable History ofThisUpstream;
  private @Nullable Position sibling;
  private boolean mayHaveStalled;
  private boolean diskStalled;
  private long newHistoriesFromMaster;
  private long catchUpOffset;
  private long lastIoAtMillis;
  private long downSinceAtMillis;
  private long fedUntilNanos;
  private long firstTryEndsNanos;
  private long streamStartedNanos;
  private long handoverDueNanos;
  private long offsetAtStreamStart;
  private int emptyStreams;

  public LinkState(
      Owner owner, StoreKeeper keeper, Dialer dialer, SyncCounts counts, Events events) {
    this.owner = owner;
    this.keeper = keeper;
    this.dialer = dialer;
    this.counts = counts;
    this.events = events;
    problem = new Problem(events);
    stall = new Problem(events);
    epoch = owner.epoch(failure -> {});
    downSinceAtMillis = owner.clock().millis();
    fedUntilNanos = owner.nanos() - GRACE.toNanos();
    firstTryEndsNanos = owner.nanosAfter(LONGEST_FIRST_TRY);
  }

  /** Ends all work that was begun for the upstream before this one. */
  void pointAt(@Nullable Endpoint next) {
    epoch.close();
    epoch = owner.epoch(failure -> {});
    onFeedEnded();
    moveTo(Phase.DOWN, "");
    upstream = next;
    poller = next == null ? null : new Poller(owner, dialer, epoch, Peer.master(next));
    master = MasterFacts.NONE;
    chain = List.of();
    ofThisUpstream = null;
    sibling = null;
    firstTryEndsNanos = owner.nanosAfter(next == null ? Duration.ZERO : LONGEST_FIRST_TRY);
  }

  /** For a relay that starts with no master to dial. */
  public void onNoUpstream(Settings settings) {
    if (settings.sentinelMonitor() != null) {
      report("Waiting for the Sentinels to name the master");
    } else if (settings.clusterFollow() != null) {
      report("Waiting for the cluster to name the master");
    } else {
      report("No upstream is set; use replicaof HOST PORT");
    }
  }

  /** The one way to change the phase. A reason that is not empty is reported as the problem. */
  void moveTo(Phase next, String because) {
    if (phase == Phase.STREAMING && next != Phase.STREAMING) {
      downSinceAtMillis = owner.clock().millis();
      boolean brought =
          followedOffset() != offsetAtStreamStart
              || owner.nanos() - streamStartedNanos > GRACE.toNanos();
      emptyStreams = brought ? 0 : emptyStreams + 1;
      fedUntilNanos = emptyStreams < EMPTY_STREAMS_OF_AN_OUTAGE ? owner.nanos() : fedUntilNanos;
    } else if (phase != Phase.STREAMING && next == Phase.STREAMING) {
      offsetAtStreamStart = followedOffset();
      streamStartedNanos = owner.nanos();
    }
    if (next == Phase.STREAMING) {
      downSinceAtMillis = 0;
      if (!isViaAnother()) {
        problem.clear();
      }
    }
    phase = next;
    report(because);
    owner.wake();
  }

  private long followedOffset() {
    History followed = keeper.histories().followed();
    return followed == null ? 0 : followed.log().lastOffset();
  }

  void report(String because) {
    if (!because.isEmpty()) {
      problem.report(because);
    }
  }

  void warn(String message) {
    events.warn(message);
  }

  /** {@code confirmed} is empty unless the stall is certain. */
  void onStall(String confirmed, boolean suspected, boolean ofDisk) {
    mayHaveStalled = suspected;
    diskStalled = ofDisk;
    if (!confirmed.isEmpty()) {
      downSinceAtMillis = downSinceAtMillis == 0 ? owner.clock().millis() : downSinceAtMillis;
      stall.report(confirmed);
    } else if (!stall.text().isEmpty()) {
      downSinceAtMillis = phase == Phase.STREAMING ? 0 : downSinceAtMillis;
      stall.clear();
      events.info("The stall has ended");
    }
  }

  boolean mayHaveStalled() {
    return mayHaveStalled;
  }

  public void onMasterFacts(MasterFacts facts) {
    master = facts;
  }

  void onChain(List<String> runIds) {
    chain = runIds;
  }

  /** The upstream in force has begun this history, or has agreed to continue it. */
  void onHistory(History history) {
    ofThisUpstream = history;
  }

  void onFeed(Feed next, long upstreamOffset) {
    handoverDueNanos = owner.nanosAfter(phase == Phase.SYNCING ? HANDOVER : Duration.ZERO);
    feed = next;
    ofThisUpstream = next.history();
    chain = next.source().server().chain();
    catchUpOffset = upstreamOffset;
  }

  void onFeedEnded() {
    Feed ended = feed;
    if (ended != null) {
      lastIoAtMillis = ended.source().link().lastIoAtMillis();
      if (phase == Phase.STREAMING) {
        firstTryEndsNanos = owner.nanosAfter(LONGEST_FIRST_TRY);
      }
      feed = null;
      // The next link does this again. Here it gets the outage noted on disk in good time.
      keeper.lateness(ended.history()).fallBehind(ended.history().log().lastOffset());
    }
  }

  /** Ends the link, so that a new one is made. */
  public void reconnect(String because) {
    Optional.ofNullable(feed).ifPresent(open -> open.epoch().fail(because));
  }

  void onFirstTryOver() {
    firstTryEndsNanos = owner.nanos();
  }

  boolean isFirstTryOver() {
    return owner.hasPassed(firstTryEndsNanos);
  }

  /** Null forgets what was known. */
  void onSiblingAhead(@Nullable Position at) {
    sibling = at;
  }

  public void onMasterFork(ServerFacts server, String what, Shortfall shortfall) {
    counts.masterForks.add(shortfall.reason());
    String act =
        server.kind() == ServerKind.RELAY
            ? "The relay above is asked for "
            : "The master forks for ";
    events.info(act + what + ", as " + shortfall.describe());
  }

  void onNewHistoryFromMaster(ServerFacts server, Shortfall shortfall) {
    newHistoriesFromMaster++;
    onMasterFork(server, "a new history", shortfall);
  }

  long newHistoriesFromMaster() {
    return newHistoriesFromMaster;
  }

  /** For a link that asked the master only to continue. */
  void countFork(Throwable failure, String what) {
    if (NotContinuedException.meansFork(failure)) {
      onMasterFork(master.server(), what, new Shortfall(ForkReason.BACKLOG_MOVED, ""));
    }
  }

  /** Ends when the upstream is replaced. */
  public Epoch epoch() {
    return epoch;
  }

  public @Nullable Endpoint upstream() {
    return upstream;
  }

  /** Reads the upstream's INFO, for all parts of the relay. Only while there is an upstream. */
  public Poller poller() {
    return Objects.requireNonNull(poller);
  }

  /** Any thread. */
  public MasterFacts master() {
    return master;
  }

  Phase phase() {
    return phase;
  }

  /** Any thread. */
  @Nullable Feed feed() {
    return feed;
  }

  /** The history that a link is open for, whether or not its bytes get through. */
  public @Nullable History followed() {
    Feed now = feed;
    return now == null ? null : now.history();
  }

  private boolean isViaAnother() {
    Feed now = feed;
    return now != null && !now.isFromMaster();
  }

  public @Nullable History ofThisUpstream() {
    return ofThisUpstream;
  }

  public boolean feeds(History history) {
    return flows() && history.equals(followed());
  }

  private boolean flows() {
    return phase == Phase.STREAMING && stall.text().isEmpty();
  }

  /** Whether the relay has everything that the master itself had when the link came up. */
  public boolean hasCaughtUpWithMaster(History history) {
    return feeds(history) && !isViaAnother() && history.log().lastOffset() >= catchUpOffset;
  }

  /** The link as the decisions about leaves see it. */
  public ServeView.Upstream forLeaves(@Nullable History served, FeedWatch watch) {
    ServeView.Flow flow;
    if (!stall.text().isEmpty()) {
      flow = ServeView.Flow.STALLED;
    } else if (served != null && feeds(served)) {
      flow = ServeView.Flow.FLOWING;
    } else if (!owner.hasPassed(fedUntilNanos, GRACE)) {
      flow = ServeView.Flow.PAUSED;
    } else {
      flow =
          feed == null && phase != Phase.SYNCING && !isFirstTryOver()
              ? ServeView.Flow.CONNECTING
              : ServeView.Flow.CUT_OFF;
    }
    Feed now = feed;
    ServerFacts server = now == null ? ServerFacts.NONE : now.source().server();
    boolean canConfirm =
        server.position() != null
            && (server.kind() == ServerKind.DATABASE || server.passesOnOutages());
    return new ServeView.Upstream(
        flow,
        isSiblingAhead(),
        catchUpOffset,
        canConfirm,
        watch.confirmedAtNanos(),
        watch.deniedAtNanos());
  }

  private boolean isSiblingAhead() {
    History current = keeper.histories().current();
    Position at = sibling;
    return current != null
        && at != null
        && !feeds(current)
        && at.includes(current.lineage().id(), current.log().lastOffset())
        && at.lastOffset() > current.log().lastOffset();
  }

  /** What other threads may know of this state. */
  public LinkView view(int links) {
    Feed now = feed;
    UpstreamStatus.State shown =
        switch (phase) {
          case DOWN -> UpstreamStatus.State.DOWN;
          case CONNECTING -> UpstreamStatus.State.CONNECTING;
          case HANDSHAKE -> UpstreamStatus.State.HANDSHAKE;
          case SYNCING -> UpstreamStatus.State.SYNCING;
          // Whoever sees a replica's link come up expects WAIT and Sentinel to know of it.
          case UNPROVEN, BLOCKED, STREAMING ->
              isViaAnother() && !owner.hasPassed(handoverDueNanos)
                  ? UpstreamStatus.State.SYNCING
                  : UpstreamStatus.State.STREAMING;
        };
    return new LinkView(
        upstream,
        shown,
        stall.text().isEmpty() ? problem.text() : stall.text(),
        stall.text(),
        diskStalled,
        now == null ? null : new LinkView.Open(now, keeper.lateness(now.history()), flows(), links),
        lastIoAtMillis,
        downSinceAtMillis,
        chain,
        isSiblingAhead());
  }
}
