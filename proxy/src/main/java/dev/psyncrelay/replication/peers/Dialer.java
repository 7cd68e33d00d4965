package dev.psyncrelay.replication.peers;

import dev.psyncrelay.config.Endpoint;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Opens connections. No method blocks. */
public interface Dialer {
  /** Looks the name up afresh, connects, signs in and greets as a replica. */
  CompletableFuture<PeerLink> dial(Peer peer);

  /** Sets the release that new links announce; empty for none. */
  void announce(String version);

  /** The addresses behind a name; none if it does not resolve. */
  CompletableFuture<List<Endpoint>> resolve(Endpoint name);
}
