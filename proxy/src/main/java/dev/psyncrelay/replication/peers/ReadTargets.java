package dev.psyncrelay.replication.peers;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.ReadFrom;
import dev.psyncrelay.config.Settings;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * The servers that may spare the master a client's reads. The master lists other relays among its
 * replicas, and only a connection can tell those apart.
 *
 * @param replicationId what a server that holds the master's data has
 * @param linkUp the stream flows, so the upstream does not lead back to this relay
 */
public record ReadTargets(
    List<Peer> servers, String replicationId, boolean masterAnswers, boolean linkUp) {
  public static final ReadTargets UNKNOWN = new ReadTargets(List.of(), "", false, false);

  /** On the coordinator's thread. {@code lastKnown} stands in for a master that does not answer. */
  public static CompletableFuture<ReadTargets> ask(
      Poller master, MasterFacts lastKnown, Settings settings, boolean linkUp) {
    return master
        .read()
        .thenApply(reading -> of(reading.facts(), settings, true, linkUp))
        .exceptionally(failure -> of(lastKnown, settings, false, linkUp));
  }

  private static ReadTargets of(
      MasterFacts master, Settings settings, boolean answers, boolean linkUp) {
    var self =
        new Endpoint(
            settings.announceIp().isEmpty() ? master.relayHost() : settings.announceIp(),
            settings.announcePort());
    // The replicas of a relay above are its leaves, and it decides whether they get reads.
    boolean wanted =
        settings.readFrom() == ReadFrom.REPLICAS && master.server().kind() == ServerKind.DATABASE;
    List<Peer> replicas =
        master.replicas().stream()
            .filter(replica -> wanted && !replica.equals(self))
            .distinct()
            .map(replica -> new Peer(Peer.Kind.REPLICA, replica))
            .toList();
    return new ReadTargets(replicas, master.server().info().text("master_replid"), answers, linkUp);
  }
}
