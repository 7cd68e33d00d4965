package dev.psyncrelay.server.reads;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.psyncrelay.client.RedisClients;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.ReadFrom;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.ReadStatus;
import dev.psyncrelay.replication.peers.ReadTargets;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.runtime.Transport;
import dev.psyncrelay.server.commands.Client;
import dev.psyncrelay.throttle.gate.GateMemory;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.EventLoop;
import io.netty.channel.WriteBufferWaterMark;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What all readers share. A client moves to this event loop at its first read, so that applications
 * never compete with the stream for a thread. The thread starts with the first of them. Owned by
 * that loop, unless a method says otherwise.
 */
public final class Reads implements AutoCloseable {
  private static final long REVIEW_MILLIS = 250;

  final Targets targets;
  final SeatFinder finder;

  private final LiveSettings settings;
  private final Transport transport = new Transport("reads", 1);
  private final EventLoop loop = transport.loops().get(0);
  private final Map<Long, ReadSession> byClientId = new HashMap<>();
  private boolean reviewDue;

  /** {@code source} is called on the event loop of reads, and must not block. */
  public Reads(
      LiveSettings settings,
      Supplier<CompletableFuture<ReadTargets>> source,
      Tls tls,
      RedisClients clients,
      Events events) {
    this.settings = settings;
    targets = new Targets(settings, source, loop);
    var dialer = new TargetDialer(transport, tls, clients, new GateMemory(events, "The relay"));
    finder = new SeatFinder(targets, dialer, events);
  }

  /** Any thread. */
  public ReadStatus status() {
    return targets.status();
  }

  /** Any thread. */
  boolean areOn() {
    return settings.current().readFrom() != ReadFrom.NONE;
  }

  /**
   * Call it on the client's present loop, and read no more of its input until this completes, on
   * the new loop. It never does for a client that has gone.
   */
  CompletableFuture<?> adopt(Client client, ReadSession session) {
    return move(client.channel, loop)
        .thenRun(
            () -> {
              byClientId.put(client.id, session);
              GateMemory.limitBuffers(client.channel.config());
              reviewSoon();
            });
  }

  /** The reverse of {@link #adopt}. */
  CompletableFuture<?> giveBack(Client client, EventLoop home) {
    byClientId.remove(client.id);
    client.channel.config().setWriteBufferWaterMark(WriteBufferWaterMark.DEFAULT);
    return move(client.channel, home);
  }

  private static CompletableFuture<?> move(Channel channel, EventLoop to) {
    var moved = new CompletableFuture<Void>();
    ChannelFutureListener arrive = onSuccess(() -> moved.complete(null));
    ChannelFutureListener register = onSuccess(() -> to.register(channel).addListener(arrive));
    ChannelFutureListener leave = onSuccess(() -> channel.deregister().addListener(register));
    // The caller has yet to flush its replies, and a write under way would not survive the move.
    channel
        .eventLoop()
        .execute(() -> channel.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(leave));
    return moved;
  }

  private static ChannelFutureListener onSuccess(Runnable next) {
    return step -> {
      if (step.isSuccess() && step.channel().isOpen()) {
        next.run();
      } else {
        step.channel().close();
      }
    };
  }

  @Nullable ReadSession sessionOf(long clientId) {
    return byClientId.get(clientId);
  }

  private void reviewSoon() {
    if (!reviewDue && !byClientId.isEmpty()) {
      reviewDue = true;
      loop.schedule(this::review, REVIEW_MILLIS, MILLISECONDS);
    }
  }

  private void review() {
    reviewDue = false;
    byClientId.values().removeIf(ReadSession::hasEnded);
    reviewSoon();
    if (areOn()) {
      var unused = targets.refresh();
    }
    List.copyOf(byClientId.values()).forEach(ReadSession::review);
  }

  /** Any thread but the loop. */
  @Override
  public void close() {
    transport.close();
  }
}
