package dev.psyncrelay.server.commands;

import static dev.psyncrelay.server.commands.Command.Flag.NO_MULTI;

import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.runtime.Addresses;
import dev.psyncrelay.server.info.ReplicationInfo;
import io.netty.handler.ssl.SslHandler;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** The replication handshake, ROLE and RELAY. */
public final class RelayCommands {
  private static final String HELP =
      """
      psync-relay passes a master's replication stream on to replicas. It holds no keys.
      RELAY SNAPSHOT [MASTER]
          Fetch a new snapshot in the background. With MASTER, the master itself makes it.
      RELAY ACCEPT
          Let through the history that wipe-guard holds back. Replicas will load it.
      RELAY LEAVES
          List the servers that replicate from this relay: id, address, port and announced host.
      RELAY HOLD <id> [<offset> | OFF]
          Hold a leaf at the end of the log for up to a second, let it go on to an offset, or free it.
      RELAY WRITTEN <replid> <after> <through>
          Hash the keys that were written between two offsets. "psync-relay compare" uses these three.
      Also: INFO [relay], ROLE, CLIENT, CONFIG GET|SET|REWRITE and REPLICAOF <host> <port>.
      """;

  private final RelayControl relay;
  private final Access access;

  public RelayCommands(RelayControl relay, Access access) {
    this.access = access;
    this.relay = relay;
  }

  public List<Command> commands() {
    List<Command> own =
        List.of(
            Command.of(
                "replconf",
                -1,
                (client, request) -> client.syncOptions.replconf(request),
                NO_MULTI),
            Command.of("psync", -3, this::sync, NO_MULTI),
            Command.of("sync", 1, this::sync, NO_MULTI),
            Command.of("role", 1, (client, request) -> ReplicationInfo.role(relay.status())),
            Command.of("relay|snapshot", -2, (client, request) -> snapshot(request)),
            Command.slow("relay|accept", 2, (client, request) -> accept()),
            Command.help("relay", HELP));
    return Stream.concat(own.stream(), new CompareCommands(relay).commands().stream()).toList();
  }

  private Reply sync(Client client, Request request) throws CommandException {
    if (client.type == Client.Type.PUBSUB) {
      throw new CommandException("ERR a subscribed connection cannot become a replica");
    }
    var origin =
        new SyncRequest.Connection(
            Addresses.host((InetSocketAddress) client.channel.remoteAddress()),
            client.channel.pipeline().get(SslHandler.class) != null,
            access.mayBeSource(client));
    client.syncRequest = client.syncOptions.toSyncRequest(request, origin);
    return Reply.NONE;
  }

  private Reply snapshot(Request request) throws CommandException {
    boolean fromMaster = request.size() == 3 && request.is(2, "master");
    if (request.size() > 2 && !fromMaster) {
      throw CommandException.syntax();
    }
    Optional<String> obstacle = relay.refreshSnapshot(fromMaster);
    if (obstacle.isPresent()) {
      throw new CommandException("ERR " + obstacle.get());
    }
    return Reply.OK;
  }

  private CompletableFuture<Reply> accept() {
    return relay
        .acceptHeldHistory()
        .thenApply(held -> held ? Reply.OK : Reply.error("ERR wipe-guard holds no history back"));
  }
}
