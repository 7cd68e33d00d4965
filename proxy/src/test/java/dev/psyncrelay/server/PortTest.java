package dev.psyncrelay.server;

import dev.psyncrelay.client.RedisClients;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.peers.ReadTargets;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.runtime.Transport;
import dev.psyncrelay.server.reads.Reads;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;

/** A command server on a loopback port, in front of a fake relay. */
public abstract class PortTest {
  protected static final String OK = "+OK\r\n";
  protected static final String PONG = "+PONG\r\n";

  protected final FakeRelay relay = new FakeRelay();
  protected final Events events = new Events(Clock.SYSTEM);
  protected LiveSettings settings;
  protected CommandServer server;
  protected int port;

  private final Deque<AutoCloseable> owned = new ArrayDeque<>();

  /** Starts the server and connects to it. */
  protected final Wire start(String... directives) throws IOException {
    return start(new LiveSettings(Settings.of(withAddress(directives).toArray(String[]::new))));
  }

  protected final Wire start(LiveSettings settings) throws IOException {
    this.settings = settings;
    Transport transport = own(new Transport("test", 2));
    relay.onFollow = settings::setReplicaOf;
    Tls tls = own(new Tls(settings));
    var noTargets = CompletableFuture.completedFuture(ReadTargets.UNKNOWN);
    var reads = own(new Reads(settings, () -> noTargets, tls, own(new RedisClients(tls)), events));
    server = own(CommandServer.start(transport, settings, tls, relay, reads, events));
    return connect();
  }

  protected final List<String> withAddress(String... directives) throws IOException {
    try (var probe = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = probe.getLocalPort();
    }
    var lines = new ArrayList<>(List.of("bind 127.0.0.1", "port " + port));
    lines.addAll(List.of(directives));
    return lines;
  }

  protected final Wire connect() throws IOException {
    return own(new Wire(port));
  }

  protected final String logged() {
    return events.recent().toString();
  }

  protected final <T extends AutoCloseable> T own(T resource) {
    owned.push(resource);
    return resource;
  }

  @AfterEach
  final void closeAll() throws Exception {
    while (!owned.isEmpty()) {
      owned.pop().close();
    }
  }
}
