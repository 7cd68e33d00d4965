package dev.psyncrelay.server.reads;

import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.psyncrelay.protocol.Protocol;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.ConnectionBudget;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.server.commands.Access;
import dev.psyncrelay.server.commands.Client;
import dev.psyncrelay.server.commands.CommandException;
import dev.psyncrelay.server.commands.CommandTable;
import dev.psyncrelay.server.commands.Dispatcher;
import dev.psyncrelay.server.commands.HelloChannel;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.EventLoop;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Passes one client's reads on, and keeps its replies in order. The relay can give another server
 * the client's login, protocol and database, so a client with no more state than that is moved
 * without noticing. Any other is closed when it has to move. Owned by the client's event loop.
 */
public final class ReadSession {
  /** A server that is missing from one survey may be in the next. */
  private static final Duration MOVE_AFTER = Duration.ofSeconds(1);

  private static final Duration MOVE_DEADLINE = Duration.ofSeconds(5);
  private static final Duration RETRY_PASSED_OVER = Duration.ofSeconds(30);
  private static final Duration CLOSE_DEADLINE = Duration.ofSeconds(10);
  private static final int LONGEST_NAME = 64;

  /** The relay's own commands that a target can answer as well, inside a transaction. */
  private static final Set<String> ANSWERED_BY_EITHER = Set.of("ping", "echo", "select");

  /** After these, only this server has the client's settings or understands its cursor. */
  private static final Set<String> BINDING = Set.of("client", "scan", "hscan", "sscan", "zscan");

  private final Client client;
  private final Access access;
  private final CommandTable own;
  private final Dispatcher dispatcher;
  private final Reads reads;

  /** The loop that the client was on before its first read; null until then. */
  private @Nullable EventLoop home;

  private boolean adopted;
  private @Nullable Seat seat;
  private Client.@Nullable Login loginThere;
  private Protocol protocolThere = Protocol.RESP2;
  private String database = "0";
  private boolean bound;
  private boolean hasSubscribed;
  private boolean watching;
  private boolean transactionThere;
  private @Nullable Long unwantedSinceNanos;
  private @Nullable Long closingSinceNanos;

  public ReadSession(
      Client client, Access access, CommandTable own, Dispatcher dispatcher, Reads reads) {
    this.dispatcher = dispatcher;
    this.client = client;
    this.access = access;
    this.own = own;
    this.reads = reads;
  }

  public boolean isAllowed() {
    return reads.areOn() && access.mayRead(client);
  }

  /** Whether the request is for {@link #run}, and not for the relay's own commands. */
  public boolean takes(Request request) {
    if (access.needsAuth(client)
        || client.type != Client.Type.NORMAL
        || client.transaction.isRunning()) {
      return false;
    }
    String name = request.lowerCase(0);
    if (transactionThere || (adopted && isSync(name))) {
      return !name.equals("quit");
    }
    if (seat == null && !reads.areOn()) {
      return false;
    }
    return switch (name) {
      case "select" -> request.size() == 2 && (home != null || !request.is(1, "0"));
      case "subscribe" ->
          adopted || !request.textsFrom(1).stream().allMatch(HelloChannel.NAME::equals);
      case "unsubscribe", "ping" -> hasSubscribed;
      case "exec", "discard" -> watching && client.transaction.isOpen() && canPassQueued();
      case "client", "script" -> TargetCommands.isPassedSubcommand(name, request);
      default -> !own.has(name);
    };
  }

  /** Completes with {@link Reply#NONE} once the request is on its way, or with a refusal. */
  public CompletableFuture<Reply> run(Request request) {
    try {
      String name = request.lowerCase(0);
      if (isSync(name) && home != null) {
        return syncAt(home, request);
      }
      checkRights(name, request);
      if (!adopted) {
        return adopt().thenCompose(moved -> run(request));
      }
      Seat receiver = redirectTarget(name, request);
      Seat now = seat;
      if (now == null) {
        return sitDown(receiver, name, request);
      }
      boolean elsewhere = receiver != null && !receiver.target().equals(now.target());
      if ((elsewhere || hasBeenUnwanted(MOVE_AFTER)) && canMove()) {
        return now.link()
            .when(now.link()::isIdle)
            .thenCompose(
                idle -> {
                  standUp();
                  return run(request);
                });
      }
      if (!now.link().hasRoom()) {
        return now.link().when(now.link()::hasRoom).thenCompose(room -> run(request));
      }
      return completedFuture(pass(now, name, request));
    } catch (CommandException refusal) {
      return completedFuture(refuse(refusal));
    }
  }

  /** Sends a reply of the relay's own, after those that the target still owes. */
  public void answer(Reply reply) {
    if (reply.equals(Reply.NONE)) {
      return;
    }
    Seat now = seat;
    if (now == null || now.link().isIdle()) {
      client.outbox.add(reply, client.protocol);
    } else {
      now.link().insert(reply, client.protocol);
    }
    if (now != null) {
      followLogin(now);
    }
  }

  public void flush() {
    if (seat != null) {
      seat.link().flush();
    }
  }

  public void onWritabilityChanged() {
    if (seat != null) {
      seat.link().readIfClientHasRoom();
    }
  }

  public void closeWhenAnswered() {
    if (!adopted) {
      client.outbox.closeWhenDrained();
    } else if (seat == null) {
      closeWhenWritten();
    } else {
      closingSinceNanos = Clock.SYSTEM.nanos();
      var unused = seat.link().when(seat.link()::isIdle).thenRun(this::closeWhenWritten);
    }
  }

  /** Moves the client if its server is no longer wanted or has more than its share. */
  void review() {
    Seat now = seat;
    if (closingSinceNanos != null) {
      if (hasPassed(closingSinceNanos, CLOSE_DEADLINE)
          && (now == null || hasPassed(now.link().movedAtNanos(), CLOSE_DEADLINE))) {
        client.channel.close();
      }
    } else if (now != null && reads.targets.allows(now.target())) {
      unwantedSinceNanos = null;
      Set<Peer> except =
          hasPassed(now.sinceNanos(), RETRY_PASSED_OVER) ? Set.of() : now.passedOver();
      if (canMove() && now.link().isIdle() && reads.targets.hasBetterThan(now.target(), except)) {
        standUp();
      }
    } else if (now != null) {
      leaveUnwanted(now);
    }
  }

  private void leaveUnwanted(Seat now) {
    if (unwantedSinceNanos == null) {
      unwantedSinceNanos = Clock.SYSTEM.nanos();
    } else if (hasBeenUnwanted(MOVE_AFTER) && canMove() && now.link().isIdle()) {
      standUp();
    } else if (hasBeenUnwanted(MOVE_DEADLINE)) {
      client.channel.close();
    }
  }

  private void checkRights(String name, Request request) throws CommandException {
    boolean subscribes = Subscriptions.COMMANDS.contains(name);
    if (subscribes && client.transaction.isOpen()) {
      throw new CommandException("ERR Command not allowed inside a transaction");
    }
    if (subscribes) {
      access.checkRight(client, name.contains("unsub") ? "unsubscribe" : "subscribe");
    } else if (ANSWERED_BY_EITHER.contains(name) || endsTransaction(name)) {
      access.checkRight(client, name);
    } else if (name.equals("multi")) {
      throw new CommandException("ERR MULTI calls can not be nested");
    } else if (own.has(name) && !TargetCommands.isPassedSubcommand(name, request)) {
      throw mixedTransaction();
    }
    access.checkMayRead(client);
  }

  boolean hasEnded() {
    return !client.channel.isOpen();
  }

  /** A tool may look at the keys before it asks for the stream, which the other loops send. */
  private CompletableFuture<Reply> syncAt(EventLoop loop, Request request) throws CommandException {
    if (hasSubscribed || client.transaction.isOpen()) {
      throw new CommandException(
          "ERR a connection that has subscribed or is in a transaction cannot become a replica");
    }
    Seat now = seat;
    CompletableFuture<?> answered =
        now == null ? completedFuture(null) : now.link().when(now.link()::isIdle);
    return answered
        .thenCompose(
            idle -> {
              standUp();
              adopted = false;
              return reads.giveBack(client, loop);
            })
        .thenCompose(back -> dispatcher.run(client, request));
  }

  private CompletableFuture<?> adopt() throws CommandException {
    if (home == null) {
      Optional<String> noRoom =
          ConnectionBudget.PROCESS.reserve(client.channel, ConnectionBudget.Use.GATE);
      if (noRoom.isPresent()) {
        client.closeAfterReply = true;
        throw new CommandException("ERR max number of clients reached: " + noRoom.get());
      }
      home = client.channel.eventLoop();
    }
    return reads.adopt(client, this).thenRun(() -> adopted = true);
  }

  private CompletableFuture<Reply> sitDown(@Nullable Seat beside, String name, Request request) {
    CompletableFuture<Seat> found =
        beside == null
            ? reads.finder.find(client, database)
            : reads.finder.seatAt(beside.target(), client, database, Set.of());
    return found.handle(
        (taken, failure) -> {
          if (failure != null) {
            return onNoSeat(failure);
          }
          seat = taken;
          loginThere = client.login;
          protocolThere = client.protocol;
          taken.link().server().closeFuture().addListener(closed -> onLinkClosed(taken));
          try {
            return pass(taken, name, request);
          } catch (CommandException refusal) {
            return refuse(refusal);
          }
        });
  }

  private Reply onNoSeat(Throwable failure) {
    if (SeatFinder.cause(failure) instanceof CommandException refusal) {
      return refuse(refusal);
    }
    // Or each command of a pipeline would wait for its own attempt.
    client.closeAfterReply = true;
    return Reply.error(
        "MASTERDOWN the relay finds no server to answer reads, and cannot use its master: "
            + SeatFinder.describe(failure));
  }

  private void standUp() {
    Seat old = seat;
    seat = null;
    unwantedSinceNanos = null;
    if (old != null) {
      old.link().close("the client has moved");
    }
  }

  private void onLinkClosed(Seat ended) {
    if (ended.equals(seat) && client.channel.isOpen()) {
      reads.finder.forgetCommands(ended.target());
      closeWhenWritten();
    }
  }

  private Reply pass(Seat now, String name, Request asked) throws CommandException {
    TargetLink link = now.link();
    Request request = withRedirectThere(now, name, now.commands().admit(name, asked));
    if (client.transaction.isOpen() && !transactionThere) {
      beginTransactionThere(link);
    }
    client.lastCommand = SafeText.isWord(name, LONGEST_NAME) ? name : "NULL";
    if (endsTransaction(name) && request.size() == 1) {
      boolean aborted = name.equals("exec") && client.transaction.isDoomed();
      client.transaction.clear();
      transactionThere = false;
      watching = false;
      if (aborted) {
        tell(link, link.ask(Reply.words("DISCARD")));
        return Reply.error("EXECABORT Transaction discarded because of previous errors.");
      }
    } else if (endsTransaction(name)) {
      throw new CommandException("ERR wrong number of arguments for '" + name + "' command");
    }
    reads.targets.countCommand(now.target());
    bound |= BINDING.contains(name) || (name.equals("select") && transactionThere);
    watching = name.equals("watch") || (watching && !name.equals("unwatch"));
    if (Subscriptions.COMMANDS.contains(name)) {
      hasSubscribed = true;
      link.passSubscription(name, request);
    } else if (name.equals("select") && request.size() == 2) {
      String chosen = Long.toString(request.number(1).orElse(0));
      link.pass(request, () -> database = chosen);
    } else {
      link.pass(request);
    }
    return Reply.NONE;
  }

  /** The relay has answered MULTI itself, because Sentinel's transactions are for the relay. */
  private void beginTransactionThere(TargetLink link) throws CommandException {
    if (!canPassQueued()) {
      throw mixedTransaction();
    }
    transactionThere = true;
    tell(link, link.ask(Reply.words("MULTI")));
    for (Request queued : client.transaction.queued()) {
      bound |= queued.is(0, "select");
      tell(link, link.ask((out, protocol) -> queued.writeTo(out)));
    }
  }

  private boolean canPassQueued() {
    List<Request> queued = client.transaction.queued();
    return queued.stream().allMatch(request -> ANSWERED_BY_EITHER.contains(request.lowerCase(0)));
  }

  /** Repeats an AUTH or HELLO that the relay has accepted. */
  private void followLogin(Seat now) {
    if (!Objects.equals(loginThere, client.login) || protocolThere != client.protocol) {
      loginThere = client.login;
      protocolThere = client.protocol;
      tell(now.link(), SeatFinder.signIn(now.link(), client));
    }
  }

  /** The client has been told that this succeeded, so it cannot go on if the target disagrees. */
  private void tell(TargetLink link, CompletableFuture<Answer> outcome) {
    var unused =
        outcome.whenComplete(
            (answer, failure) -> {
              if (failure != null
                  && SeatFinder.cause(failure) instanceof CommandException refusal) {
                client.channel.write(
                    refusal.reply().encode(client.channel.alloc(), client.protocol));
                link.close("it refused a command");
              }
            });
  }

  /** Where the client sits that CLIENT TRACKING names by its id on the relay; else null. */
  private @Nullable Seat redirectTarget(String name, Request request) throws CommandException {
    int at = redirectIndex(name, request);
    if (at < 0) {
      return null;
    }
    ReadSession receiver = reads.sessionOf(request.number(at).orElse(-1));
    if (receiver == null || receiver.seat == null || receiver.hasEnded()) {
      throw new CommandException(
          "ERR The client ID you want redirect to does not exist, or has not subscribed yet");
    }
    receiver.bound = true;
    return receiver.seat;
  }

  private Request withRedirectThere(Seat now, String name, Request request)
      throws CommandException {
    Seat receiver = redirectTarget(name, request);
    if (receiver == null) {
      return request;
    }
    if (!receiver.target().equals(now.target())) {
      throw new CommandException(
          "ERR that client reads from another server; turn tracking on in a new connection");
    }
    return request.with(redirectIndex(name, request), receiver.clientId());
  }

  private static int redirectIndex(String name, Request request) {
    if (name.equals("client") && request.is(1, "tracking")) {
      for (int i = 3; i + 1 < request.size(); i += request.is(i, "prefix") ? 2 : 1) {
        if (request.is(i, "redirect")) {
          return i + 1;
        }
      }
    }
    return -1;
  }

  private Reply refuse(CommandException refusal) {
    client.transaction.doomIfOpen();
    return refusal.reply();
  }

  private void closeWhenWritten() {
    closingSinceNanos = Clock.SYSTEM.nanos();
    client.channel.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(ChannelFutureListener.CLOSE);
  }

  private boolean canMove() {
    return !(bound || hasSubscribed || watching || transactionThere);
  }

  private boolean hasBeenUnwanted(Duration period) {
    return unwantedSinceNanos != null && hasPassed(unwantedSinceNanos, period);
  }

  private static boolean hasPassed(long sinceNanos, Duration period) {
    return Clock.SYSTEM.nanos() - sinceNanos >= period.toNanos();
  }

  private static boolean isSync(String name) {
    return name.equals("psync") || name.equals("sync");
  }

  private static boolean endsTransaction(String name) {
    return name.equals("exec") || name.equals("discard");
  }

  private static CommandException mixedTransaction() {
    return new CommandException(
        "ERR a transaction cannot hold both reads and commands that the relay answers itself");
  }
}
