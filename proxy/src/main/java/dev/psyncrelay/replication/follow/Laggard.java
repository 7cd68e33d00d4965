package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ServerFacts;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Remembers an upstream that is a replica behind this relay. One that goes on getting writes under
 * an older id has not missed a failover: it has failed back, and is followed as its master would
 * be.
 */
final class Laggard {
  /** Time enough for a replica to be told of a failover that it has missed. */
  private static final Duration FAILOVER_NEWS = Duration.ofSeconds(30);

  private @Nullable Position first;
  private long sinceNanos;

  /** The server's position, as a master's if it has failed back. */
  @Nullable Position positionOf(ServerFacts server, @Nullable HistoryView current, long nowNanos) {
    Position at = server.position();
    if (at == null || first == null || !first.id().equals(at.id()) || !server.isLinkUp()) {
      first = null;
      return at;
    }
    boolean failedBack =
        at.lastOffset() > first.lastOffset()
            && nowNanos - sinceNanos > FAILOVER_NEWS.toNanos()
            && current != null
            && !current.id().equals(at.id());
    return failedBack
        ? new Position(
            false,
            at.id(),
            at.previousId(),
            at.previousIdLastOffset(),
            at.firstOffset(),
            at.lastOffset())
        : at;
  }

  void onPlan(ConnectPlan plan, @Nullable Position at, long nowNanos) {
    if (!plan.equals(ConnectPlan.LAGGARD)) {
      first = null;
    } else if (first == null) {
      first = at;
      sinceNanos = nowNanos;
    }
  }
}
