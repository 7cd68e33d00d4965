package dev.psyncrelay.net.leaf;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.replication.serve.Fanout;
import dev.psyncrelay.replication.serve.LeafInput;
import dev.psyncrelay.replication.serve.LeafListener;
import dev.psyncrelay.replication.serve.LeafSession;
import dev.psyncrelay.replication.serve.RateLimiter;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Pulse;
import dev.psyncrelay.runtime.ThreadLane;
import dev.psyncrelay.store.History;
import io.netty.channel.Channel;
import io.netty.channel.EventLoop;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.Stream;

/** The leaves' sockets, spread over the event loops. Any thread, unless a method says otherwise. */
public final class LeafSockets implements Fanout, AutoCloseable {

  /** Runs the reads that may find the disk cold. Each leaf has at most one task in it. */
  private final ThreadLane checkers = new ThreadLane("check", 4);

  private final WriteBudget budget = new WriteBudget();

  private final LiveSettings settings;
  private final Clock clock;
  private final RateLimiter rateLimiter;
  private final List<LeafGroup> groups;
  private final List<Pulse> pulses;

  public LeafSockets(LiveSettings settings, List<EventLoop> loops, Clock clock) {
    this.settings = settings;
    this.clock = clock;
    rateLimiter = new RateLimiter(clock.nanos());
    // Reversed: the stream arrives on the first loop, which should wake the others before it sends.
    groups =
        Stream.iterate(loops.size() - 1, i -> i >= 0, i -> i - 1)
            .map(i -> new LeafGroup(loops.get(i), settings, clock))
            .toList();
    pulses =
        Stream.iterate(groups.size() - 1, i -> i >= 0, i -> i - 1)
            .map(i -> groups.get(i).pulse)
            .toList();
  }

  /** Turns a connection into a leaf. On the channel's event loop. */
  public LeafInput serve(Channel channel, SyncRequest request, LeafListener listener) {
    var session =
        new LeafSession(
            request,
            sender -> new SocketOutlet(channel, checkers, budget, clock, sender),
            listener,
            settings,
            rateLimiter,
            clock);
    listener.onArrived(session);
    groups.stream()
        .filter(LeafGroup::isOnThisThread)
        .findAny()
        .orElseThrow()
        .add(channel, session, (SocketOutlet) session.outlet());
    return session;
  }

  @Override
  public List<Pulse> pulses() {
    return pulses;
  }

  @Override
  public void publish(History history, long firstOffset, ByteBuffer bytes) {
    try (var batch = new Batch(history, firstOffset, bytes)) {
      for (LeafGroup group : groups) {
        group.publish(batch);
      }
    }
  }

  @Override
  public void onSnapshotProgress() {
    groups.forEach(LeafGroup::onSnapshotProgress);
  }

  /** The sockets close with their event loops. */
  @Override
  public void close() {
    checkers.abandon();
  }
}
