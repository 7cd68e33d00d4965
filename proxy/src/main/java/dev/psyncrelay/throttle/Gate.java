package dev.psyncrelay.throttle;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.control.RedisClients;
import dev.psyncrelay.net.Listeners;
import dev.psyncrelay.net.Transport;
import dev.psyncrelay.status.Events;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.socket.SocketChannel;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps {@code gate-port} open as the settings say. It has an event loop of its own, so that
 * application traffic never competes with the stream, and none while the port is off. Owned by the
 * throttle's thread.
 */
final class Gate implements AutoCloseable {
  private final LiveSettings settings;
  private final RedisClients clients;
  private final Events events;
  private volatile long delayMillis;
  private volatile @Nullable GateTraffic traffic;

  private @Nullable Transport transport;
  private List<Channel> listeners = List.of();
  private int wantedPort;
  private int boundPort;

  Gate(LiveSettings settings, RedisClients clients, Events events) {
    this.settings = settings;
    this.clients = clients;
    this.events = events;
  }

  void setDelayMillis(long millis) {
    delayMillis = millis;
  }

  /** Any thread. */
  int connections() {
    GateTraffic now = traffic;
    return now == null ? 0 : now.connections();
  }

  /** Why the gate slows nobody; empty if it can. */
  String problem() {
    return traffic == null ? "gate-port is not open" : "";
  }

  /** Follows the master and the port. Connections outlive a move to another port, as in Redis. */
  void reconfigure() throws IOException {
    GateTraffic current = traffic;
    if (current != null) {
      current.checkMaster();
    }
    Settings now = settings.current();
    if (now.gatePort() == wantedPort) {
      return;
    }
    wantedPort = now.gatePort();
    if (wantedPort == 0) {
      close();
      events.info("The gate is closed: gate-port is 0");
    } else if (wantedPort != boundPort) {
      listen(now);
    }
  }

  private void listen(Settings now) throws IOException {
    Transport loop = transport != null ? transport : new Transport("gate", 1);
    transport = loop;
    GateTraffic current = traffic;
    GateTraffic accepted =
        current != null
            ? current
            : new GateTraffic(loop, settings, clients, events, () -> delayMillis);
    var bootstrap =
        loop.server()
            .childHandler(
                new ChannelInitializer<SocketChannel>() {
                  @Override
                  protected void initChannel(SocketChannel client) {
                    accepted.admit(client);
                  }
                });
    List<Channel> bound = Listeners.bind(bootstrap, now.bind(), now.gatePort(), "gate-port");
    stopListening();
    listeners = bound;
    boundPort = now.gatePort();
    traffic = accepted;
    events.info("The gate listens on port " + boundPort);
  }

  private void stopListening() {
    listeners.forEach(listener -> listener.close().awaitUninterruptibly());
    listeners = List.of();
    boundPort = 0;
  }

  @Override
  public void close() {
    stopListening();
    traffic = null;
    if (transport != null) {
      // Stopping the loop closes every connection on it.
      transport.close();
      transport = null;
    }
  }
}
