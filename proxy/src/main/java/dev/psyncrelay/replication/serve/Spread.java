package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Lateness;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.Poller;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.runtime.Retry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Evens out the leaves of siblings that stand behind one address. A relay with more than its share
 * lets a few go, and they resume wherever the address takes them. Nothing tells a relay which
 * address a leaf has dialled, so it stops once those that it lets go keep coming back.
 */
public final class Spread {
  private static final Duration ROUND = Duration.ofSeconds(5);

  /** A rollout moves the leaves anyway, so the imbalance must have lasted this many rounds. */
  private static final int ROUNDS_TO_SETTLE = 3;

  private static final int MOST_AT_ONCE = 4;

  /** Behind an address of two relays, this many returns in a row are one chance in 64. */
  private static final int RETURNS_THAT_END_IT = 6;

  private static final Backoff AFTER_RETURNS =
      new Backoff(Duration.ofMinutes(10), Duration.ofDays(1));

  private final Owner owner;
  private final LeafRoster roster;
  private final Sources sources;
  private final String runId;
  private final Retry retry;

  /** Those that were let go in the last round, and those that have come back since a leaf moved. */
  private final List<String> letGo = new ArrayList<>();

  private final Set<String> returned = new HashSet<>();
  private int returnsInARow;
  private int unevenRounds;
  private @Nullable Epoch round;

  public Spread(Owner owner, LeafRoster roster, Sources sources, String runId) {
    this.owner = owner;
    this.roster = roster;
    this.sources = sources;
    this.runId = runId;
    retry = new Retry(owner, AFTER_RETURNS);
  }

  /** How many leaves to let go, given how many each sibling has that could take them. */
  static int surplus(int own, List<Long> ofSiblings) {
    long all = own + ofSiblings.stream().mapToLong(Long::longValue).sum();
    long share = (all + ofSiblings.size()) / (ofSiblings.size() + 1);
    return (int) Math.min(MOST_AT_ONCE, Math.max(0, own - share));
  }

  public void review(ServeView view) {
    HistoryView history = view.store().current();
    if (history == null
        || !view.isFed()
        || !sources.candidates.hasSiblings()
        || (round != null && !round.isOver())
        || !retry.isDue()) {
      return;
    }
    retry.pause(ROUND);
    if (noteReturns() && servers().count() > 1) {
      Epoch epoch = owner.epoch(failure -> {});
      round = epoch;
      epoch.then(sources.candidates.siblings(), siblings -> ask(epoch, siblings, history));
    }
  }

  /** Returns whether it is worth going on. */
  private boolean noteReturns() {
    Set<String> present = servers().map(leaf -> leaf.name).collect(Collectors.toSet());
    returned.retainAll(present);
    returnsInARow = present.containsAll(letGo) ? returnsInARow + letGo.size() : 0;
    letGo.stream().filter(present::contains).forEach(returned::add);
    letGo.clear();
    if (returnsInARow < RETURNS_THAT_END_IT) {
      return true;
    }
    // One more is tried after each pause, in case the address had not led to the siblings yet.
    returnsInARow = RETURNS_THAT_END_IT - 1;
    retry.onFailure();
    return false;
  }

  private void ask(Epoch epoch, List<Peer> siblings, HistoryView history) {
    List<CompletableFuture<ServerFacts>> answers =
        siblings.stream()
            .map(
                sibling ->
                    new Poller(owner, sources.dialer, epoch, sibling)
                        .read()
                        .thenApply(Poller.Reading::server)
                        .exceptionally(away -> ServerFacts.NONE))
            .toList();
    epoch.then(
        CompletableFuture.allOf(answers.toArray(CompletableFuture<?>[]::new)),
        all -> {
          epoch.close();
          List<Long> counts =
              answers.stream()
                  .map(CompletableFuture::join)
                  .filter(sibling -> canTakeLeaves(sibling, history))
                  .map(sibling -> sibling.count("connected_slaves"))
                  .toList();
          int surplus = surplus((int) servers().count(), counts);
          unevenRounds = surplus == 0 ? 0 : unevenRounds + 1;
          if (unevenRounds >= ROUNDS_TO_SETTLE) {
            release(Math.min(surplus, RETURNS_THAT_END_IT - returnsInARow), history.lastOffset());
          }
        });
  }

  /** Whether a leaf that is current here would resume there. */
  private boolean canTakeLeaves(ServerFacts sibling, HistoryView history) {
    Position at = sibling.position();
    return at != null
        && sibling.kind() == ServerKind.RELAY
        && !sibling.hasRunId(runId)
        && sibling.followsItsMaster()
        && !sibling.isCatchingUp()
        && at.id().equals(history.id())
        && at.firstOffset() <= history.lastOffset() + 1;
  }

  private void release(int count, long currentOffset) {
    servers()
        .filter(
            leaf ->
                !leaf.inFullSync
                    && leaf.progress.horizon().isOpen()
                    && leaf.progress.sentOffset() >= currentOffset
                    && leaf.progress.lagMillis() < Lateness.LIVE.toMillis())
        .sorted(Comparator.comparing(leaf -> returned.contains(leaf.name)))
        .limit(count)
        .forEach(
            leaf -> {
              letGo.add(leaf.name);
              leaf.drop(DropReason.SPREAD);
            });
  }

  private Stream<KnownLeaf> servers() {
    return roster
        .all()
        .filter(
            leaf ->
                leaf.request.kind() == LeafKind.SERVER
                    && leaf.request.isReplica()
                    && leaf.progress.state() != LeafProgress.State.GONE);
  }
}
