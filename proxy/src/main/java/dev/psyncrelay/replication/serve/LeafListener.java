package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;

/** What a leaf's link tells the coordinator. Any thread. */
public interface LeafListener {
  void onArrived(LeafConnection leaf);

  void onSnapshotSent(LeafConnection leaf);

  /** It has loaded its snapshot and nearly all of the log. */
  void onFullSyncDone(LeafConnection leaf);

  void onAck();

  void onSent(int bytes);

  void onGone(LeafConnection leaf, DropReason reason, String detail);
}
