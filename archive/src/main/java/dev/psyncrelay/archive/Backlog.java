package dev.psyncrelay.archive;

import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** What a history has that the archive lacks. It reads only the local log. */
final class Backlog {
  private final History history;
  private final Host host;
  private @Nullable Place place;

  /** The log from the place through here has no write. */
  private long quietThrough;

  private int generation;
  private boolean hasWrite;
  private long writeMillis;
  private long writeNanos;

  Backlog(History history, Host host) {
    this.history = history;
    this.host = host;
  }

  /** Null while the archive is not known to have any of the history. */
  @Nullable Place place() {
    return place;
  }

  void moveTo(@Nullable Place next) {
    place = next;
    quietThrough = next == null ? 0 : next.offset();
    generation = history.log().generation();
    hasWrite = false;
  }

  /** Looks for the first write after the place. */
  void update() throws IOException {
    Log log = history.log();
    if (generation != log.generation()) {
      moveTo(place);
    }
    long last = log.lastOffset();
    if (place == null || hasWrite || last <= quietThrough) {
      return;
    }
    OptionalLong before;
    try (InputStream in = LocalLog.openAfter(log, quietThrough)) {
      before = host.findWrite(in, quietThrough, last);
    }
    if (before.isPresent()) {
      // The wait is measured apart from the wall clock, which may be set back.
      writeMillis = Math.min(host.millis(), LocalLog.millisOf(log, before.getAsLong() + 1));
      writeNanos = host.nanos() - TimeUnit.MILLISECONDS.toNanos(host.millis() - writeMillis);
      hasWrite = true;
    } else {
      quietThrough = last;
    }
  }

  boolean hasWrite() {
    return hasWrite;
  }

  /** When the first write arrived; 0 if there is none. */
  long writeMillis() {
    return hasWrite ? writeMillis : 0;
  }

  boolean hasWriteOlderThan(Duration age) {
    return hasWrite && host.nanos() - writeNanos >= age.toNanos();
  }

  long bytes() {
    return place == null ? 0 : history.log().lastOffset() - place.offset();
  }
}
