package dev.psyncrelay.disk;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.store.Space;
import java.io.File;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/**
 * How writers tell whoever frees space that they need it, and how the disk is doing. Any thread.
 */
public final class DiskState {
  /** Past this share of the limit, counting the next snapshot, the backlog gives way. */
  public static final double TIGHT = 0.75;

  /** The segment being written cannot be trimmed, so it must be a small part of the cap. */
  private static final int MIN_SEGMENTS_IN_CAP = 16;

  private static final long LATELY_NANOS = Duration.ofMinutes(5).toNanos();

  private final LiveSettings settings;
  private final Space space;
  private final File directory;
  private final AtomicLong wantedBytes = new AtomicLong();
  private final AtomicLong writtenSinceCleanUp = new AtomicLong();
  private final AtomicLong errors = new AtomicLong();

  private volatile Runnable cleanUp = () -> {};
  private volatile boolean streamBlocked;
  private volatile long failedAtNanos = System.nanoTime() - LATELY_NANOS;

  public DiskState(LiveSettings settings, Space space) {
    this.settings = settings;
    this.space = space;
    directory = settings.current().dir().toFile();
  }

  public void onCleanUpDue(Runnable action) {
    cleanUp = action;
  }

  public void cleanUpSoon() {
    cleanUp.run();
  }

  public long segmentBytes() {
    return Math.min(settings.current().segmentBytes(), space.capBytes() / MIN_SEGMENTS_IN_CAP);
  }

  /** A busy writer can fill the cap between two timed clean-ups. */
  public void onWritten(long bytes) {
    if (writtenSinceCleanUp.addAndGet(bytes) >= segmentBytes()) {
      writtenSinceCleanUp.set(0);
      cleanUp.run();
    }
  }

  /** A write of this size would have passed the cap, and will be tried again. */
  public void onNoRoom(long bytes) {
    wantedBytes.accumulateAndGet(bytes, Math::max);
    cleanUp.run();
  }

  /** The largest write refused since the last call, or 0. */
  public long takeWantedBytes() {
    return wantedBytes.getAndSet(0);
  }

  public void onError() {
    failedAtNanos = System.nanoTime();
    errors.incrementAndGet();
    cleanUp.run();
  }

  public boolean failedLately() {
    return System.nanoTime() - failedAtNanos < LATELY_NANOS;
  }

  public long errors() {
    return errors.get();
  }

  public void setStreamBlocked(boolean blocked) {
    streamBlocked = blocked;
  }

  /** Whether the last append of the stream found no room, or failed. */
  public boolean streamBlocked() {
    return streamBlocked;
  }

  /** Asks the file system, so not for an event loop. */
  public long volumeBytes() {
    return directory.getTotalSpace();
  }

  /** Asks the file system, so not for an event loop. */
  public long freeBytes() {
    return directory.getUsableSpace();
  }
}
