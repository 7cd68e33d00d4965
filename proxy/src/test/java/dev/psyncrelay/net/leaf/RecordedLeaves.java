package dev.psyncrelay.net.leaf;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.history.Horizon;
import dev.psyncrelay.replication.serve.LeafConnection;
import dev.psyncrelay.replication.serve.LeafListener;
import dev.psyncrelay.replication.serve.SyncRequest;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;

/** Stands in for the coordinator, and notes who came and why they left. */
final class RecordedLeaves implements LeafListener {
  static final SyncRequest REQUEST =
      new SyncRequest(
          "?",
          -1,
          "leaf",
          1,
          Set.of(),
          false,
          SyncRequest.Contents.EVERYTHING,
          new SyncRequest.Connection("leaf", false, false),
          null,
          "");

  final List<DropReason> drops = new CopyOnWriteArrayList<>();
  volatile LeafConnection last;

  @Override
  public void onArrived(LeafConnection arrived) {
    arrived.progress().moveHorizon(Horizon.at(Horizon.OPEN));
    last = arrived;
  }

  @Override
  public void onGone(LeafConnection gone, DropReason reason, String detail) {
    drops.add(reason);
  }

  @Override
  public void onSnapshotSent(LeafConnection served) {}

  @Override
  public void onFullSyncDone(LeafConnection served) {}

  @Override
  public void onAck() {}

  @Override
  public void onSent(int bytes) {}
}
