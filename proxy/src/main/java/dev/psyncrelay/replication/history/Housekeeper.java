package dev.psyncrelay.replication.history;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Iterator;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Trims the folder about once a second, and carries out what {@link Retention} orders. */
public final class Housekeeper {
  private static final Duration INTERVAL = Duration.ofSeconds(1);

  /** More than the store keeps free under its cap. */
  private static final long SLACK_BYTES = 64 * 1024;

  private final Owner owner;
  private final StoreKeeper keeper;
  private final LiveSettings settings;
  private final Trimmer trimmer;
  private final Runnable refreshSnapshot;
  private final Events events;
  private final Problem problem;
  private @Nullable Epoch round;
  private long nextRoundNanos;

  /** Blocks, to measure the volume. */
  public Housekeeper(
      Owner owner,
      StoreKeeper keeper,
      LiveSettings settings,
      Runnable refreshSnapshot,
      Events events) {
    this.owner = owner;
    this.keeper = keeper;
    this.settings = settings;
    this.refreshSnapshot = refreshSnapshot;
    this.events = events;
    problem = new Problem(events);
    nextRoundNanos = owner.nanos();
    trimmer = new Trimmer(keeper.store, settings, keeper.disk);
    trimmer.applySettings();
  }

  public void review() {
    boolean idle = round == null || round.isOver();
    if (idle && (keeper.disk.takeCleanUpDue() || owner.hasPassed(nextRoundNanos))) {
      nextRoundNanos = owner.nanosAfter(INTERVAL);
      round =
          owner.epoch(
              e -> problem.report("Cannot clean up the data folder: " + Failures.describe(e)));
      trim(round, keeper.disk.takeWantedBytes());
    }
  }

  private void trim(Epoch epoch, long wantedBytes) {
    epoch.then(
        keeper.change(
            store -> {
              keeper.trySaveNotes();
              return trimmer.trim();
            }),
        limit -> {
          Histories histories = keeper.histories();
          Retention.Orders orders =
              Retention.decide(
                  keeper.view(histories),
                  pressure(histories, limit, wantedBytes),
                  keeper.pins.views());
          if (orders.refresh()) {
            refreshSnapshot.run();
          }
          tryEach(epoch, orders.steps().iterator(), wantedBytes);
        });
  }

  private Retention.Pressure pressure(Histories histories, long limit, long wantedBytes) {
    long used = keeper.space().usedBytes();
    return new Retention.Pressure(
        used,
        limit,
        DiskState.excessBytes(histories, used, limit),
        keeper.disk.segmentBytes(),
        wantedBytes > 0 && used + wantedBytes + SLACK_BYTES > keeper.space().capBytes(),
        WipeGuard.protectsCurrent(settings.current().wipeGuardPercent(), histories));
  }

  /** Takes the steps in turn until one lets go of something, and then starts again. */
  private void tryEach(Epoch epoch, Iterator<Retention.Step> steps, long wantedBytes) {
    if (!steps.hasNext()) {
      problem.clear();
      epoch.close();
      return;
    }
    epoch.then(
        take(steps.next()),
        freed -> {
          if (freed) {
            trim(epoch, wantedBytes);
          } else {
            tryEach(epoch, steps, wantedBytes);
          }
        });
  }

  private CompletableFuture<Boolean> take(Retention.Step step) {
    if (step instanceof Retention.GiveUpPin pin) {
      return keeper.pins.giveUp(pin.name());
    }
    if (step instanceof Retention.DropSnapshot drop) {
      return keeper.change(store -> dropSnapshot(store, drop.snapshot()));
    }
    return step == Retention.Drop.KEPT_FOR_RESTORES
        ? keeper.change(this::dropKeptForRestores)
        : keeper.change(Store::dropOldestRestorePoint);
  }

  private boolean dropKeptForRestores(Store store) throws IOException {
    if (store.histories().previous() != null) {
      store.dropPrevious();
      events.warn("Dropped the previous history to stay under max-disk");
      return true;
    }
    Path saved = store.dropOldestSaved();
    if (saved != null) {
      events.warn("Deleted " + saved + " to stay under max-disk");
    }
    return saved != null;
  }

  private boolean dropSnapshot(Store store, SnapshotView meant) throws IOException {
    for (History history : store.histories().all()) {
      Snapshot snapshot = meant.in(history);
      if (snapshot != null && store.dropSnapshot(history, snapshot)) {
        events.warn("Gave up the stored snapshot to keep the stream flowing; raise max-disk");
        return true;
      }
    }
    return false;
  }
}
