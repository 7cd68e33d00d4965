package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.peers.PeerLink;
import java.util.function.LongSupplier;

/** Acknowledges on one link. Any thread. */
final class AckSender {
  /** What a link allows. A master that has only SYNC knows none of our offsets. */
  enum Mode {
    OFFSETS,
    ZERO,
    SILENT
  }

  final PeerLink link;
  final Mode mode;
  private volatile long offset = -1;

  AckSender(PeerLink link, Mode mode) {
    this.link = link;
    this.mode = mode;
  }

  /** {@code asHeartbeat} repeats an offset that has not moved. */
  synchronized void say(long now, boolean asHeartbeat) {
    long told = mode == Mode.OFFSETS ? now : 0;
    if (mode != Mode.SILENT && (told != offset || asHeartbeat)) {
      offset = told;
      link.acknowledge(told);
    }
  }

  /** The offset is read under the lock, so that two threads cannot send theirs out of order. */
  synchronized void say(LongSupplier now, boolean asHeartbeat) {
    say(now.getAsLong(), asHeartbeat);
  }

  long ackedOffset() {
    return Math.max(0, offset);
  }
}
