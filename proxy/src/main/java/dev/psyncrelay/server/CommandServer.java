package dev.psyncrelay.server;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.ConnectionBudget;
import dev.psyncrelay.runtime.ConnectionBudget.Use;
import dev.psyncrelay.runtime.Listeners;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.runtime.Transport;
import dev.psyncrelay.server.commands.Access;
import dev.psyncrelay.server.commands.ClientCommands;
import dev.psyncrelay.server.commands.Clients;
import dev.psyncrelay.server.commands.Command;
import dev.psyncrelay.server.commands.CommandTable;
import dev.psyncrelay.server.commands.Dispatcher;
import dev.psyncrelay.server.commands.HelloChannel;
import dev.psyncrelay.server.commands.RelayCommands;
import dev.psyncrelay.server.commands.RelayControl;
import dev.psyncrelay.server.commands.SentinelLockout;
import dev.psyncrelay.server.commands.SessionCommands;
import dev.psyncrelay.server.commands.SettingsCommands;
import dev.psyncrelay.server.reads.Reads;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** The RESP port, plain and TLS. Start and close it off the event loops. */
public final class CommandServer implements AutoCloseable {
  private final Transport transport;
  private final LiveSettings settings;
  private final Clients clients;
  private final SentinelLockout lockout;
  private final SettingsCommands settingsCommands;
  private final ClientHandler.Shared shared;
  private final List<Channel> listeners = new ArrayList<>();

  CommandServer(
      Transport transport, LiveSettings settings, RelayControl relay, Reads reads, Events events) {
    this.transport = transport;
    this.settings = settings;
    clients = new Clients(events);
    lockout = new SentinelLockout(settings, events, Clock.SYSTEM);
    settingsCommands = new SettingsCommands(settings, relay, events);
    var access = new Access(settings, clients);
    List<Command> commands =
        Stream.of(
                new SessionCommands(access).commands(),
                new ClientCommands(clients).commands(),
                new RelayCommands(relay, access).commands(),
                new Info(relay, settings, clients, transport.name()).commands(),
                new HelloChannel(clients).commands(),
                settingsCommands.commands())
            .flatMap(List::stream)
            .toList();
    var table = new CommandTable(commands);
    shared =
        new ClientHandler.Shared(
            clients, access, table, new Dispatcher(table, access, lockout), relay, reads);
  }

  /**
   * Listens on {@code port} and {@code tls-port}, where they are not 0.
   *
   * @throws IOException for a port that cannot be bound, with a message for the user
   * @throws dev.psyncrelay.config.ConfigException for a {@code user} line that cannot be honoured
   */
  public static CommandServer start(
      Transport transport,
      LiveSettings settings,
      Tls tls,
      RelayControl relay,
      Reads reads,
      Events events)
      throws IOException {
    var server = new CommandServer(transport, settings, relay, reads, events);
    Settings current = settings.current();
    long room = ConnectionBudget.PROCESS.descriptors();
    if (room < current.maxClients()) {
      events.warn(
          "The limit on open files has room for %d clients, and maxclients is %d; raise ulimit -n"
              .formatted(room, current.maxClients()));
    }
    try {
      server.listen(current.port(), "port", Use.PLAIN, server.plainAcceptor());
      server.listen(
          current.tlsPort(),
          "tls-port",
          Use.TLS,
          new Acceptor(settings, server.shared, tls::serverHandler));
      return server;
    } catch (IOException | RuntimeException e) {
      server.close();
      throw e;
    }
  }

  /** Stops listening and closes every connection, leaves included. */
  @Override
  public void close() {
    listeners.forEach(listener -> awaitBriefly(listener.close()));
    clients.all().forEach(clients::kill);
    settingsCommands.close();
  }

  /** Why Sentinel cannot re-point the relay; empty if it is not known to have tried. Any thread. */
  public String sentinelProblem() {
    return lockout.problem();
  }

  ChannelHandler plainAcceptor() {
    return new Acceptor(settings, shared, null);
  }

  private void listen(int port, String directive, Use use, ChannelHandler acceptor)
      throws IOException {
    if (port != 0) {
      listeners.addAll(
          Listeners.bind(
              transport.server().handler(new BudgetCheck(clients, use)).childHandler(acceptor),
              settings.current().bind(),
              port,
              directive));
    }
  }

  private static void awaitBriefly(ChannelFuture future) {
    future.awaitUninterruptibly(1, TimeUnit.SECONDS);
  }
}
