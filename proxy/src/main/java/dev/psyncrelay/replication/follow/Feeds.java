package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.history.Lateness;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.peers.Poller;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogWriter;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;

/** Starts the one stream that may flow at a time, and watches over it. */
public final class Feeds {
  private final Owner owner;
  private final LiveSettings settings;
  private final LinkState state;
  private final StreamPath path;
  private final Acknowledger acknowledger;
  private final Dialer dialer;
  private final Events events;

  private CompletableFuture<String> lastEnded = CompletableFuture.completedFuture("");

  /** The last link went silent or could not be stored, so a new one is not believed at once. */
  private boolean needsProof;

  public Feeds(
      Owner owner,
      LiveSettings settings,
      LinkState state,
      StreamPath path,
      Acknowledger acknowledger,
      Dialer dialer,
      Events events) {
    this.owner = owner;
    this.settings = settings;
    this.state = state;
    this.path = path;
    this.acknowledger = acknowledger;
    this.dialer = dialer;
    this.events = events;
  }

  /** Told how a stream fares. */
  interface Listener {
    void onStarted();

    void onLost(Feed feed, Throwable failure);
  }

  void onNewUpstream() {
    needsProof = false;
  }

  /** Completes once the last stream can append nothing more. */
  CompletableFuture<String> whenIdle() {
    return lastEnded;
  }

  /**
   * Lets the link's stream flow. The outcome's offset was read no earlier than {@code
   * askedAtMillis}.
   */
  void start(Negotiator.Outcome outcome, long askedAtMillis, Listener listener) {
    outcome
        .epoch()
        .then(
            path.keeper().openWriter(outcome.epoch(), outcome.history()),
            writer -> flow(outcome, writer, 0, askedAtMillis, listener));
  }

  /** Moves to a link whose stream begins after {@code linkOffset}, which the log has reached. */
  void takeOver(
      Epoch attempt,
      Feed old,
      Source master,
      long linkOffset,
      long askedAtMillis,
      Listener listener) {
    old.epoch().close();
    attempt.own(
        () -> {
          if (old.equals(state.feed())) {
            end("");
          }
        });
    History history = old.history();
    var outcome =
        new Negotiator.Outcome(attempt, master, history, AckSender.Mode.OFFSETS, linkOffset);
    attempt.then(
        lastEnded,
        because ->
            attempt.then(
                path.keeper().openWriter(attempt, history),
                writer ->
                    flow(
                        outcome,
                        writer,
                        history.log().lastOffset() - linkOffset,
                        askedAtMillis,
                        listener)));
  }

  private void flow(
      Negotiator.Outcome outcome,
      LogWriter writer,
      long bytesToSkip,
      long askedAtMillis,
      Listener listener) {
    History history = outcome.history();
    Source source = outcome.source();
    long firstOffset = history.log().lastOffset();
    Lateness lateness = path.keeper().lateness(history);
    lateness.fallBehind(firstOffset);
    // A relay may have fallen behind since its INFO, so it is asked again on the open link's time.
    if (outcome.upstreamOffset() >= 0 && source.server().kind() == ServerKind.DATABASE) {
      lateness.onUpstreamAt(outcome.upstreamOffset(), askedAtMillis);
      lateness.endIfCaughtUp();
    }
    var sink =
        new FeedSink(
            path,
            history,
            outcome.epoch().disown(writer),
            bytesToSkip,
            state.counts.receivedBytes,
            acknowledger);
    Epoch epoch = state.epoch().child(failure -> onFailure(failure, listener));
    epoch.own(outcome.epoch().disown(source.link()));
    Poller poller =
        source.peer().isMaster() ? state.poller() : new Poller(owner, dialer, epoch, source.peer());
    state.onFeed(
        new Feed(
            epoch,
            source,
            poller,
            history,
            sink,
            new AckSender(source.link(), outcome.mode()),
            firstOffset,
            owner.nanos()),
        outcome.upstreamOffset());
    lastEnded = sink.ended;
    epoch.then(sink.ended, epoch::fail);
    events.info(
        "Streaming from "
            + source.peer()
            + (source.peer().isMaster() ? "" : ", in place of the master,")
            + " after offset "
            + firstOffset);
    state.moveTo(needsProof ? LinkState.Phase.UNPROVEN : LinkState.Phase.STREAMING, "");
    source.link().stream(sink);
    listener.onStarted();
  }

  private void onFailure(Throwable failure, Listener listener) {
    Feed feed = Objects.requireNonNull(state.feed());
    Position at = feed.source().server().position();
    // A master PINGs, but a replica that is cut off or in a loop accepts a link and says nothing.
    boolean mayBeCutOff = at == null || at.isReplica();
    needsProof |=
        feed.sink().hasFailed()
            || (feed.sink().wasSilenced() && mayBeCutOff)
            || state.phase() == LinkState.Phase.BLOCKED;
    end("Lost the link to " + feed.source().peer() + ": " + Failures.describe(failure));
    listener.onLost(feed, failure);
  }

  private void end(String because) {
    state.onFeedEnded();
    state.moveTo(LinkState.Phase.DOWN, because);
  }

  void review() {
    Feed feed = state.feed();
    // While the relay itself stands still, the master's silence means nothing.
    if (feed == null || feed.epoch().isOver() || state.mayHaveStalled()) {
      return;
    }
    Duration timeout = settings.current().replTimeout();
    if (feed.history().log().syncFailed()) {
      feed.epoch().fail("an fsync of the log failed");
    } else if (feed.history().log().flushFailed()) {
      feed.sink().onFlushFailed();
      feed.epoch().fail("cannot write the log");
    } else if (!feed.sink().isWaitingForDisk(Duration.ZERO)
        && owner.hasPassed(feed.sink().activeAtNanos(), timeout)) {
      feed.sink().onSilence();
      feed.epoch().fail("it sent nothing for " + timeout.toSeconds() + " s");
    } else {
      needsProof =
          needsProof && !path.keeper().logWatch.hasReached(feed.history(), feed.firstOffset() + 1);
      String blockage = feed.sink().blockage(timeout);
      LinkState.Phase phase =
          !blockage.isEmpty()
              ? LinkState.Phase.BLOCKED
              : needsProof ? LinkState.Phase.UNPROVEN : LinkState.Phase.STREAMING;
      if (phase != state.phase()) {
        state.moveTo(phase, blockage);
      }
    }
  }
}
