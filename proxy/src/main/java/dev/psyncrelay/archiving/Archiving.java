package dev.psyncrelay.archiving;

import dev.psyncrelay.archive.ArchiveState;
import dev.psyncrelay.archive.Archiver;
import dev.psyncrelay.archive.Bucket;
import dev.psyncrelay.archive.LazyBucket;
import dev.psyncrelay.config.ArchivePlace;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.ArchiveStatus;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.Coordinator;
import dev.psyncrelay.replication.history.Pins;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.ThreadLane;
import dev.psyncrelay.store.Store;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;

/** Runs a relay's archiver on a thread of its own, the only one that ever waits for the bucket. */
public final class Archiving implements AutoCloseable {
  private static final Duration STOP_WAIT = Duration.ofSeconds(10);

  private final ThreadLane lane = new ThreadLane("archive");
  private final ThreadLane releaseLane = new ThreadLane("archive-release");
  private final AtomicLong requests = new AtomicLong();
  private final ArchivePlace place;
  private final Coordinator coordinator;
  private final LiveSettings settings;
  private final Events events;
  private final Bucket bucket;
  private final Archiver archiver;
  private volatile boolean stopping;

  /** Call it before the coordinator starts, so that no log is trimmed that the archive needs. */
  public Archiving(
      ArchivePlace place,
      Store store,
      Coordinator coordinator,
      LiveSettings settings,
      Events events) {
    this.place = place;
    this.coordinator = coordinator;
    this.settings = settings;
    this.events = events;
    bucket =
        new LazyBucket(
            () ->
                Bucket.open(
                    place.url(), place.endpoint(), place.region(), requests::incrementAndGet));
    archiver =
        new Archiver(new RelayHost(store, coordinator, settings, Clock.SYSTEM, events), bucket);
    coordinator.addPin(new Pin());
  }

  public void start() {
    lane.execute(this::step);
  }

  private void step() {
    if (stopping) {
      return;
    }
    try {
      lane.after(archiver.step(), this::step);
    } catch (RuntimeException e) {
      // Otherwise the relay would go on, and show an archive that never falls behind.
      throw new AssertionError("the archiver has failed", e);
    }
  }

  /** Any thread. */
  public ArchiveStatus status() {
    ArchiveState now = archiver.state();
    return new ArchiveStatus(
        place.url(),
        now.writing(),
        now.offset(),
        now.behindSinceMillis(),
        settings.current().archiveInterval().toMillis(),
        now.snapshotMillis(),
        now.snapshotDue(),
        now.gap(),
        new ArchiveStatus.Totals(
            now.storedBytes(), now.uploadedBytes(), requests.get(), now.failures(), now.gaps()),
        now.ranges().stream()
            .map(
                r ->
                    new ArchiveStatus.Range(
                        r.branch(), r.firstMillis(), r.lastMillis(), r.current()))
            .toList(),
        now.problem(),
        now.otherMaster());
  }

  /** Ships the rest, if that takes no more than a few seconds. The stream must have ended. */
  @Override
  public void close() throws ExecutionException, InterruptedException {
    stopping = true;
    try {
      CompletableFuture.runAsync(this::shipTheRest, lane)
          .get(STOP_WAIT.toSeconds(), TimeUnit.SECONDS);
    } catch (TimeoutException e) {
      events.warn("The last writes are not archived yet; the next start ships them");
    } finally {
      lane.abandon();
      releaseLane.abandon();
    }
  }

  private void shipTheRest() {
    while (archiver.stepToStop()) {}
    archiver.close();
    bucket.close();
  }

  private final class Pin implements Pins.Pin {
    @Override
    public String name() {
      return Pins.ARCHIVE;
    }

    @Override
    public long offset() {
      return archiver.holds().offset();
    }

    @Override
    public boolean keepsSnapshot() {
      return archiver.holds().keepsReplacedSnapshot();
    }

    @Override
    public CompletableFuture<?> giveUp() {
      events.warn("The archive no longer keeps the log on disk, to stay under max-disk");
      // It holds the log again once it has shipped something.
      return CompletableFuture.runAsync(archiver.holds()::release, releaseLane)
          .thenRun(() -> coordinator.addPin(this));
    }
  }
}
