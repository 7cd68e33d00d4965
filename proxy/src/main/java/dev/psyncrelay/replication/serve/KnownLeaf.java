package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.history.Pins;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.store.History;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The coordinator's record of one connected leaf. Other threads read only its status. */
final class KnownLeaf implements Pins.Pin {
  final LeafConnection connection;
  final LeafProgress progress;
  final SyncRequest request;
  final String name;

  volatile String waitingFor = "";

  /** Null until it is served. */
  @Nullable History history;

  /** The id that it was served under. */
  String replicationId = "";

  long startedNanos;
  boolean inFullSync;
  boolean resumed;

  /** The offset that it had, or got from its snapshot. */
  long startOffset;

  /** As for {@link Clearance#after}. */
  long checkThrough;

  /** Since when it has waited for its horizon to open; null while that is open. */
  @Nullable Long heldSinceNanos;

  long horizonMovedNanos;

  /** What it must not get, right after its horizon. */
  @Nullable Mark stop;

  /** When it was first seen to have all of a log that gets no more writes. */
  @Nullable Long completeSinceNanos;

  /** The part of the log that it ran late and that the index has not covered yet. */
  @Nullable LateRun lateRun;

  record LateRun(long after, long through) {}

  KnownLeaf(LeafConnection connection) {
    this.connection = connection;
    progress = connection.progress();
    request = progress.request;
    name = request.name();
  }

  boolean isOnlineIn(History other) {
    return progress.state() == LeafProgress.State.ONLINE && progress.follows(other);
  }

  void drop(DropReason reason) {
    var unused = connection.drop(reason);
  }

  @Override
  public String name() {
    return "leaf " + name + " #" + progress.id;
  }

  @Override
  public long offset() {
    // Its own thread may not have started it yet.
    return progress.state() == LeafProgress.State.WAITING ? Long.MAX_VALUE : progress.sentOffset();
  }

  @Override
  public boolean keepsSnapshot() {
    return progress.keepsReplacedSnapshot();
  }

  @Override
  public CompletableFuture<?> giveUp() {
    return connection.drop(DropReason.DISK_PRESSURE);
  }
}
