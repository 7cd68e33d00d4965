package dev.psyncrelay.replication.serve;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.RandomIds;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotCursor;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Sends one snapshot to one leaf, framed and within the rate limit. On the leaf's event loop. */
final class SnapshotTransfer implements AutoCloseable {
  private final LiveSettings settings;
  private final RateLimiter rateLimiter;
  private final Clock clock;
  private final Outlet outlet;
  private final SnapshotCursor cursor;

  /** Ends a snapshot whose length was unknown at the start. */
  private final @Nullable String endMark;

  /** Booked with the rate limiter and not sent yet. */
  private int bookedBytes;

  SnapshotTransfer(
      LiveSettings settings,
      RateLimiter rateLimiter,
      Clock clock,
      Outlet outlet,
      SnapshotCursor cursor) {
    this.settings = settings;
    this.rateLimiter = rateLimiter;
    this.clock = clock;
    this.outlet = outlet;
    this.cursor = cursor;
    rateLimiter.transfers.incrementAndGet();
    long length = cursor.snapshot().totalBytes();
    endMark = length == Snapshot.UNKNOWN_LENGTH ? RandomIds.next() : null;
    // The cursor of a resumed transfer starts inside the file.
    long left = length - cursor.position();
    outlet.say(endMark != null ? "$EOF:" + endMark + "\r\n" : "$" + left + "\r\n");
  }

  Snapshot snapshot() {
    return cursor.snapshot();
  }

  boolean hasEndMark() {
    return endMark != null;
  }

  /** Sends one chunk, if one has arrived and it is its turn. Returns true once all is sent. */
  boolean pump() throws IOException {
    if (cursor.finished()) {
      if (endMark != null) {
        outlet.say(endMark);
      }
      return true;
    }
    long rate = settings.current().fullSyncRateLimit();
    if (rate > 0 && bookedBytes == 0) {
      int maxBytes = outlet.chunkBytes(Outlet.SMALL_BULK_BYTES);
      bookedBytes = RateLimiter.chunkBytes(rate, rateLimiter.transfers.get(), maxBytes);
      outlet.rest(rateLimiter.book(bookedBytes, rate, clock.nanos()));
      return false;
    }
    int sent = outlet.sendFrom(cursor, rate > 0 ? bookedBytes : Outlet.SMALL_BULK_BYTES);
    bookedBytes = Math.max(0, bookedBytes - sent);
    if (sent > 0 && !outlet.isWriting()) {
      outlet.yieldTurn();
    }
    return false;
  }

  @Override
  public void close() {
    rateLimiter.transfers.decrementAndGet();
    cursor.close();
  }
}
