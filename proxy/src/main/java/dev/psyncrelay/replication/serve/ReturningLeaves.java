package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** Notes where the first leaves ask to go on from, and passes everything on. Any thread. */
public final class ReturningLeaves implements LeafListener {
  private static final int MAX_PLACES = 1024;

  private record Place(String id, long lastOffset) {}

  private final LeafListener next;
  private final Set<Place> places = new LinkedHashSet<>();

  public ReturningLeaves(LeafListener next) {
    this.next = next;
  }

  /** The last offsets that leaves hold under this id, oldest first. */
  public synchronized List<Long> offsetsUnder(String id) {
    return places.stream()
        .filter(place -> place.id.equals(id))
        .map(Place::lastOffset)
        .sorted()
        .toList();
  }

  /** A replica's offset moves by whole commands and transactions. A tool's need not. */
  private synchronized void note(SyncRequest request) {
    String id = request.replicationId();
    if (id != null
        && id.matches("[0-9A-Za-z]{40}")
        && request.isReplica()
        && request.nextOffset() > 0
        && places.size() < MAX_PLACES) {
      places.add(new Place(id, request.nextOffset() - 1));
    }
  }

  @Override
  public void onArrived(LeafConnection leaf) {
    note(leaf.progress().request);
    next.onArrived(leaf);
  }

  @Override
  public void onSnapshotSent(LeafConnection leaf) {
    next.onSnapshotSent(leaf);
  }

  @Override
  public void onFullSyncDone(LeafConnection leaf) {
    next.onFullSyncDone(leaf);
  }

  @Override
  public void onAck() {
    next.onAck();
  }

  @Override
  public void onSent(int bytes) {
    next.onSent(bytes);
  }

  @Override
  public void onGone(LeafConnection leaf, DropReason reason, String detail) {
    next.onGone(leaf, reason, detail);
  }
}
