package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.history.LogWatch;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Moves the stream from a stand-in to the master. The master's link is opened at the master's
 * present offset, which no backlog is too small for, and the stand-in fills the log up to there.
 */
final class Handover {
  /** With the log this close, the master has little to buffer while the stand-in finishes. */
  private static final Duration CLOSE_BEHIND = Duration.ofSeconds(1);

  private static final Duration NO_PROGRESS = Duration.ofSeconds(10);

  private final Owner owner;
  private final Epoch epoch;
  private final Feeds feeds;
  private final LogWatch logWatch;
  private final Feed feed;
  private final Source master;
  private final Feeds.Listener listener;

  Handover(
      Owner owner,
      Epoch epoch,
      Feeds feeds,
      LogWatch logWatch,
      Feed feed,
      Source master,
      Feeds.Listener listener) {
    this.owner = owner;
    this.epoch = epoch;
    this.feeds = feeds;
    this.logWatch = logWatch;
    this.feed = feed;
    this.master = master;
    this.listener = listener;
  }

  void run() {
    catchUp(master.server().position());
  }

  private void catchUp(@Nullable Position at) {
    if (at == null) {
      join();
    } else if (!at.id().equals(feed.history().lineage().id())) {
      feed.epoch().fail("the master has another history");
    } else {
      long askedNanos = owner.nanos();
      whenLogReaches(
          at.lastOffset(),
          () -> {
            if (owner.hasPassed(askedNanos, CLOSE_BEHIND)) {
              epoch.then(master.link().info(), server -> catchUp(server.position()));
            } else {
              join();
            }
          });
    }
  }

  private void join() {
    History history = feed.history();
    long askedAtMillis = owner.clock().millis();
    long before = history.log().lastOffset();
    Position at = master.server().position();
    epoch.then(
        master.link().joinAtEnd(history.lineage().id(), before),
        offset -> {
          if (offset >= before) {
            whenLogReaches(
                offset, () -> feeds.takeOver(epoch, feed, master, offset, askedAtMillis, listener));
          } else if (at != null && at.isReplica()) {
            throw new IOException(ConnectPlan.LAGGARD.why());
          } else {
            feed.epoch().fail(ConnectPlan.WENT_BACK);
          }
        });
  }

  private void whenLogReaches(long offset, Epoch.Action next) {
    epoch.when(
        () ->
            logWatch.hasReached(feed.history(), offset)
                || owner.hasPassed(feed.sink().activeAtNanos(), NO_PROGRESS),
        () -> {
          if (feed.history().log().lastOffset() >= offset) {
            next.run();
          } else {
            feed.epoch().fail("it has stopped short of the master's offset");
          }
        });
  }
}
