package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.monitoring.status.FetchReason;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.runtime.EnumNames;

/**
 * A snapshot that is to be fetched.
 *
 * @param reach who may be asked
 * @param least the least trusted snapshot that will do
 * @param requiredOffset an older one is of no use
 * @param why what is wrong with the stored one; may be empty
 */
record Order(FetchReason reason, Reach reach, Origin.Trust least, long requiredOffset, String why) {
  /** Nobody waits for it, so finding no source is no failure. */
  static Order inBackground(FetchReason reason, Origin.Trust least) {
    return new Order(reason, Reach.ALL_BUT_MASTER, least, -1, "");
  }

  boolean isInBackground() {
    return requiredOffset < 0;
  }

  String describe() {
    return EnumNames.words(reason) + (why.isEmpty() ? "" : ": " + why);
  }
}
