package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.history.Lateness;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.peers.Poller;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Asks the server that sends the stream what the stream itself cannot tell. */
public final class FeedWatch {
  private static final Duration BETWEEN_URGENT = Duration.ofMillis(250);
  private static final Duration QUIET = Duration.ofMillis(100);
  private static final Duration BETWEEN_SHUTDOWN_CHECKS = Duration.ofSeconds(1);

  /** A little more than a master's default PING period. */
  private static final Duration SUSPECT_SILENCE = Duration.ofSeconds(12);

  private static final Duration BETWEEN_LOOP_CHECKS = Duration.ofSeconds(5);

  /** The master is stopping, and waits for acknowledgements that will not come. */
  static final class StoppingException extends IOException {
    private static final long serialVersionUID = 1;

    StoppingException() {
      super("it is shutting down, and there is no leaf for it to wait for");
    }
  }

  private final Owner owner;
  private final Dialer dialer;
  private final LinkState state;
  private final StoreKeeper keeper;
  private final Loops loops;

  private @Nullable Epoch asking;
  private long askedAtNanos;
  private long confirmedAtNanos;
  private long deniedAtNanos;
  private boolean shutdownSuspected;

  /** Since when the relay has waited to be told how far it is behind. */
  private @Nullable Long unmeasuredSinceNanos;

  public FeedWatch(Owner owner, Dialer dialer, LinkState state, StoreKeeper keeper, Loops loops) {
    this.owner = owner;
    this.dialer = dialer;
    this.state = state;
    this.keeper = keeper;
    this.loops = loops;
    askedAtNanos = confirmedAtNanos = deniedAtNanos = owner.nanos() - SUSPECT_SILENCE.toNanos();
  }

  /** The master was alive then, and the log has all that it had. */
  long confirmedAtNanos() {
    return confirmedAtNanos;
  }

  /** The upstream said then that it was cut off, or had gone on to another history. */
  long deniedAtNanos() {
    return deniedAtNanos;
  }

  void lookForShutdown() {
    shutdownSuspected = true;
    owner.wake();
  }

  /** Ends a catch-up that is over. Call it before the review's view is made. */
  public void reviewCatchUp() {
    Feed feed = state.feed();
    if (feed == null || feed.epoch().isOver() || !needsMeasuring(feed)) {
      unmeasuredSinceNanos = null;
      return;
    }
    if (unmeasuredSinceNanos == null
        || state.phase() == LinkState.Phase.BLOCKED
        || state.mayHaveStalled()) {
      unmeasuredSinceNanos = owner.nanos();
    }
    // With a server that does not tell its offset, the catch-up ends when the link falls quiet, or
    // when it has lasted as long as the outage.
    Lateness lateness = keeper.lateness(feed.history());
    if (owner.hasPassed(unmeasuredSinceNanos, Lateness.TOLERATED)
        && (owner.hasPassed(feed.sink().activeAtNanos(), QUIET)
            || owner.hasPassed(unmeasuredSinceNanos, lateness.outage()))) {
      lateness.end();
    }
  }

  /** Whether the log has all that the upstream was known to have, and that is too long ago. */
  private boolean needsMeasuring(Feed feed) {
    Lateness lateness = keeper.lateness(feed.history());
    lateness.endIfCaughtUp();
    return lateness.isBehind()
        && keeper.logWatch.hasReached(feed.history(), lateness.awaitedOffset().orElse(0));
  }

  /** {@code confirm} asks for a sign that the master is alive. */
  public void review(boolean confirm) {
    Feed feed = state.feed();
    if (feed != null
        && !feed.epoch().isOver()
        && (asking == null || asking.isOver())
        && isDue(feed, confirm)) {
      ask(feed, shutdownSuspected, confirm);
      shutdownSuspected = false;
    }
  }

  private boolean isDue(Feed feed, boolean confirm) {
    Position at = feed.source().server().position();
    long silentSince = feed.sink().activeAtNanos();
    boolean newLink = askedAtNanos - feed.startedNanos() < 0;
    return at != null
        && (((confirm || unmeasuredSinceNanos != null)
                && (newLink || owner.hasPassed(askedAtNanos, BETWEEN_URGENT)))
            || (shutdownSuspected && owner.hasPassed(askedAtNanos, BETWEEN_SHUTDOWN_CHECKS))
            || (at.isReplica()
                && owner.hasPassed(silentSince, SUSPECT_SILENCE)
                && owner.hasPassed(askedAtNanos, SUSPECT_SILENCE))
            || (owner.hasPassed(silentSince, BETWEEN_SHUTDOWN_CHECKS)
                && owner.hasPassed(askedAtNanos, BETWEEN_LOOP_CHECKS)
                && loops.mayBeOwnLeaf(feed.source().link())));
  }

  private void ask(Feed feed, boolean aboutShutdown, boolean toConfirm) {
    askedAtNanos = owner.nanos();
    // A check that fails proves nothing, and the stream's own time-out still applies.
    Epoch epoch = feed.epoch().child(failure -> {});
    asking = epoch;
    epoch.then(
        feed.poller().read(),
        reading -> {
          ServerFacts server = reading.server();
          Position at = server.position();
          String loop =
              feed.isFromMaster() ? loops.find(new Source(feed.source().link(), server)) : "";
          state.onChain(server.chain());
          boolean cutOff = at != null && at.isReplica() && !server.isLinkUp();
          boolean sameId = at != null && at.id().equals(feed.history().lineage().id());
          if (at != null && (cutOff || !sameId)) {
            deniedAtNanos = reading.askedAtNanos();
          }
          if (aboutShutdown && server.info().has("shutdown_in_milliseconds")) {
            feed.epoch().fail(new StoppingException());
          } else if (!loop.isEmpty()) {
            feed.epoch().fail(loop);
          } else if (at != null
              && cutOff
              && !server.passesOnOutages()
              && at.lastOffset() <= feed.history().log().lastOffset()) {
            feed.sink().onSilence();
            feed.epoch().fail("it is a replica whose own link is down");
          } else if (at != null && sameId) {
            measure(feed, reading, at);
            epoch.run(
                toConfirm ? () -> confirm(epoch, feed, reading, at.lastOffset()) : epoch::close);
          } else {
            epoch.close();
          }
        });
  }

  private void measure(Feed feed, Poller.Reading reading, Position at) {
    if (unmeasuredSinceNanos != null) {
      unmeasuredSinceNanos = owner.nanos();
      // What a replica gets after its own outage or catch-up is old too.
      if (!reading.server().isCatchingUp() && (!at.isReplica() || reading.server().isLinkUp())) {
        keeper.lateness(feed.history()).onUpstreamAt(at.lastOffset(), reading.askedAtMillis());
      }
    }
  }

  private void confirm(Epoch epoch, Feed feed, Poller.Reading reading, long offset) {
    History history = feed.history();
    Epoch.Action confirmed =
        () ->
            epoch.when(
                () -> keeper.logWatch.hasReached(history, offset),
                () -> {
                  confirmedAtNanos = reading.askedAtNanos();
                  epoch.close();
                });
    if (reading.server().kind() == ServerKind.DATABASE) {
      epoch.run(confirmed);
    } else if (!reading.server().passesOnOutages()) {
      epoch.close();
    } else {
      // A relay's INFO shows its link as up until it times out, so it must ask its own master.
      epoch.then(
          dialer.dial(feed.source().peer()),
          link ->
              epoch.then(
                  link.askForSnapshotOnly()
                      .thenCompose(
                          able ->
                              link.psync(
                                  history.lineage().id(),
                                  history.log().lastOffset() + 1,
                                  List.of(RelayCapabilities.CONFIRM),
                                  () -> {})),
                  reply ->
                      epoch.run(reply instanceof PsyncReply.Continue ? confirmed : epoch::close)));
    }
  }
}
