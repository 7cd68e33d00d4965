package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.replication.history.LogWatch;
import dev.psyncrelay.replication.peers.AccessRefusedException;
import dev.psyncrelay.replication.peers.MasterFacts;
import dev.psyncrelay.replication.peers.NotContinuedException;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.runtime.Retry;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Keeps a link to the master: connects, and tries again for as long as there is none. */
public final class Follower {
  private static final Backoff RECONNECT =
      new Backoff(Duration.ofMillis(25), Duration.ofSeconds(1));

  /** A full sync that fails costs the master a fork, so it is retried far more slowly. */
  private static final Backoff AFTER_FORK =
      new Backoff(Duration.ofSeconds(1), Duration.ofMinutes(1));

  private static final Duration STEADY = Duration.ofSeconds(1);

  /** Long enough for a master that is shutting down to see that the link has gone. */
  private static final Duration AFTER_SHUTDOWN = Duration.ofSeconds(1);

  private static final int MAX_REFUSED_HANDOVERS = 2;

  /** What the latest attempt has shown of the way to the master. */
  private enum Route {
    UNKNOWN,
    /** The master, or a sibling that has it, answers. */
    OPEN,
    /** Neither this relay nor a sibling gets through, as in an outage. */
    OUT_OF_REACH
  }

  private final Owner owner;
  private final LinkState state;
  private final Connector connector;
  private final Feeds feeds;
  private final Sources sources;
  private final LogWatch logWatch;
  private final Loops loops;
  private final Successors successors;
  private final Retry reconnect;
  private final Retry afterFork;

  private @Nullable Epoch attempt;
  private int refusedHandovers;
  private long forksBeforeAttempt;
  private Route route = Route.UNKNOWN;

  public Follower(
      Owner owner,
      LinkState state,
      Connector connector,
      Feeds feeds,
      Sources sources,
      LogWatch logWatch,
      Loops loops) {
    this.owner = owner;
    this.state = state;
    this.connector = connector;
    this.feeds = feeds;
    this.sources = sources;
    this.logWatch = logWatch;
    this.loops = loops;
    successors = new Successors(owner, state, sources);
    reconnect = new Retry(owner, RECONNECT);
    afterFork = new Retry(owner, AFTER_FORK);
  }

  /** Ends all work for the upstream before this one. */
  public void follow(@Nullable Endpoint upstream) {
    state.pointAt(upstream);
    feeds.onNewUpstream();
    successors.forget();
    reconnect.reset();
    afterFork.reset();
    route = Route.UNKNOWN;
  }

  /** Ends the wait for the next link, but not a link. */
  public void retryNow() {
    reconnect.pause(Duration.ZERO);
    afterFork.pause(Duration.ZERO);
  }

  public boolean isMasterOutOfReach() {
    return route == Route.OUT_OF_REACH;
  }

  public void review() {
    feeds.review();
    Endpoint upstream = state.upstream();
    Feed feed = state.feed();
    if (upstream != null
        && (feed == null || !feed.isFromMaster())
        && (attempt == null || attempt.isOver())
        && reconnect.isDue()
        && afterFork.isDue()) {
      connect(upstream, feed);
    }
  }

  private void connect(Endpoint upstream, @Nullable Feed standIn) {
    var reached = new AtomicBoolean();
    Epoch epoch = state.epoch().child(failure -> onAttemptFailed(upstream, failure, reached.get()));
    attempt = epoch;
    forksBeforeAttempt = state.newHistoriesFromMaster();
    Feeds.Listener listener = listener(epoch, this::retryNow);
    if (standIn != null) {
      greet(
          epoch,
          upstream,
          reached,
          master -> new Handover(owner, epoch, feeds, logWatch, standIn, master, listener).run());
      return;
    }
    state.moveTo(LinkState.Phase.CONNECTING, "");
    connector.whenReady(
        epoch,
        feeds.whenIdle(),
        () -> {
          long askedAtMillis = owner.clock().millis();
          greet(
              epoch,
              upstream,
              reached,
              master ->
                  connector.follow(
                      epoch, master, outcome -> feeds.start(outcome, askedAtMillis, listener)));
        });
  }

  private void greet(
      Epoch epoch, Endpoint upstream, AtomicBoolean reached, Epoch.Step<Source> next) {
    epoch.then(
        sources.dialer.dial(Peer.master(upstream)),
        link -> {
          if (state.feed() == null) {
            state.moveTo(LinkState.Phase.HANDSHAKE, "");
          }
          epoch.then(
              MasterFacts.ask(link),
              facts -> {
                var master = new Source(link, facts.server());
                String loop = loops.find(master);
                if (!loop.isEmpty()) {
                  throw new IOException(loop);
                }
                // A replica whose own link is down is no way to the master.
                Position at = facts.server().position();
                reached.set(at == null || !at.isReplica() || facts.server().isLinkUp());
                successors.forget();
                state.onMasterFacts(facts);
                state.onChain(facts.server().chain());
                if (!reached.get() && state.feed() != null) {
                  throw new IOException(ConnectPlan.CUT_OFF.why());
                }
                next.take(master);
              });
        });
  }

  private Feeds.Listener listener(Epoch epoch, Runnable started) {
    return new Feeds.Listener() {
      @Override
      public void onStarted() {
        epoch.close();
        connector.onStreamFlows();
        refusedHandovers = 0;
        started.run();
      }

      @Override
      public void onLost(Feed feed, Throwable failure) {
        onFeedLost(feed, failure);
      }
    };
  }

  private boolean causedFork() {
    return state.newHistoriesFromMaster() != forksBeforeAttempt;
  }

  private void onAttemptFailed(Endpoint upstream, Throwable failure, boolean reachedMaster) {
    if (!reachedMaster) {
      successors.onMasterOutOfReach();
    }
    String problem =
        "Cannot sync with " + upstream + ": " + Failures.describe(failure) + successors.advice();
    boolean accessRefused = failure instanceof AccessRefusedException;
    boolean refusedHandover = failure instanceof NotContinuedException;
    state.countFork(failure, "a link that it did not continue");
    (causedFork() || refusedHandover ? afterFork : reconnect).onFailure();
    Feed standIn = state.feed();
    if (standIn != null) {
      state.report(problem);
      if (refusedHandover && ++refusedHandovers >= MAX_REFUSED_HANDOVERS) {
        standIn.epoch().fail("the master does not continue from its own offset");
      }
      return;
    }
    state.moveTo(LinkState.Phase.DOWN, problem);
    if ((reachedMaster && !accessRefused) || !sources.candidates.hasSiblings()) {
      onNoStream(reachedMaster || accessRefused);
    } else {
      cover(accessRefused);
    }
  }

  private void cover(boolean masterAnswers) {
    var open = new AtomicBoolean(masterAnswers);
    Epoch epoch = state.epoch().child(failure -> onNoStream(true));
    attempt = epoch;
    Feeds.Listener listener =
        listener(epoch, () -> route = open.get() ? Route.OPEN : Route.OUT_OF_REACH);
    connector.whenReady(
        epoch,
        feeds.whenIdle(),
        () -> {
          long askedAtMillis = owner.clock().millis();
          connector.cover(
              epoch,
              () -> open.set(true),
              outcome -> feeds.start(outcome, askedAtMillis, listener),
              () -> {
                epoch.close();
                onNoStream(open.get());
              });
        });
  }

  private void onNoStream(boolean routeIsOpen) {
    state.moveTo(LinkState.Phase.DOWN, "");
    route = routeIsOpen ? Route.OPEN : Route.OUT_OF_REACH;
    state.onFirstTryOver();
  }

  private void onFeedLost(Feed feed, Throwable failure) {
    if (attempt != null) {
      attempt.close();
    }
    if (!feed.isFromMaster()
        && (!feed.hasAdvanced() || refusedHandovers >= MAX_REFUSED_HANDOVERS)
        && feed.source().server().isLinkUp()) {
      sources.onFailure(feed.source().peer(), failure);
    }
    if (feed.sink().hasFailed()) {
      connector.onStreamBroke();
    }
    boolean established = feed.history().established();
    retryNow();
    if (owner.nanos() - feed.startedNanos() > STEADY.toNanos()) {
      reconnect.reset();
    } else {
      reconnect.onFailure();
    }
    if (established && feed.isFromMaster()) {
      afterFork.reset();
    } else if (!established && causedFork()) {
      afterFork.onFailure();
    }
    if (failure instanceof FeedWatch.StoppingException) {
      reconnect.pause(AFTER_SHUTDOWN);
    }
  }
}
