package dev.psyncrelay.replication.peers;

/** An open link to a server, and what the server has just said of itself. */
public record Source(PeerLink link, ServerFacts server) {
  public Peer peer() {
    return link.peer();
  }

  /** The operator may name the master as a source too. */
  public boolean isMasterItself() {
    Position at = server.position();
    return peer().isMaster() || (at != null && !at.isReplica());
  }
}
