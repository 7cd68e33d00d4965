package dev.psyncrelay.replication.history;

import dev.psyncrelay.monitoring.status.ForkReason;
import dev.psyncrelay.monitoring.status.Tally;
import java.util.concurrent.atomic.AtomicLong;

/** What has happened on the links to the master since the start. Any thread. */
public final class SyncCounts {
  public final AtomicLong receivedBytes = new AtomicLong();
  public final AtomicLong fullSyncs = new AtomicLong();
  public final AtomicLong partialSyncs = new AtomicLong();
  public final AtomicLong rewinds = new AtomicLong();
  public final AtomicLong rewoundBytes = new AtomicLong();
  public final AtomicLong unrelatedHistories = new AtomicLong();
  public final Tally<ForkReason> masterForks = new Tally<>(ForkReason.class);
}
