package dev.psyncrelay.net.leaf;

import dev.psyncrelay.config.BufferLimit;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.serve.LeafSession;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Coalesced;
import dev.psyncrelay.runtime.Pulse;
import dev.psyncrelay.store.LogCursor;
import io.netty.channel.Channel;
import io.netty.channel.EventLoop;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** The leaves of one event loop, so that each append costs one hand-off a loop, not one a leaf. */
final class LeafGroup {
  private record Leaf(LeafSession session, SocketOutlet outlet) {}

  final Pulse pulse;

  private final EventLoop loop;
  private final LiveSettings settings;
  private final Coalesced snapshotProgress;
  private final List<Leaf> leaves = new CopyOnWriteArrayList<>();

  /** Holds only the latest append. Leaves read what they missed from the log. */
  private final AtomicReference<@Nullable Batch> mailbox = new AtomicReference<>();

  LeafGroup(EventLoop loop, LiveSettings settings, Clock clock) {
    pulse = new Pulse(clock);
    this.loop = loop;
    this.settings = settings;
    snapshotProgress =
        new Coalesced(loop, () -> leaves.forEach(leaf -> leaf.session.onSnapshotProgress()));
    loop.scheduleWithFixedDelay(this::tick, 1, 1, TimeUnit.SECONDS);
  }

  private void tick() {
    pulse.beat();
    leaves.forEach(leaf -> leaf.session.tick());
  }

  boolean isOnThisThread() {
    return loop.inEventLoop();
  }

  /** On the group's loop. */
  void add(Channel channel, LeafSession session, SocketOutlet outlet) {
    var leaf = new Leaf(session, outlet);

    // Newest first, the order in which Redis serves its replicas.
    leaves.add(0, leaf);
    // In a task of its own: a failed write closes the channel in the middle of the leaf's work.
    channel.closeFuture().addListener(closed -> loop.execute(() -> remove(leaf)));
  }

  private void remove(Leaf leaf) {
    leaves.remove(leaf);
    leaf.session.close(DropReason.CLOSED_BY_PEER, "");
  }

  /** Any thread. The caller closes {@code batch}. */
  void publish(Batch batch) {
    if (leaves.isEmpty()) {
      return;
    }
    if (loop.inEventLoop()) {
      deliver(batch);
      return;
    }
    Batch unread = mailbox.getAndSet(batch.share());
    if (unread == null) {
      loop.execute(this::emptyMailbox);
    } else {
      unread.close();
    }
  }

  private void emptyMailbox() {
    try (Batch batch = mailbox.getAndSet(null)) {
      if (batch != null) {
        deliver(batch);
      }
    }
  }

  private void deliver(Batch batch) {
    BufferLimit limit = settings.current().replicaBufferLimit();
    for (Leaf leaf : leaves) {
      LogCursor cursor =
          leaf.session.onAppend(batch.history, batch.firstOffset, batch.length(), limit);
      if (cursor != null) {
        leaf.outlet.sendShared(batch, cursor);
      }
    }
  }

  /** Any thread. */
  void onSnapshotProgress() {
    snapshotProgress.request();
  }
}
