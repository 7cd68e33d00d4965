package dev.psyncrelay.replication.serve;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.peers.Reach;
import java.util.Set;

/**
 * All that the decisions about leaves may know, as of one review.
 *
 * @param historyChanging no leaf may start while the meaning of an id or an offset is changing
 * @param fetchable whom the relay could now ask for a snapshot of the served history
 * @param lateWhenFetched the log was late up to here when the last snapshot was asked for
 * @param reshardingEndsNanos until then the master is expected to drop more slots
 */
public record ServeView(
    long nowNanos,
    Settings settings,
    StoreView store,
    boolean historyChanging,
    Upstream upstream,
    Set<Reach> fetchable,
    long lateWhenFetched,
    long reshardingEndsNanos) {

  /**
   * The link to the master, as it bears on the served history.
   *
   * @param siblingAhead a sibling is known to have writes that this relay lacks
   * @param catchUpOffset the offset that the upstream had when the link came up
   * @param canConfirm the upstream can be asked how far the master has got
   * @param confirmedAtNanos the master was alive then, and the log has all that it had
   * @param deniedAtNanos the upstream said then that it no longer gets this stream
   */
  public record Upstream(
      Flow flow,
      boolean siblingAhead,
      long catchUpOffset,
      boolean canConfirm,
      long confirmedAtNanos,
      long deniedAtNanos) {}

  /** Whether the master's writes would reach the served history. */
  public enum Flow {
    FLOWING,
    /** The link has only just gone, and leaves need not notice. */
    PAUSED,
    /** The relay has not finished its first try to connect. */
    CONNECTING,
    CUT_OFF,
    /** The relay's own disk or threads hold the stream up. */
    STALLED
  }

  boolean isFed() {
    return upstream.flow == Flow.FLOWING;
  }

  boolean hasPassed(long momentNanos) {
    return nowNanos - momentNanos >= 0;
  }
}
