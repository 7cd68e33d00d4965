package dev.psyncrelay.replication.peers;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** Lists the servers that might stand in for the master. */
public final class Candidates {
  private final Dialer dialer;
  private final LiveSettings settings;
  private List<Endpoint> shardReplicas = List.of();

  Candidates(Dialer dialer, LiveSettings settings) {
    this.dialer = dialer;
    this.settings = settings;
  }

  /** The cluster knows the names that its nodes announce, and the master's INFO does not. */
  public void onShardReplicas(List<Endpoint> replicas) {
    shardReplicas = replicas;
  }

  public boolean hasSiblings() {
    return !settings.current().siblings().isEmpty();
  }

  /** A name may stand for several relays, so it is looked up each time. */
  public CompletableFuture<List<Peer>> siblings() {
    List<CompletableFuture<List<Endpoint>>> names =
        settings.current().siblings().stream().map(dialer::resolve).toList();
    return CompletableFuture.allOf(names.toArray(CompletableFuture<?>[]::new))
        .thenApply(
            all ->
                names.stream()
                    .flatMap(name -> name.join().stream())
                    .distinct()
                    .map(address -> new Peer(Peer.Kind.SIBLING, address))
                    .toList());
  }

  /** The named sources, the siblings and the master's replicas. */
  public List<Peer> onMastersSide(List<Peer> siblings, MasterFacts master) {
    Settings now = settings.current();
    var peers = new ArrayList<Peer>();
    now.snapshotSources().forEach(source -> peers.add(new Peer(Peer.Kind.NAMED, source)));
    peers.addAll(siblings);
    // The replicas of a relay above are leaves.
    if (now.discoversReplicas() && master.server().kind() == ServerKind.DATABASE) {
      var self =
          new Endpoint(
              now.announceIp().isEmpty() ? master.relayHost() : now.announceIp(),
              now.announcePort());
      Stream.concat(shardReplicas.stream(), master.replicas().stream())
          .filter(replica -> !replica.equals(self))
          .forEach(replica -> peers.add(new Peer(Peer.Kind.REPLICA, replica)));
    }
    return peers;
  }

  /** The upstream, if it is a relay that may be asked for a snapshot before its own master is. */
  public List<Peer> relayAbove(Endpoint upstream, MasterFacts master) {
    Settings now = settings.current();
    return master.server().kind() == ServerKind.RELAY
            && (now.snapshotSources().isEmpty() || now.snapshotSourceFallback())
        ? List.of(new Peer(Peer.Kind.RELAY_ABOVE, upstream))
        : List.of();
  }
}
