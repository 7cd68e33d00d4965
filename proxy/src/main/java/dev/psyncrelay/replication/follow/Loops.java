package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.replication.serve.LeafRoster;
import dev.psyncrelay.store.History;

/** Tells when an upstream gets its own stream from this relay, so that no write would ever come. */
public record Loops(String runId, LiveSettings settings, StoreKeeper keeper, LeafRoster leaves) {

  /** Empty if there is no loop. */
  String find(Source upstream) {
    ServerFacts server = upstream.server();
    if (server.hasRunId(runId)) {
      return "it is this relay itself; point replicaof at the master";
    }
    return server.isAtOrBelow(runId) || isOwnLeaf(upstream)
        ? "it gets its stream from this relay, which makes a loop; point one of the two at the master"
        : "";
  }

  /** Leaves behind a NAT may share the upstream's address, so this alone proves nothing. */
  boolean mayBeOwnLeaf(PeerLink link) {
    return leaves.hasLeafAt(link.remoteHost(), link.peer().endpoint().port());
  }

  private boolean isOwnLeaf(Source upstream) {
    Position at = upstream.server().position();
    History current = keeper.histories().current();
    if (at == null || !at.isReplica() || current == null || !mayBeOwnLeaf(upstream.link())) {
      return false;
    }
    Settings now = settings.current();
    long itsMasterPort = upstream.server().count("master_port");
    return at.lastOffset() <= current.log().lastOffset()
        && (itsMasterPort == now.port()
            || itsMasterPort == now.tlsPort()
            || itsMasterPort == now.announcePort());
  }
}
