package dev.psyncrelay.replication.peers;

import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Dials one server and asks it until it can be judged. */
final class Probe {
  private static final Duration FIRST_ANSWER = Duration.ofSeconds(3);
  private static final Duration CATCH_UP = Duration.ofSeconds(10);
  private static final Duration SIBLING_POLL = Duration.ofMillis(200);
  private static final Duration POLL = Duration.ofMillis(50);

  /** A relay that has lost this share of the time to a lack of CPU cannot blame the server. */
  private static final double STARVED = 0.25;

  private static final Duration LONGEST_STARVED = Duration.ofMinutes(2);
  private static final int COUNTS_THAT_DECIDE = 3;

  final Peer peer;
  private final Epoch parent;
  private final Owner owner;
  private final Sources sources;
  private final Want want;
  private final @Nullable Poller master;
  private final long createdNanos;
  private Epoch epoch;
  private long dialledNanos;
  private long lostBeforeNanos;

  /** When a sibling was last seen to be getting its first snapshot. */
  private @Nullable Long syncingAtNanos;

  private int miscounts;
  private int fits;
  private @Nullable Fitness fitness;
  private @Nullable Source answer;

  Probe(Epoch parent, Owner owner, Sources sources, Peer peer, Want want, @Nullable Poller master) {
    this.parent = parent;
    this.peer = peer;
    this.owner = owner;
    this.sources = sources;
    this.want = want;
    this.master = master;
    createdNanos = owner.nanos();
    epoch = dial();
  }

  private Epoch dial() {
    answer = null;
    dialledNanos = owner.nanos();
    lostBeforeNanos = owner.lostNanos();
    Epoch attempt = parent.child(this::onFailure);
    attempt.then(sources.dialer.dial(peer), this::read);
    awaitFirstAnswer(attempt);
    return attempt;
  }

  /** In short steps, whose lateness shows whether this process gets any CPU. */
  private void awaitFirstAnswer(Epoch attempt) {
    attempt.after(
        POLL,
        () -> {
          if (answer != null) {
            return;
          }
          if (peer.kind() != Peer.Kind.NAMED && isSlow() && !isStarved()) {
            throw new IOException("it does not answer");
          }
          awaitFirstAnswer(attempt);
        });
  }

  private boolean isSlow() {
    return owner.nanos() - dialledNanos >= FIRST_ANSWER.toNanos();
  }

  private boolean isStarved() {
    long now = owner.nanos();
    return owner.lostNanos() - lostBeforeNanos > (now - dialledNanos) * STARVED
        && now - createdNanos < LONGEST_STARVED.toNanos();
  }

  private void read(PeerLink link) {
    epoch.then(
        link.info()
            .thenCompose(
                server ->
                    server.hasEvicted()
                        ? server.withSetting(link, ServerFacts.IGNORES_MAXMEMORY)
                        : CompletableFuture.completedFuture(server)),
        server -> {
          answer = new Source(link, server);
          Fitness found =
              sources.noteIfSelf(peer, server)
                  ? Fitness.unfit("it is this relay")
                  : Judge.judge(want, peer, server);
          if (!server.hasRunId(sources.runId) && waitsFor(server)) {
            epoch.after(SIBLING_POLL, () -> read(link));
          } else if (master != null && found.willDo() && Judge.needsCount(want, server)) {
            epoch.then(
                master.read(),
                reading ->
                    onCounted(link, found, Judge.byKeyCounts(peer, server, reading.server())),
                unreachable -> onJudged(link, Judge.UNCOUNTED));
          } else {
            onJudged(link, found);
          }
        });
  }

  private boolean waitsFor(ServerFacts sibling) {
    boolean goesFirst = Judge.goesFirst(want, peer, sibling, sources.runId);
    if (goesFirst && sibling.isGettingFirstSnapshot()) {
      syncingAtNanos = owner.nanos();
    }
    // Its link shows as up only a moment after its snapshot is in.
    return (goesFirst || (syncingAtNanos != null && !sibling.isLinkUp())) && hasTimeToCatchUp();
  }

  private boolean hasTimeToCatchUp() {
    return !owner.hasPassed(syncingAtNanos == null ? dialledNanos : syncingAtNanos, CATCH_UP);
  }

  private void onJudged(PeerLink link, Fitness found) throws IOException {
    if (found.grade() != Fitness.Grade.BEHIND) {
      conclude(found);
    } else if (!hasTimeToCatchUp()) {
      throw new IOException(found.why());
    } else {
      sources.onJudged(peer, found);
      epoch.after(POLL, () -> read(link));
    }
  }

  private void onCounted(PeerLink link, Fitness otherwise, Fitness byCounts) throws IOException {
    if (byCounts.grade() == Fitness.Grade.DIFFERS && ++miscounts < COUNTS_THAT_DECIDE) {
      epoch.after(POLL, () -> read(link));
    } else if (byCounts.willDo() && miscounts > 0 && ++fits < COUNTS_THAT_DECIDE) {
      // More of the stream between the two answers may have hidden the difference this time.
      epoch.after(POLL, () -> read(link));
    } else {
      onJudged(link, byCounts.willDo() ? otherwise : byCounts);
    }
  }

  private void conclude(Fitness found) {
    fitness = found;
    sources.onJudged(peer, found);
  }

  private void onFailure(Throwable failure) {
    if (fitness == null && isSlow() && isStarved()) {
      epoch = dial();
      return;
    }
    conclude(Fitness.unfit(Failures.describe(failure)));
    // A refused connection costs nothing to try again, and the server may only be restarting.
    if (failure instanceof AccessRefusedException || isSlow()) {
      sources.onFailure(peer, failure);
    }
  }

  /** Null until it has been judged. */
  @Nullable Fitness fitness() {
    return fitness;
  }

  /** What the server last said; null if it has not answered. */
  @Nullable ServerFacts server() {
    return answer == null ? null : answer.server();
  }

  /** Only for a server that will do. The caller takes over its link. */
  Source take() {
    Source source = Objects.requireNonNull(answer);
    epoch.disown(source.link());
    return source;
  }

  void close() {
    epoch.close();
  }
}
