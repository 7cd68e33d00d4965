package dev.psyncrelay.replication.peers;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.FetchStatus;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.EnumNames;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.runtime.Retry;
import java.time.Duration;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Starts searches for a server that can stand in for the master, and remembers how each did. */
public final class Sources {
  private static final Backoff REST = new Backoff(Duration.ofSeconds(10), Duration.ofMinutes(10));
  private static final int MAX_REMEMBERED = 2048;
  private static final int MAX_SHOWN = 50;
  private static final int MAX_DOUBLINGS = 6;

  private final class Standing {
    final Retry rest = new Retry(owner, REST);
    int hungSaves;
    long lastTurn;
    Fitness fitness = Fitness.unfit("it has not been checked yet");
  }

  public final Candidates candidates;
  public final Dialer dialer;

  private final Owner owner;
  private final LiveSettings settings;
  final String runId;
  private final Events events;
  private final Map<Endpoint, Standing> standings = new LinkedHashMap<>();

  /** Servers of one kind are set up alike, so what ended one's save would end the next one's. */
  private final Map<Peer.Kind, Retry> restingKinds = new EnumMap<>(Peer.Kind.class);

  private final Set<Endpoint> ownAddresses = new HashSet<>();
  private List<Peer> listed = List.of();
  private long turns;
  private volatile List<FetchStatus.Source> shown = List.of();

  public Sources(Owner owner, Dialer dialer, LiveSettings settings, String runId, Events events) {
    this.owner = owner;
    this.dialer = dialer;
    this.settings = settings;
    this.runId = runId;
    this.events = events;
    candidates = new Candidates(dialer, settings);
  }

  /** {@code master} is needed only for a snapshot, whose source's key counts are checked. */
  public SourceSearch search(Epoch epoch, List<Peer> peers, Want want, @Nullable Poller master) {
    List<Peer> distinct = withoutRepeats(peers);
    // The one asked longest ago comes first, which spreads the forks.
    List<Peer> ordered =
        distinct.stream()
            .filter(peer -> !isResting(peer, want))
            .sorted(
                Comparator.comparing(Peer::kind)
                    .thenComparingLong(
                        peer -> peer.kind() == Peer.Kind.NAMED ? 0 : standing(peer).lastTurn))
            .toList();
    return new SourceSearch(
        epoch, owner, this, ordered, distinct.size() > ordered.size(), want, master);
  }

  private List<Peer> withoutRepeats(List<Peer> peers) {
    var seen = new HashSet<>(ownAddresses);
    return peers.stream().filter(peer -> seen.add(peer.endpoint())).toList();
  }

  /**
   * Fails the turn if the peer's save stops getting on before {@code awaited} completes. A peer
   * that was given up on gets twice the time, so that a slow save cannot fail for ever.
   */
  public <T> CompletableFuture<T> watchSave(
      Epoch turn, Peer peer, long expectedBytes, CompletableFuture<T> awaited) {
    Duration patience =
        settings
            .current()
            .replTimeout()
            .multipliedBy(1L << Math.min(standing(peer).hungSaves, MAX_DOUBLINGS));
    SaveWatch.start(
        owner,
        dialer,
        turn.child(
            failure -> {
              standing(peer).hungSaves++;
              turn.fail(failure);
            }),
        peer,
        patience,
        expectedBytes,
        awaited);
    return awaited;
  }

  /** Sets the servers that the status shows. */
  public void list(List<Peer> peers) {
    listed = peers;
    show();
  }

  /** Returns whether the server is this relay itself. */
  boolean noteIfSelf(Peer peer, ServerFacts server) {
    boolean self = server.hasRunId(runId);
    if (self) {
      ownAddresses.add(peer.endpoint());
    }
    return self;
  }

  public void onJudged(Peer peer, Fitness fitness) {
    Standing standing = standing(peer);
    if (fitness.grade() == Fitness.Grade.DIFFERS
        && standing.fitness.grade() != Fitness.Grade.DIFFERS) {
      events.warn(
          "%s differs from the master and is not used for snapshots: %s. Reload it with a full sync"
              .formatted(peer, fitness.why()));
    }
    standing.fitness = fitness;
    show();
  }

  void onChosen(Peer peer) {
    standing(peer).lastTurn = ++turns;
  }

  public void onSuccess(Peer peer) {
    standing(peer).rest.reset();
    restingKinds.remove(peer.kind());
  }

  /** It is left alone for a while, and longer after each failure. */
  public void onFailure(Peer peer, Throwable failure) {
    standing(peer).rest.onFailure();
    onJudged(peer, Fitness.unfit(Failures.describe(failure)));
  }

  /** Returns whether it had been made to fork, so that no other of its kind should be. */
  public boolean onFailedSave(Source source, Throwable failure) {
    onFailure(source.peer(), failure);
    boolean forked =
        source.server().kind() == ServerKind.DATABASE
            && !(failure instanceof NotNowException || failure instanceof AccessRefusedException);
    if (forked) {
      restingKinds
          .computeIfAbsent(source.peer().kind(), kind -> new Retry(owner, REST))
          .onFailure();
    }
    return forked;
  }

  public void endRests() {
    standings.values().forEach(standing -> standing.rest.reset());
    restingKinds.clear();
    ownAddresses.clear();
  }

  private boolean isResting(Peer peer, Want want) {
    Retry rest = standing(peer).rest;
    // Servers that the operator named are spared less, as the fetch has pauses of its own.
    if (peer.kind() == Peer.Kind.NAMED
        || peer.isUpstream()
        || (peer.kind() == Peer.Kind.SIBLING && rest.failures() < 2)) {
      return false;
    }
    Retry ofKind = want instanceof Want.FreshSnapshot ? restingKinds.get(peer.kind()) : null;
    return !rest.isDue() || (ofKind != null && !ofKind.isDue());
  }

  private Standing standing(Peer peer) {
    if (standings.size() > MAX_REMEMBERED) {
      standings.remove(standings.keySet().iterator().next());
    }
    return standings.computeIfAbsent(peer.endpoint(), endpoint -> new Standing());
  }

  private void show() {
    // Those that differ come first, so that the limit never hides one from the alert.
    shown =
        withoutRepeats(listed).stream()
            .map(
                peer -> {
                  Fitness fitness = standing(peer).fitness;
                  return new FetchStatus.Source(
                      peer.toString(),
                      EnumNames.label(peer.kind()),
                      fitness.willDo(),
                      fitness.grade() == Fitness.Grade.DIFFERS,
                      fitness.why());
                })
            .sorted(Comparator.comparing(source -> !source.differs()))
            .limit(MAX_SHOWN)
            .toList();
  }

  /** Any thread. */
  public List<FetchStatus.Source> status() {
    return shown;
  }
}
