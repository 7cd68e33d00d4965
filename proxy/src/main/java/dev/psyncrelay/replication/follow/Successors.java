package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.peers.Fitness;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * While the master is out of reach, looks whether one of its replicas has been promoted. It only
 * tells the operator, since a promoted replica need not be the one that the applications use.
 */
final class Successors {
  private static final Duration BETWEEN_LOOKS = Duration.ofSeconds(5);
  private static final int MAX_ASKED = 8;

  private final Owner owner;
  private final LinkState state;
  private final Sources sources;
  private final Set<Peer> promoted = new LinkedHashSet<>();
  private @Nullable Epoch looking;
  private long lookedAtNanos;

  Successors(Owner owner, LinkState state, Sources sources) {
    this.owner = owner;
    this.state = state;
    this.sources = sources;
  }

  /** For a master that answers again, or another one. */
  void forget() {
    promoted.clear();
    if (looking != null) {
      looking.close();
      looking = null;
    }
  }

  /** What to add to the link's problem. Empty unless a replica is known to have been promoted. */
  String advice() {
    return promoted.stream()
        .findFirst()
        .map(
            peer ->
                ". Its replica %s has been promoted; to follow that, run REPLICAOF %s %d"
                    .formatted(peer, peer.endpoint().host(), peer.endpoint().port()))
        .orElse("");
  }

  void onMasterOutOfReach() {
    Position master = state.master().server().position();
    if (master == null || (looking != null && !owner.hasPassed(lookedAtNanos, BETWEEN_LOOKS))) {
      return;
    }
    lookedAtNanos = owner.nanos();
    if (looking == null) {
      // Most outages are over before a first look would be worth its connections.
      looking = state.epoch().child(failure -> {});
      return;
    }
    Epoch parent = looking;
    sources.candidates.onMastersSide(List.of(), state.master()).stream()
        .limit(MAX_ASKED)
        .forEach(peer -> ask(parent, peer, master.id()));
  }

  private void ask(Epoch parent, Peer peer, String masterId) {
    Epoch epoch =
        parent.child(
            failure -> {
              promoted.remove(peer);
              sources.onJudged(peer, Fitness.unfit(Failures.describe(failure)));
            });
    epoch.then(
        sources.dialer.dial(peer),
        link ->
            epoch.then(
                link.info(),
                server -> {
                  epoch.close();
                  judge(peer, server, masterId);
                }));
  }

  private void judge(Peer peer, ServerFacts server, String masterId) {
    Position at = server.position();
    if (at != null && !at.isReplica() && at.previousId().equals(masterId)) {
      promoted.add(peer);
      sources.onJudged(peer, Fitness.unfit("it has been promoted to a master"));
      return;
    }
    promoted.remove(peer);
    if (at != null && !at.id().equals(masterId)) {
      sources.onJudged(peer, Fitness.unfit("it follows another history"));
    } else if (at != null && at.isReplica() && !server.isLinkUp()) {
      sources.onJudged(peer, Fitness.unfit("its own link is down"));
    }
  }
}
