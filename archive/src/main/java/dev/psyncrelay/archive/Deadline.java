package dev.psyncrelay.archive;

import java.time.Duration;

/** A moment that something waits for. It has come when it is made. */
final class Deadline {
  private final Host host;
  private long nanos;

  Deadline(Host host) {
    this.host = host;
    nanos = host.nanos();
  }

  void setIn(Duration wait) {
    nanos = host.nanos() + wait.toNanos();
  }

  boolean hasCome() {
    return host.nanos() - nanos >= 0;
  }
}
