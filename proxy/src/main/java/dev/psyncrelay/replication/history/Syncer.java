package dev.psyncrelay.replication.history;

import dev.psyncrelay.config.AckPolicy;
import dev.psyncrelay.config.AppendFsync;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Coalesced;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/** Runs the logs' fsyncs on a lane of their own, as {@code appendfsync} says and on request. */
public final class Syncer {
  private static final Duration INTERVAL = Duration.ofSeconds(1);

  private final StoreKeeper keeper;
  private final LiveSettings settings;
  private final DiskState disk;
  private final Lane lane;
  private final Clock clock;
  private final Timings timings;
  private final Problem problem;
  private final Coalesced requests;
  private final AtomicLong count = new AtomicLong();
  private final AtomicLong nanos = new AtomicLong();
  private volatile Runnable afterSync = () -> {};

  public Syncer(
      StoreKeeper keeper,
      LiveSettings settings,
      Lane lane,
      Clock clock,
      Events events,
      Timings timings) {
    this.keeper = keeper;
    this.settings = settings;
    disk = keeper.disk;
    this.lane = lane;
    this.clock = clock;
    this.timings = timings;
    problem = new Problem(events);
    requests = new Coalesced(lane, this::syncAll);
  }

  /** {@code afterEachSync} runs on the lane after each fsync, also one that failed. */
  public void start(Runnable afterEachSync) {
    afterSync = afterEachSync;
    lane.execute(this::tick);
  }

  /** Any thread. */
  public void syncNow() {
    keeper.flusher.hurry();
    requests.request();
  }

  /** Any thread. Has the log written without an fsync, and then runs the waiter. */
  public void flushFor(Runnable waiter) {
    keeper.flusher.flushFor(waiter);
  }

  /** On the stream's thread, after each append. */
  public void onAppend() {
    if (settings.current().appendFsync() == AppendFsync.ALWAYS) {
      syncNow();
    }
  }

  public long count() {
    return count.get();
  }

  public long nanos() {
    return nanos.get();
  }

  private void tick() {
    lane.after(INTERVAL, this::tick);
    syncAll();
  }

  private void syncAll() {
    for (History history : keeper.histories().all()) {
      if (isDue(history.log())) {
        sync(history.log());
        afterSync.run();
      }
    }
  }

  private boolean isDue(Log log) {
    Settings now = settings.current();
    boolean lazy =
        now.appendFsync() == AppendFsync.NO && now.ackPolicy().kind() != AckPolicy.Kind.FSYNCED;
    // Even a lazy relay syncs each segment's worth, which bounds what start-up has to check.
    long unsynced = log.lastOffset() - log.syncedOffset();
    return !log.syncFailed() && unsynced >= (lazy ? disk.segmentBytes() : 1);
  }

  private void sync(Log log) {
    long started = clock.nanos();
    try {
      if (disk.timed(log::sync)) {
        long took = clock.nanos() - started;
        nanos.addAndGet(took);
        count.incrementAndGet();
        timings.fsync(took);
      }
      problem.clear();
    } catch (IOException e) {
      disk.onError();
      problem.report("Cannot sync the log: " + Failures.describe(e));
    }
  }
}
