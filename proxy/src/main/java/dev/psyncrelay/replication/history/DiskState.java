package dev.psyncrelay.replication.history;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.Space;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** How the disk is doing, and how writers ask for room. Any thread. */
public final class DiskState {
  /** Past this share of the limit, counting the next snapshot, the backlog gives way. */
  private static final double TIGHT = 0.75;

  /** The segment being written cannot be trimmed, so it must be a small part of the cap. */
  private static final int MIN_SEGMENTS_IN_CAP = 16;

  private static final long LATELY_NANOS = Duration.ofMinutes(5).toNanos();
  private static final long MIN_FREE_BYTES = 256 * 1024;

  /** An append that fails with less than this free has failed for lack of room. */
  private static final long NEARLY_FULL_BYTES = 4 * 1024 * 1024;

  /** What became of the last append of the stream. */
  public enum Append {
    STORED,
    NO_ROOM,
    FAILED
  }

  private final LiveSettings settings;
  private final Space space;
  private final VolumeGauge gauge;
  private final Clock clock;
  private final Runnable wakeHousekeeper;
  private final AtomicBoolean cleanUpDue = new AtomicBoolean();
  private final AtomicLong wantedBytes = new AtomicLong();
  private final AtomicLong writtenSinceCleanUp = new AtomicLong();
  private final AtomicLong errors = new AtomicLong();
  private final Map<Object, Long> startedNanos = new ConcurrentHashMap<>();
  private volatile VolumeGauge.Reading volume;
  private volatile Append lastAppend = Append.STORED;
  private volatile long failedAtNanos;

  /** Blocks, to measure the volume. */
  public DiskState(
      LiveSettings settings,
      Space space,
      VolumeGauge gauge,
      Clock clock,
      Runnable wakeHousekeeper) {
    this.settings = settings;
    this.space = space;
    this.gauge = gauge;
    this.clock = clock;
    this.wakeHousekeeper = wakeHousekeeper;
    volume = gauge.read();
    failedAtNanos = clock.nanos() - LATELY_NANOS;
  }

  /** How far a folder is past tight, once the next snapshot has come in beside the last. */
  public static long excessBytes(Histories histories, long usedBytes, long limitBytes) {
    History followed = histories.followed();
    Snapshot stored = followed == null ? null : followed.storedSnapshot();
    Snapshot arriving = followed == null ? null : followed.arrivingSnapshot();
    long toCome =
        (stored == null ? 0 : stored.totalBytes())
            - (arriving == null ? 0 : arriving.receivedBytes());
    return usedBytes + Math.max(0, toCome) - (long) (limitBytes * TIGHT);
  }

  public void cleanUpSoon() {
    cleanUpDue.set(true);
    wakeHousekeeper.run();
  }

  boolean takeCleanUpDue() {
    return cleanUpDue.getAndSet(false);
  }

  public long segmentBytes() {
    return Math.min(settings.current().segmentBytes(), space.capBytes() / MIN_SEGMENTS_IN_CAP);
  }

  public int bufferBytes() {
    return settings.current().writeBufferBytes();
  }

  /** A busy writer can fill the cap between two timed clean-ups. */
  public void onWritten(long bytes) {
    if (writtenSinceCleanUp.addAndGet(bytes) >= segmentBytes()) {
      writtenSinceCleanUp.set(0);
      cleanUpSoon();
    }
  }

  /** A write of this size would have passed the cap, and will be tried again. */
  public void onNoRoom(long bytes) {
    wantedBytes.accumulateAndGet(bytes, Math::max);
    cleanUpSoon();
  }

  /** The largest write refused since the last call, or 0. */
  long takeWantedBytes() {
    return wantedBytes.getAndSet(0);
  }

  public void onError() {
    failedAtNanos = clock.nanos();
    errors.incrementAndGet();
    cleanUpSoon();
  }

  boolean failedLately() {
    return clock.nanos() - failedAtNanos < LATELY_NANOS;
  }

  public long errors() {
    return errors.get();
  }

  public void onAppend(Append result) {
    lastAppend = result;
  }

  /** Whether the stream waits for room, under the cap or on the volume. */
  public boolean isFull() {
    Append last = lastAppend;
    return last == Append.NO_ROOM || (last == Append.FAILED && hasLessFree(NEARLY_FULL_BYTES));
  }

  /** A fork would be wasted on a snapshot that has nowhere to go. */
  public void requireRoomForSnapshot(@Nullable History current) throws IOException {
    Snapshot last = current == null ? null : current.storedSnapshot();
    // A volume that is merely small is handled as it fills, by giving up the old snapshot.
    long expected = last != null && failedLately() ? last.totalBytes() : 0;
    if (hasLessFree(expected + MIN_FREE_BYTES)) {
      throw new IOException("the volume has no room for a snapshot; free some or grow it");
    }
  }

  private boolean hasLessFree(long bytes) {
    VolumeGauge.Reading last = volume;
    return last.totalBytes() > 0 && last.freeBytes() < bytes;
  }

  /** Runs work that should take the disk only a moment, so that a stall shows. */
  <T> T timed(Lane.Job<T> work) throws IOException {
    var call = new Object();
    startedNanos.put(call, clock.nanos());
    try {
      return work.run();
    } finally {
      startedNanos.remove(call);
    }
  }

  /** Whether a timed call, such as an fsync, is under way. */
  boolean isBusy() {
    return !startedNanos.isEmpty();
  }

  /** How long the oldest timed call has been waiting for the disk. */
  public long stalledNanos() {
    long now = clock.nanos();
    return startedNanos.values().stream().mapToLong(started -> now - started).max().orElse(0);
  }

  /** Blocks. */
  VolumeGauge.Reading measure() {
    volume = gauge.read();
    return volume;
  }
}
