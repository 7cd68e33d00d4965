package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import dev.psyncrelay.replication.history.Lateness;
import dev.psyncrelay.replication.history.SyncCounts;
import dev.psyncrelay.store.History;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The link's state at the end of a review. Any thread.
 *
 * @param stall why the relay's own disk or threads hold the stream up; empty if they do not
 * @param diskStalled also if only an fsync hangs
 */
public record LinkView(
    @Nullable Endpoint upstream,
    UpstreamStatus.State state,
    String problem,
    String stall,
    boolean diskStalled,
    @Nullable Open open,
    long lastIoAtMillis,
    long downSinceAtMillis,
    List<String> chain,
    boolean siblingAhead) {

  /** A link that is open, whose figures are read as they are now. */
  static final class Open {
    private final Feed feed;
    private final Lateness lateness;
    private final boolean flows;
    private final int links;

    Open(Feed feed, Lateness lateness, boolean flows, int links) {
      this.feed = feed;
      this.lateness = lateness;
      this.flows = flows;
      this.links = links;
    }
  }

  public UpstreamStatus status(@Nullable History served, SyncCounts counts) {
    Feed feed = open == null ? null : open.feed;
    boolean feedsServed = open != null && open.flows && open.feed.history().equals(served);
    return new UpstreamStatus(
        upstream,
        state,
        problem,
        feedsServed,
        open == null || !feedsServed || open.lateness.isBehind(),
        feed == null ? lastIoAtMillis : feed.source().link().lastIoAtMillis(),
        downSinceAtMillis,
        feed == null || !feed.isFromMaster() ? 0 : feed.acks().ackedOffset(),
        open == null ? 0 : open.links,
        counts.receivedBytes.get(),
        counts.fullSyncs.get(),
        counts.partialSyncs.get(),
        counts.rewinds.get(),
        counts.rewoundBytes.get(),
        feed == null || feed.isFromMaster() ? "" : feed.source().peer().toString(),
        chain,
        siblingAhead,
        counts.unrelatedHistories.get());
  }
}
