package dev.psyncrelay.net.dial;

import dev.psyncrelay.config.AckPolicy;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.store.Histories;
import java.util.function.Supplier;

/**
 * The release that a Valkey master is told. It picks its RDB format by it. In a cluster, it also
 * makes CLUSTER SETSLOT wait for an ACK from every replica that is newer than 7.2. An early ACK
 * would mislead WAIT, so a link whose ACKs may not come names 7.2 instead. Any thread.
 */
final class VersionNotice {
  static final String NOT_AWAITED = "7.2.0";

  private final Supplier<Histories> histories;
  private volatile String release = "";

  /** The old format cannot hold every type, so a full sync in it may fail and must not repeat. */
  private volatile boolean gotOldFormat;

  VersionNotice(Supplier<Histories> histories) {
    this.histories = histories;
  }

  String release() {
    return release;
  }

  void setRelease(String next) {
    release = next;
  }

  /** Whether a link that continues a log with this id and end should not be waited for. */
  boolean acknowledgesLate(Settings settings, String id, long lastOffset) {
    boolean hasSnapshot =
        histories.get().all().stream()
            .anyMatch(
                history ->
                    history.established()
                        && history.lineage().knows(id)
                        && history.log().lastOffset() >= lastOffset);
    return !gotOldFormat && (!hasSnapshot || settings.ackPolicy().kind() == AckPolicy.Kind.LEAVES);
  }

  void onFullSyncInOldFormat() {
    gotOldFormat = true;
  }

  void onContinued() {
    gotOldFormat = false;
  }
}
