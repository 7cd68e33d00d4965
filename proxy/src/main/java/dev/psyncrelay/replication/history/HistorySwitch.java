package dev.psyncrelay.replication.history;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.runtime.Retry;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Lineage;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Every change in what an id and an offset mean. Each is durable, with the leaves disconnected,
 * before a byte under the new meaning is published.
 */
public final class HistorySwitch {
  private static final Duration RETRY = Duration.ofSeconds(1);

  /** Any thread. */
  public final SyncCounts counts;

  private final Owner owner;
  private final StoreKeeper keeper;
  private final Lane readLane;
  private final LiveSettings settings;
  private final Function<DropReason, CompletableFuture<?>> dropLeaves;
  private final Events events;
  private final Problem problem;
  private final Retry judging;

  /** A new history under this id comes from a failover or a restart, not from a stranger. */
  private volatile String successorId = "";

  private volatile boolean rewindFailed;
  private int underWay;
  private long changes;
  private @Nullable Epoch judgement;

  /** {@code dropLeaves} completes once no leaf that has been answered can be sent another byte. */
  public HistorySwitch(
      Owner owner,
      StoreKeeper keeper,
      Lane readLane,
      LiveSettings settings,
      SyncCounts counts,
      Function<DropReason, CompletableFuture<?>> dropLeaves,
      Events events) {
    this.owner = owner;
    this.keeper = keeper;
    this.readLane = readLane;
    this.settings = settings;
    this.counts = counts;
    this.dropLeaves = dropLeaves;
    this.events = events;
    problem = new Problem(events);
    judging = new Retry(owner, new Backoff(RETRY, RETRY));
  }

  public boolean isChanging() {
    return underWay > 0;
  }

  /** Grows whenever an offset may have got another meaning. */
  public long changes() {
    return changes;
  }

  /** False from a rewind that failed until a stream flows again. */
  public boolean mayRewind() {
    return !rewindFailed;
  }

  public void onStreamFlows() {
    rewindFailed = false;
  }

  /**
   * For a {@code +FULLRESYNC}. An established history goes on serving meanwhile.
   *
   * @param previousId the id that the server had before this one; empty if it does not say
   */
  public CompletableFuture<History> begin(Epoch epoch, String id, String previousId, long offset) {
    History current = keeper.histories().current();
    if (current != null && current.lineage().knows(previousId)) {
      successorId = id;
    }
    return change(
        epoch,
        current != null && !current.established(),
        DropReason.NEW_HISTORY,
        store -> {
          // A doubt about the new history must be on disk before the history is.
          keeper.saveNotes();
          return store.begin(id, offset);
        });
  }

  /** For a {@code +CONTINUE} at {@code lastOffset + 1}, under a lineage that may be new. */
  public CompletableFuture<?> resume(Epoch epoch, History history, long lastOffset, Lineage next) {
    long cutBytes = history.log().lastOffset() - lastOffset;
    String oldId = history.lineage().id();
    boolean sameMeaning = cutBytes == 0 && next.id().equals(oldId);
    if (sameMeaning && history.equals(keeper.histories().followed())) {
      return CompletableFuture.completedFuture(history);
    }
    return change(
        epoch,
        !sameMeaning && isServed(history),
        cutBytes > 0 ? DropReason.REWIND : DropReason.NEW_ID,
        store -> {
          boolean failedBefore = rewindFailed;
          rewindFailed = failedBefore || cutBytes > 0;
          dropIncomingUnless(store, history);
          if (cutBytes > 0) {
            rewind(store, history, lastOffset, cutBytes);
          }
          if (!sameMeaning) {
            store.continueAs(history, next);
            events.info(
                "The replication id changed from %s to %s after offset %d"
                    .formatted(oldId, next.id(), lastOffset));
          }
          rewindFailed = failedBefore;
          return history;
        });
  }

  private void dropIncomingUnless(Store store, History history) throws IOException {
    History incoming = store.histories().incoming();
    if (!history.equals(incoming) && !isServed(history)) {
      throw new IOException("the history that it continues has just been replaced");
    }
    if (incoming != null && !incoming.equals(history)) {
      store.dropIncoming();
      events.info(
          "The master continues the served history"
              + (incoming.hold() != null ? "; the wipe guard's hold has ended" : ""));
    }
  }

  private void rewind(Store store, History history, long lastOffset, long cutBytes)
      throws IOException {
    Path saved = store.rewind(history, lastOffset);
    counts.rewinds.incrementAndGet();
    counts.rewoundBytes.addAndGet(cutBytes);
    events.warn(
        "Rewound to offset %d, as the new master lacks the %d bytes after it; they are saved in %s"
            .formatted(lastOffset, cutBytes, saved));
  }

  /** After a failed fsync the unsynced bytes cannot be trusted, and are asked for again. */
  public CompletableFuture<?> dropUnsynced(Epoch epoch) {
    List<History> failed =
        keeper.histories().all().stream().filter(history -> history.log().syncFailed()).toList();
    if (failed.isEmpty()) {
      return CompletableFuture.completedFuture(failed);
    }
    return change(
        epoch,
        failed.stream().anyMatch(this::isServed),
        DropReason.REWIND,
        store -> {
          for (History history : failed) {
            store.dropUnsynced(history);
            events.warn(
                "After a failed fsync the log goes on from offset " + history.log().lastOffset());
          }
          return failed;
        });
  }

  /**
   * Lets an incoming history through once its snapshot is whole, unless the guard objects.
   *
   * @param upstream ends when the upstream is replaced
   * @param ofThisUpstream the history that the upstream in force has begun or continued
   */
  public void review(Epoch upstream, @Nullable History ofThisUpstream) {
    History current = keeper.histories().current();
    History incoming = keeper.histories().incoming();
    Snapshot snapshot = incoming == null ? null : incoming.snapshot();
    if (current == null
        || incoming == null
        || snapshot == null
        || incoming.hold() != null
        || !incoming.equals(ofThisUpstream)
        || isChanging()
        || (judgement != null && !judgement.isOver())
        || !judging.isDue()) {
      return;
    }
    Epoch epoch =
        upstream.child(
            failure -> {
              judging.onFailure();
              problem.report("Cannot switch to the new history: " + Failures.describe(failure));
            });
    judgement = epoch;
    int percent = settings.current().wipeGuardPercent();
    long now = owner.clock().millis();
    CompletableFuture<Optional<History.Hold>> verdict =
        WipeGuard.applies(percent, current, incoming)
            ? epoch.call(
                readLane,
                () -> Optional.ofNullable(WipeGuard.judge(percent, keeper, current, snapshot, now)))
            : CompletableFuture.completedFuture(Optional.empty());
    epoch.then(
        verdict,
        hold ->
            epoch.then(
                hold.isPresent() ? hold(epoch, incoming, hold.get()) : promote(epoch, incoming),
                done -> {
                  problem.clear();
                  epoch.close();
                }));
  }

  private CompletableFuture<Boolean> hold(Epoch epoch, History incoming, History.Hold hold) {
    return keeper.change(
        store -> {
          epoch.requireLive();
          store.hold(incoming, hold);
          events.warn(
              ("The wipe guard holds back the master's new history: it has %d keys and the leaves"
                      + " have about %d. Restore the master from this relay, or run RELAY ACCEPT")
                  .formatted(hold.newKeys(), hold.oldKeys()));
          return true;
        });
  }

  /** Completes with whether a history was held. */
  public CompletableFuture<Boolean> acceptHeld() {
    History incoming = keeper.histories().incoming();
    return incoming == null || incoming.hold() == null
        ? CompletableFuture.completedFuture(false)
        : promote(owner.epoch(failure -> {}), incoming);
  }

  private CompletableFuture<Boolean> promote(Epoch epoch, History incoming) {
    if (!incoming.equals(keeper.histories().incoming())) {
      return CompletableFuture.completedFuture(false);
    }
    return change(
        epoch,
        true,
        DropReason.NEW_HISTORY,
        store -> {
          History replaced = store.histories().current();
          if (!store.promote(incoming)) {
            return false;
          }
          String id = incoming.lineage().id();
          events.info("Leaves now get the new history, with replication id " + id);
          if (replaced != null && !replaced.lineage().knows(id) && !id.equals(successorId)) {
            counts.unrelatedHistories.incrementAndGet();
            events.warn(
                "The master's new history does not continue the one that leaves had, so their data is replaced."
                    + " If that was not meant, the old data can be had with: psync-relay export --previous");
          }
          return true;
        });
  }

  private boolean isServed(History history) {
    return history.equals(keeper.histories().current());
  }

  private <T> CompletableFuture<T> change(
      Epoch epoch, boolean dropsLeaves, DropReason reason, StoreKeeper.Change<T> change) {
    underWay++;
    CompletableFuture<?> dropped =
        dropsLeaves ? dropLeaves.apply(reason) : CompletableFuture.completedFuture(false);
    return dropped
        .thenCompose(
            none ->
                keeper.change(
                    store -> {
                      epoch.requireLive();
                      try {
                        return change.make(store);
                      } catch (IOException e) {
                        keeper.disk.onError();
                        throw e;
                      }
                    }))
        .whenComplete(
            (result, failure) ->
                owner.post(
                    () -> {
                      underWay--;
                      changes++;
                    }));
  }
}
