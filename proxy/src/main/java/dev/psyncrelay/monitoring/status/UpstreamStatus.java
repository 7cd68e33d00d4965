package dev.psyncrelay.monitoring.status;

import dev.psyncrelay.config.Endpoint;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The link to the master.
 *
 * @param master null when no upstream is set
 * @param problem why the last attempt failed; empty while the master's own stream flows
 * @param feedsServedHistory whether the stream flows, and into the history that leaves get
 * @param catchingUp what arrives next may be older than its arrival says
 * @param lastIoAtMillis when the master last sent anything; 0 if it never has
 * @param downSinceAtMillis when the stream stopped, or the process started; 0 while streaming
 * @param ackedOffset what the first link last acknowledged
 * @param links open links that the master counts as replicas; above 1 with {@code ack-policy
 *     leaves}
 * @param rewoundBytes stream bytes cut off by all rewinds
 * @param via the server whose stream stands in for the master's; else empty
 * @param chain the start of the run ids of the servers above, nearest first
 * @param unrelatedHistories times that the leaves' data was replaced by an unrelated master's
 */
public record UpstreamStatus(
    @Nullable Endpoint master,
    State state,
    String problem,
    boolean feedsServedHistory,
    boolean catchingUp,
    long lastIoAtMillis,
    long downSinceAtMillis,
    long ackedOffset,
    int links,
    long receivedBytes,
    long fullSyncs,
    long partialSyncs,
    long rewinds,
    long rewoundBytes,
    String via,
    List<String> chain,
    boolean siblingAhead,
    long unrelatedHistories) {

  /** In the order that a link goes through them. */
  public enum State {
    DOWN,
    CONNECTING,
    HANDSHAKE,
    SYNCING,
    STREAMING
  }
}
