package dev.psyncrelay.server.reads;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.protocol.Protocol;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.server.commands.Client;
import dev.psyncrelay.server.commands.CommandException;
import io.netty.channel.ChannelFutureListener;
import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Future;

/**
 * Tries one target after another for a client, and the master last. Every question is asked under
 * the client's own login. Owned by the event loop of reads.
 */
final class SeatFinder {
  private static final Duration GREETING_TIMEOUT = Duration.ofSeconds(5);
  private static final Duration REST = Duration.ofSeconds(3);
  private static final Duration REST_OF_RELAY = Duration.ofSeconds(60);
  private static final Duration TABLE_LIFE = Duration.ofSeconds(60);
  private static final Duration WARNING_GAP = Duration.ofMinutes(1);

  /** Signs in where the default user needs no password, and nowhere else. */
  private static final Client.Login NOBODY = new Client.Login("default", Reply.bulk(""), 0);

  private record Table(CompletableFuture<TargetCommands> commands, long askedAtNanos) {}

  private final Targets targets;
  private final TargetDialer dialer;
  private final Events events;
  private final Map<Peer, Table> tables = new HashMap<>();
  private long warnedAtNanos = Clock.SYSTEM.nanos() - WARNING_GAP.toNanos();

  SeatFinder(Targets targets, TargetDialer dialer, Events events) {
    this.targets = targets;
    this.dialer = dialer;
    this.events = events;
  }

  /** Fails as the master did: with a {@link CommandException} if that refused the client. */
  CompletableFuture<Seat> find(Client client, String database) {
    return targets.refresh().thenCompose(fresh -> tryNext(client, database, new LinkedHashMap<>()));
  }

  private CompletableFuture<Seat> tryNext(
      Client client, String database, Map<Peer, String> failed) {
    if (!client.channel.isOpen()) {
      return failedFuture(new IOException("the client has gone"));
    }
    Optional<Peer> next = targets.leastUsed(failed.keySet());
    if (next.isEmpty()) {
      return targets
          .master()
          .map(master -> seatAt(master, client, database, failed.keySet()))
          .orElseGet(() -> failedFuture(new IOException("no upstream is set")))
          .thenApply(seat -> warnOfMaster(seat, failed));
    }
    Peer target = next.get();
    return seatAt(target, client, database, failed.keySet())
        .exceptionallyCompose(
            failure -> {
              // A refusal is of this client only, and the next may be welcome.
              if (!(cause(failure) instanceof CommandException) && client.channel.isOpen()) {
                targets.rest(target, cause(failure) instanceof IsRelay ? REST_OF_RELAY : REST);
              }
              failed.put(target, describe(failure));
              return tryNext(client, database, failed);
            });
  }

  CompletableFuture<Seat> seatAt(Peer target, Client client, String database, Set<Peer> failed) {
    // Counted from now, so that a burst of clients does not choose the same server.
    Runnable uncount = targets.countConnection(target);
    return dialer
        .dial(target, client.channel)
        .whenComplete(
            (link, failure) -> {
              if (failure != null) {
                uncount.run();
              }
            })
        .thenCompose(
            link -> {
              ChannelFutureListener withClient = closed -> link.close("the client has gone");
              client.channel.closeFuture().addListener(withClient);
              link.server()
                  .closeFuture()
                  .addListener(
                      closed -> {
                        uncount.run();
                        client.channel.closeFuture().removeListener(withClient);
                      });
              Future<?> deadline =
                  link.server()
                      .eventLoop()
                      .schedule(
                          () -> link.close("it did not answer in time"),
                          GREETING_TIMEOUT.toMillis(),
                          MILLISECONDS);
              return greet(target, link, client, database, Set.copyOf(failed))
                  .whenComplete(
                      (seat, failure) -> {
                        deadline.cancel(false);
                        if (failure != null) {
                          link.close("it is of no use");
                        }
                      });
            });
  }

  private CompletableFuture<Seat> greet(
      Peer target, TargetLink link, Client client, String database, Set<Peer> failed) {
    CompletableFuture<Answer> hello = signIn(link, client);
    return hello
        .thenCompose(greeting -> commandsOf(target, link))
        .thenCompose(
            commands ->
                check(target, link, commands)
                    .thenCompose(fit -> restore(link, hello.join(), database))
                    .thenApply(
                        ready ->
                            new Seat(
                                target,
                                link,
                                commands,
                                hello.join().field("id"),
                                failed,
                                Clock.SYSTEM.nanos())));
  }

  /** Gives the target the client's present login and protocol. HELLO needs no right. */
  static CompletableFuture<Answer> signIn(TargetLink link, Client client) {
    Protocol protocol = client.protocol;
    Reply hello = Reply.bulk("HELLO");
    Reply version = Reply.bulk(Integer.toString(protocol.version()));
    // Without AUTH, a server may choose the user by the certificate, which is the relay's.
    boolean showsCertificate = link.server().pipeline().get(SslHandler.class) != null;
    Client.Login login = client.login == null && showsCertificate ? NOBODY : client.login;
    Reply command =
        login == null
            ? Reply.array(hello, version)
            : Reply.array(
                hello, version, Reply.bulk("AUTH"), Reply.bulk(login.user()), login.password());
    return link.ask(command)
        .exceptionallyCompose(
            failure -> failedFuture(loginFailure(cause(failure), client.login != null)))
        .whenComplete((greeting, failure) -> link.onProtocol(protocol));
  }

  /** The server's own words are left out, since an error may repeat the password. */
  private static Throwable loginFailure(Throwable failure, boolean gaveLogin) {
    if (!(failure instanceof CommandException)) {
      return failure;
    }
    String error = String.valueOf(failure.getMessage());
    if (error.startsWith("WRONGPASS") || error.startsWith("NOAUTH")) {
      return new CommandException(
          gaveLogin
              ? "WRONGPASS the server that answers reads refuses this login; a user needs the same"
                  + " password there as on the relay"
              : "NOAUTH Authentication required by the server that answers reads.");
    }
    if (error.startsWith("DENIED")) {
      return new IOException("it is in protected mode");
    }
    return new IOException(
        error.startsWith("ERR max number") ? "it has reached its maxclients" : "it refuses HELLO");
  }

  /** A burst of clients shares one answer. If its asker is refused, the next one asks. */
  private CompletableFuture<TargetCommands> commandsOf(Peer target, TargetLink link) {
    long now = Clock.SYSTEM.nanos();
    tables
        .values()
        .removeIf(
            table ->
                table.commands.isCompletedExceptionally()
                    || now - table.askedAtNanos >= TABLE_LIFE.toNanos());
    Table shared = tables.get(target);
    if (shared != null) {
      return shared.commands.exceptionallyComposeAsync(
          failure -> commandsOf(target, link), link.server().eventLoop());
    }
    CompletableFuture<TargetCommands> commands =
        link.ask(Reply.words("COMMAND"))
            .thenApply(TargetCommands::new)
            .exceptionallyCompose(failure -> failedFuture(tableFailure(cause(failure))));
    tables.put(target, new Table(commands, now));
    return commands;
  }

  private static Throwable tableFailure(Throwable failure) {
    return failure instanceof CommandException
        ? new CommandException(
            "NOPERM the relay tells reads from writes by COMMAND, which the server refuses; give"
                + " this user +command there")
        : failure;
  }

  /** A server that restarts may come back with other commands. */
  void forgetCommands(Peer target) {
    tables.remove(target);
  }

  private CompletableFuture<?> check(Peer target, TargetLink link, TargetCommands commands) {
    // Relays that passed reads to each other would do so without end.
    if (commands.isRelay() && !(target.isMaster() && targets.known().linkUp())) {
      return failedFuture(new IsRelay());
    }
    if (target.isMaster()) {
      return completedFuture(null);
    }
    return link.ask(Reply.words("INFO", "replication"))
        .thenApply(info -> objection(InfoFields.parse(info.text())))
        .exceptionallyCompose(
            failure ->
                // The relay feeds a leaf itself, and so knows what it holds.
                target.kind() == Peer.Kind.LEAF && cause(failure) instanceof CommandException
                    ? completedFuture("")
                    : failedFuture(failure))
        .thenCompose(
            why -> why.isEmpty() ? completedFuture(null) : failedFuture(new IOException(why)));
  }

  private String objection(InfoFields info) {
    if (!info.text("role").equals("slave")) {
      return "it is not a replica";
    }
    if (!info.text("slave_read_only").equals("1")) {
      return "it is writable";
    }
    String id = targets.known().replicationId();
    return id.equals(info.text("master_replid")) || id.equals(info.text("master_replid2"))
        ? ""
        : "it holds another master's data";
  }

  private static CompletableFuture<?> restore(TargetLink link, Answer greeting, String database) {
    if (greeting.field("mode").equals("cluster")) {
      // A replica in a cluster would redirect. If it refuses this, its redirections say so.
      var unused = link.ask(Reply.words("READONLY"));
    }
    return database.equals("0") ? completedFuture(null) : link.ask(Reply.words("SELECT", database));
  }

  private Seat warnOfMaster(Seat seat, Map<Peer, String> failed) {
    long now = Clock.SYSTEM.nanos();
    if (!seat.commands().isRelay() && now - warnedAtNanos >= WARNING_GAP.toNanos()) {
      warnedAtNanos = now;
      String why =
          failed.entrySet().stream()
              .findFirst()
              .map(first -> " (" + first.getKey() + ": " + first.getValue() + ")")
              .orElse("");
      events.warn(
          "Reads go to the master %s, as no other server that read-from allows can take them%s"
              .formatted(seat.target(), why));
    }
    return seat;
  }

  static Throwable cause(Throwable failure) {
    return failure instanceof CompletionException && failure.getCause() != null
        ? failure.getCause()
        : failure;
  }

  static String describe(Throwable failure) {
    Throwable cause = cause(failure);
    return cause instanceof CommandException
        ? SafeText.excerpt(String.valueOf(cause.getMessage()))
        : Failures.describe(cause);
  }

  private static final class IsRelay extends IOException {
    private static final long serialVersionUID = 1;

    IsRelay() {
      super("it is a relay");
    }
  }
}
