package dev.psyncrelay.replication.serve;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.store.History;
import java.util.List;

/** Picks the leaves that may answer reads. On the coordinator's thread. */
public final class CurrentLeaves {
  /** Under an idle master a hung leaf has no lag, but it stops acknowledging. */
  private static final long LONGEST_SILENCE_MILLIS = 3000;

  private CurrentLeaves() {}

  /**
   * A leaf that answers reads learns the passwords of clients. So its user must be trusted as a
   * source, and it is dialled where it came from, whatever address it announced.
   */
  public static List<Peer> of(LeafRoster roster, History served) {
    return roster
        .all()
        .filter(leaf -> leaf.isOnlineIn(served) && isCurrent(leaf.progress.status("")))
        .map(leaf -> leaf.request)
        .filter(request -> request.isReplica() && request.kind() == LeafKind.SERVER)
        .filter(request -> request.connection().mayBeSource())
        .map(
            request ->
                new Peer(
                    Peer.Kind.LEAF,
                    new Endpoint(request.connection().address(), request.port()),
                    request.connection().tls()))
        .distinct()
        .toList();
  }

  private static boolean isCurrent(LeafStatus leaf) {
    return leaf.keepsUp() && leaf.silentMillis() < LONGEST_SILENCE_MILLIS;
  }
}
