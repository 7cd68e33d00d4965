package dev.psyncrelay.throttle.gate;

import dev.psyncrelay.client.RedisClients;
import dev.psyncrelay.client.Target;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.ConnectionBudget;
import dev.psyncrelay.runtime.Failures;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Admits the gate's clients and joins each to the master. Owned by the gate's event loop. */
final class GateTraffic {
  private static final int CONNECT_TIMEOUT_MILLIS = 2_000;
  private static final long WARNING_INTERVAL_NANOS = Duration.ofMinutes(1).toNanos();

  private final EventLoop loop;
  private final LiveSettings settings;
  private final Events events;
  private final LongSupplier delayMillis;
  private final GateRouter router;
  private final GateMemory memory;
  private final AtomicInteger count = new AtomicInteger();

  private final Set<GateConnection> connections = new HashSet<>();
  private final Map<GateRefusal, Long> warnedAtNanos = new HashMap<>();
  private @Nullable Endpoint master;

  GateTraffic(
      EventLoop loop,
      LiveSettings settings,
      RedisClients clients,
      Events events,
      LongSupplier delayMillis) {
    this.loop = loop;
    this.settings = settings;
    this.events = events;
    this.delayMillis = delayMillis;
    this.memory = new GateMemory(events, "The gate");
    this.router = new GateRouter(clients, loop);
  }

  /** Any thread. */
  int connections() {
    return count.get();
  }

  /** Any thread. */
  void checkMaster() {
    loop.execute(() -> follow(settings.current().replicaOf()));
  }

  /** Closes all connections when the master changes, since writes to the old one would be lost. */
  private void follow(@Nullable Endpoint current) {
    if (!Objects.equals(current, master) && !connections.isEmpty()) {
      events.info("The gate closes its " + connections.size() + " connections: the master changed");
      List.copyOf(connections).forEach(GateConnection::close);
    }
    master = current;
  }

  void admit(SocketChannel client) {
    Target target = Target.master(settings.current());
    follow(target == null ? null : target.endpoint());
    var connection = new GateConnection(client, delayMillis, memory);
    if (target == null) {
      refuse(connection, GateRefusal.NO_MASTER, "");
      return;
    }
    int maxClients = settings.current().maxClients();
    Optional<String> noRoom =
        connections.size() >= maxClients
            ? Optional.of("maxclients is " + maxClients)
            : ConnectionBudget.PROCESS.reserve(client, ConnectionBudget.Use.GATE);
    if (noRoom.isPresent()) {
      refuse(connection, GateRefusal.FULL, noRoom.get());
    } else {
      connections.add(connection);
      count.incrementAndGet();
      client
          .closeFuture()
          .addListener(
              closed -> {
                connections.remove(connection);
                count.decrementAndGet();
              });
      dial(target, client, connection, 0);
    }
  }

  /** Tries the master's addresses from the {@code nth} on. */
  private void dial(Target target, SocketChannel client, GateConnection connection, int nth) {
    router.route(
        target,
        client.remoteAddress().getAddress(),
        client.localAddress().getAddress(),
        nth,
        route -> take(route, connection, () -> dial(target, client, connection, nth + 1)));
  }

  private void take(GateRouter.Route route, GateConnection connection, Runnable tryNext) {
    if (route instanceof GateRouter.Route.Closed closed) {
      refuse(connection, closed.refusal(), closed.detail());
    } else if (route instanceof GateRouter.Route.Open open && connections.contains(connection)) {
      ChannelFuture connecting =
          new Bootstrap()
              .group(loop)
              .channel(NioSocketChannel.class)
              .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, CONNECT_TIMEOUT_MILLIS)
              .localAddress(open.source())
              // The connection's handler fits one channel only, so it is added to the one that
              // connects.
              .handler(new ChannelInboundHandlerAdapter())
              .connect(open.master());
      connecting.addListener(
          done -> {
            if (done.isSuccess()) {
              connection.join((SocketChannel) connecting.channel());
            } else if (!open.last() && connections.contains(connection)) {
              tryNext.run();
            } else {
              refuse(connection, GateRefusal.NO_MASTER, Failures.describe(done.cause()));
            }
          });
    }
  }

  private void refuse(GateConnection connection, GateRefusal refusal, String detail) {
    long now = Clock.SYSTEM.nanos();
    Long last = warnedAtNanos.get(refusal);
    if (last == null || now - last >= WARNING_INTERVAL_NANOS) {
      warnedAtNanos.put(refusal, now);
      events.warn(
          "The gate refuses clients: "
              + refusal.reply()
              + (detail.isEmpty() ? "" : " (" + detail + ")"));
    }
    connection.refuse(refusal);
  }
}
