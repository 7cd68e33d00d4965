package dev.psyncrelay.server.commands;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.runtime.ThreadLane;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * CONFIG and REPLICAOF. They run one at a time on a thread of their own, because they may write the
 * file, load certificates or match long patterns.
 */
public final class SettingsCommands implements AutoCloseable {
  private static final String HELP =
      """
      CONFIG GET <pattern> ...
          The directives that match, with secrets masked.
      CONFIG SET <directive> <value> ...
          Change all of them or none. Paths, and ports other than gate-port, cannot change.
      CONFIG REWRITE
          Save the changes to the configuration file.
      """;

  private final LiveSettings settings;
  private final RelayControl relay;
  private final Events events;

  private final ThreadLane lane = new ThreadLane("settings");
  private final Semaphore places = new Semaphore(Limits.SETTINGS_COMMANDS_WAITING);

  public SettingsCommands(LiveSettings settings, RelayControl relay, Events events) {
    this.relay = relay;
    this.settings = settings;
    this.events = events;
  }

  public List<Command> commands() {
    return List.of(
        Command.slow("config|get", -3, (client, request) -> offLoop(() -> get(request))),
        Command.slow("config|set", -4, (client, request) -> offLoop(() -> set(client, request))),
        Command.slow("config|rewrite", 2, (client, request) -> offLoop(this::rewrite)),
        Command.help("config", HELP),
        Command.slow("replicaof", -2, this::replicaOf),
        Command.slow("slaveof", -2, this::replicaOf));
  }

  @Override
  public void close() {
    lane.close();
  }

  private Reply get(Request request) {
    var found = new LinkedHashMap<String, Reply>();
    settings.get(request.textsFrom(2)).forEach((name, value) -> found.put(name, Reply.bulk(value)));
    if (request.size() == 3 && request.is(2, "databases")) {
      // redis-cli --stat asks for it, and aborts on an empty answer.
      found.put("databases", Reply.bulk("16"));
    }
    return Reply.map(found);
  }

  private Reply set(Client client, Request request) {
    settings.set(request.textsFrom(2));
    String names =
        IntStream.iterate(2, i -> i < request.size(), i -> i + 2)
            .mapToObj(request::lowerCase)
            .collect(Collectors.joining(", "));
    events.info("Client " + client.address + " set " + names);
    return Reply.OK;
  }

  private Reply rewrite() {
    settings.rewrite();
    return Reply.OK;
  }

  private CompletableFuture<Reply> replicaOf(Client client, Request request)
      throws CommandException {
    if (request.size() > 3) {
      throw CommandException.wordCount(request.lowerCase(0));
    }
    if (request.is(1, "no") && request.is(2, "one")) {
      throw new CommandException(
          "ERR psync-relay holds no keyspace and cannot become a master; promote a replica, then"
              + " name it here with REPLICAOF <host> <port>");
    }
    if (request.size() == 3) {
      long port = request.number(2).orElse(0);
      if (port < 1 || port > 65535) {
        throw new CommandException("ERR Invalid master port");
      }
    }
    return offLoop(() -> follow(client, Endpoint.parse(request.textsFrom(1))));
  }

  private Reply follow(Client client, Endpoint master) {
    Endpoint now = settings.current().replicaOf();
    if (now != null && now.port() == master.port() && now.host().equalsIgnoreCase(master.host())) {
      return Reply.status("OK Already connected to specified master");
    }
    events.info("Client " + client.address + " sent REPLICAOF " + master);
    relay.follow(master).join();
    return Reply.OK;
  }

  private CompletableFuture<Reply> offLoop(Supplier<Reply> work) throws CommandException {
    if (!places.tryAcquire()) {
      throw new CommandException(
          "ERR too many CONFIG and REPLICAOF commands are waiting; try again");
    }
    return lane.call(() -> explained(work)).whenComplete((reply, failure) -> places.release());
  }

  private static Reply explained(Supplier<Reply> work) {
    try {
      return work.get();
    } catch (ConfigException e) {
      return Reply.error("ERR " + SafeText.oneLine(String.join("; ", e.problems())));
    }
  }
}
