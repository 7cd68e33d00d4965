package dev.psyncrelay.replication.peers;

import dev.psyncrelay.monitoring.status.ForkReason;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Goes through the candidates, a few at a time, and gives one fit server after another a turn. */
public final class SourceSearch {
  static final int BATCH = 8;

  /** How long a fit server waits for those whose turn it would be first. */
  private static final Duration WAIT_FOR_EARLIER = Duration.ofMillis(200);

  /** Thousands of leaves that hang must not keep a fetch from the master for ever. */
  private static final int MAX_SLOW_BATCHES = 4;

  private static final Duration SLOW = Duration.ofSeconds(2);
  private static final int MAX_NOTES = 4;

  /** What to do with the servers that are found. */
  public interface Asker {
    /** The source's link belongs to the turn. If that fails, the next server gets one. */
    void ask(Epoch turn, Source source) throws IOException;

    /** May fail the search's epoch, which ends the search. */
    void onFailure(Source source, Throwable failure);

    void onNoneLeft() throws IOException;

    /** {@code server} is null if it did not answer. */
    default void onJudged(Peer peer, @Nullable ServerFacts server, Fitness fitness) {}
  }

  private final Epoch epoch;
  private final Owner owner;
  private final Sources sources;
  private final Function<Peer, Probe> prober;
  private final boolean makesFork;
  private final Deque<Peer> unasked;
  private final Deque<Peer> strained = new ArrayDeque<>();
  private final List<String> notes = new ArrayList<>();
  private ForkReason shortfall;
  private int slowBatches;

  SourceSearch(
      Epoch epoch,
      Owner owner,
      Sources sources,
      List<Peer> peers,
      boolean someRest,
      Want want,
      @Nullable Poller master) {
    this.epoch = epoch;
    this.owner = owner;
    this.sources = sources;
    prober = peer -> new Probe(epoch, owner, sources, peer, want, master);
    makesFork = want instanceof Want.FreshSnapshot;
    unasked = new ArrayDeque<>(peers);
    shortfall =
        someRest
            ? ForkReason.ALL_FAILED
            : peers.isEmpty() ? ForkReason.NO_CANDIDATE : ForkReason.NONE_FIT;
  }

  /** Judges the first few for the status page, and then ends the epoch. */
  public void survey() {
    List<Probe> probes = unasked.stream().limit(BATCH).map(prober).toList();
    epoch.when(() -> probes.stream().allMatch(probe -> probe.fitness() != null), epoch::close);
  }

  public void run(Asker asker) {
    boolean lastResort = unasked.isEmpty() || slowBatches >= MAX_SLOW_BATCHES;
    Deque<Peer> queue = lastResort ? strained : unasked;
    if (epoch.isOver() || queue.isEmpty()) {
      epoch.run(asker::onNoneLeft);
      return;
    }
    List<Probe> batch = takeBatch(queue).stream().map(prober).toList();
    Predicate<Probe> willDo =
        probe -> {
          Fitness fitness = probe.fitness();
          return fitness != null
              && (lastResort ? fitness.willDo() : fitness.grade() == Fitness.Grade.FIT);
        };
    long startedNanos = owner.nanos();
    epoch.when(
        () -> isDecided(batch, willDo, startedNanos),
        () -> {
          Probe best = batch.stream().filter(willDo).findFirst().orElse(null);
          Source source = best == null ? null : best.take();
          putBack(batch, best, queue, willDo, asker);
          if (source == null) {
            slowBatches += owner.hasPassed(startedNanos, SLOW) ? 1 : 0;
            run(asker);
          } else {
            giveTurn(source, asker);
          }
        });
  }

  private void giveTurn(Source source, Asker asker) {
    Peer peer = source.peer();
    sources.onChosen(peer);
    Epoch turn =
        epoch.child(
            failure -> {
              note(peer, Failures.describe(failure));
              if (failure instanceof NotNowException && peer.kind() != Peer.Kind.NAMED) {
                sources.onJudged(peer, Fitness.unfit(Failures.describe(failure)));
              } else {
                shortfall = ForkReason.ALL_FAILED;
                if (!makesFork) {
                  sources.onFailure(peer, failure);
                } else if (sources.onFailedSave(source, failure)) {
                  List.of(unasked, strained)
                      .forEach(rest -> rest.removeIf(other -> other.kind() == peer.kind()));
                }
                asker.onFailure(source, failure);
              }
              run(asker);
            });
    turn.own(source.link());
    turn.run(() -> asker.ask(turn, source));
  }

  private static List<Peer> takeBatch(Deque<Peer> queue) {
    Peer.Kind kind = queue.element().kind();
    var batch = new ArrayList<Peer>();
    while (!queue.isEmpty()
        && queue.element().kind() == kind
        && batch.size() < (kind == Peer.Kind.NAMED ? 1 : BATCH)) {
      batch.add(queue.remove());
    }
    return batch;
  }

  private boolean isDecided(List<Probe> batch, Predicate<Probe> willDo, long startedNanos) {
    for (Probe probe : batch) {
      if (probe.fitness() == null) {
        return batch.stream().anyMatch(willDo) && owner.hasPassed(startedNanos, WAIT_FOR_EARLIER);
      }
      if (willDo.test(probe)) {
        return true;
      }
    }
    return true;
  }

  private void putBack(
      List<Probe> batch,
      @Nullable Probe chosen,
      Deque<Peer> queue,
      Predicate<Probe> willDo,
      Asker asker) {
    for (int i = batch.size() - 1; i >= 0; i--) {
      Probe probe = batch.get(i);
      probe.close();
      Fitness fitness = probe.fitness();
      if (fitness != null) {
        asker.onJudged(probe.peer, probe.server(), fitness);
      }
      if (probe.equals(chosen)) {
        continue;
      }
      if (fitness == null || willDo.test(probe)) {
        queue.addFirst(probe.peer);
      } else if (fitness.willDo()) {
        strained.add(probe.peer);
      } else {
        note(probe.peer, fitness.why());
      }
    }
  }

  private void note(Peer peer, String why) {
    if (notes.size() < MAX_NOTES) {
      notes.add(peer + ": " + why);
    }
  }

  /** Why nobody has done so far. */
  public Shortfall shortfall() {
    return new Shortfall(shortfall, String.join("; ", notes));
  }
}
