package dev.psyncrelay.server;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.psyncrelay.protocol.ProtocolException;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.protocol.RequestDecoder;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.ConnectionBudget;
import dev.psyncrelay.server.commands.Access;
import dev.psyncrelay.server.commands.Budget;
import dev.psyncrelay.server.commands.Client;
import dev.psyncrelay.server.commands.Clients;
import dev.psyncrelay.server.commands.Clients.Incident;
import dev.psyncrelay.server.commands.CommandTable;
import dev.psyncrelay.server.commands.Dispatcher;
import dev.psyncrelay.server.commands.Limits;
import dev.psyncrelay.server.commands.RelayControl;
import dev.psyncrelay.server.reads.ReadSession;
import dev.psyncrelay.server.reads.Reads;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import java.io.IOException;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs one client's requests in order, within its limits, until it closes or becomes a leaf. Owned
 * by the channel's event loop, which changes at the client's first read.
 */
final class ClientHandler extends ChannelInboundHandlerAdapter {
  private static final Logger log = LoggerFactory.getLogger(ClientHandler.class);

  /** The record type of a handshake, and the major version. */
  private static final short TLS_HELLO_START = 0x1603;

  /** What all connections use. */
  record Shared(
      Clients clients,
      Access access,
      CommandTable commands,
      Dispatcher dispatcher,
      RelayControl relay,
      Reads reads) {}

  private enum State {
    READING,
    /** Input waits for a slow command, for the loop's next turn, or for replies to leave. */
    PAUSED,
    /** It is closing, or a leaf. Nothing more is run or written. */
    DONE
  }

  private final Client client;
  private final Channel channel;
  private final Shared shared;
  private final RequestDecoder decoder = new RequestDecoder();
  private final Budget.Share inputBeforeAuth;
  private final Budget.Share input;
  private final ReadSession reads;
  private State state = State.READING;
  private boolean heardFrom;
  private boolean inputEnded;

  ClientHandler(Client client, Shared shared) {
    this.client = client;
    this.shared = shared;
    channel = client.channel;
    inputBeforeAuth = shared.clients().inputBeforeAuth.newShare();
    input = shared.clients().input.newShare();
    reads =
        new ReadSession(
            client, shared.access(), shared.commands(), shared.dispatcher(), shared.reads());
  }

  @Override
  public void handlerAdded(ChannelHandlerContext context) {
    // A script that pipes in commands closes its half before the replies are ready.
    channel.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
  }

  @Override
  public void handlerRemoved(ChannelHandlerContext context) {
    inputBeforeAuth.release();
    input.release();
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    var bytes = (ByteBuf) message;
    try {
      if (state != State.DONE && !heardFrom && looksLikeTls(bytes)) {
        refuse(Incident.TLS, "ERR", "sent TLS to the plain port; use tls-port, or turn TLS off");
      }
      heardFrom = true;
      if (state != State.DONE) {
        decoder.feed(bytes);
        if (decoder.heldBytes() > Limits.INPUT_PER_CLIENT) {
          refuseInput();
        }
      }
    } finally {
      bytes.release();
    }
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    client.lastInputAtMillis = Clock.SYSTEM.millis();
    if (state == State.READING) {
      takeTurn();
    } else {
      chargeInput();
    }
  }

  @Override
  public void channelWritabilityChanged(ChannelHandlerContext context) {
    reads.onWritabilityChanged();
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof ChannelInputShutdownEvent) {
      inputEnded = true;
      channelReadComplete(context);
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    closeOn(cause, client);
  }

  /** An I/O error, such as a reset, comes from the peer. Any other exception is a bug here. */
  static void closeOn(Throwable cause, Client client) {
    if (cause instanceof IOException || cause.getCause() instanceof IOException) {
      log.debug("Client {}: {}", client.address, cause.getClass().getSimpleName());
    } else {
      log.error("Client {}: closed after an internal error", client.address, cause);
    }
    client.channel.close();
  }

  /** Ends a connection that still has not authenticated. */
  void onHandshakeDeadline() {
    if (state != State.DONE && isStranger()) {
      refuse(
          Incident.HANDSHAKE_TIMEOUT,
          "NOAUTH",
          "closed after " + Limits.HANDSHAKE.toSeconds() + " s without a successful AUTH");
    }
  }

  private void takeTurn() {
    try {
      runRequests();
    } catch (ProtocolException e) {
      refuse(Incident.PROTOCOL, "ERR", "Protocol error: " + e.getMessage() + beforeAuthNote());
    } catch (RuntimeException e) {
      state = State.DONE;
      closeOn(e, client);
      flush();
    }
    if (state != State.DONE) {
      flush();
      chargeInput();
    }
  }

  private void runRequests() throws ProtocolException {
    long turnEnd = Clock.SYSTEM.nanos() + Limits.TURN.toNanos();
    while (state == State.READING) {
      Request request = next();
      if (request == null) {
        return;
      }
      if (looksLikeHttp(request)) {
        // A web page can make a browser post commands here in a request body.
        drop(Incident.HTTP, "sent HTTP to the RESP port; the status page is on http-port");
      } else if (!request.isBlank()) {
        run(request);
      }
      if (state == State.READING
          && (client.outbox.batchIsFull() || Clock.SYSTEM.nanos() - turnEnd > 0)) {
        pause();
        // Unlike execute, schedule lets the loop do its I/O first.
        channel.eventLoop().schedule(this::resume, 0, MILLISECONDS);
      }
    }
  }

  /** Null when there is nothing to run, for now or for good. */
  private @Nullable Request next() throws ProtocolException {
    // A transaction that began runs to its end, even if its client has gone.
    Request request = client.transaction.next();
    if (request != null) {
      return request;
    }
    if (client.closeAfterReply || !channel.isOpen()) {
      closeAfterReplies();
    } else if (client.syncRequest != null) {
      becomeLeaf(client.syncRequest);
    } else {
      request = decoder.next(requestLimits());
      if (request == null && inputEnded) {
        closeAfterReplies();
      } else if (request == null) {
        channel.config().setAutoRead(true);
      }
    }
    return request;
  }

  private RequestDecoder.Limits requestLimits() {
    if (isStranger()) {
      return Limits.REQUEST_BEFORE_AUTH;
    }
    return reads.isAllowed() ? Limits.READ : Limits.REQUEST;
  }

  private void run(Request request) throws ProtocolException {
    boolean passedOn = reads.takes(request);
    if (!passedOn) {
      RequestDecoder.check(request, Limits.REQUEST);
    }
    shared.clients().commandsRun.increment();
    CompletableFuture<Reply> result =
        passedOn ? reads.run(request) : shared.dispatcher().run(client, request);
    if (result.isDone() && !result.isCompletedExceptionally()) {
      reads.answer(result.join());
      return;
    }
    pause();
    result.whenCompleteAsync(
        (reply, failure) -> {
          if (failure != null) {
            log.error("Client {}: {} failed", client.address, client.lastCommand, failure);
          }
          if (state == State.PAUSED) {
            reads.answer(
                failure == null ? reply : Reply.error("ERR it failed; see the relay's log"));
            resume();
          }
        },
        task -> channel.eventLoop().execute(task));
  }

  private void pause() {
    state = State.PAUSED;
    channel.config().setAutoRead(false);
  }

  private void resume() {
    if (state == State.PAUSED) {
      state = State.READING;
      takeTurn();
    }
  }

  /** Earlier replies leave first, so that none can land inside the snapshot or the stream. */
  private void becomeLeaf(SyncRequest request) {
    flush();
    if (state == State.READING && !client.outbox.drained().isDone()) {
      pause();
      client.outbox.drained().addListener(done -> channel.eventLoop().execute(this::resume));
    } else if (inputEnded || !channel.isOpen()) {
      closeAfterReplies();
    } else if (reserveLeafFiles()) {
      state = State.DONE;
      client.type = Client.Type.REPLICA;
      channel.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, false);
      channel.config().setAutoRead(true);
      var leaf = new LeafReader(client, decoder);
      channel.pipeline().replace(this, null, leaf);
      leaf.start(shared.relay().serve(channel, request));
    }
  }

  /** Refuses the client if there are no descriptors for the files that a leaf reads. */
  private boolean reserveLeafFiles() {
    Optional<String> noRoom = ConnectionBudget.PROCESS.reserve(channel, ConnectionBudget.Use.LEAF);
    if (noRoom.isPresent()) {
      refuse(Incident.MAXCLIENTS, "ERR", "max number of clients reached: " + noRoom.get());
    }
    return noRoom.isEmpty();
  }

  private void flush() {
    reads.flush();
    int limit = isStranger() ? Limits.OUTPUT_BEFORE_AUTH : Limits.OUTPUT_PER_CLIENT;
    if (!client.outbox.flush(limit)) {
      drop(Incident.OUTPUT_LIMIT, "closed because it does not read its replies");
    }
  }

  private void chargeInput() {
    if (state == State.DONE || !channel.isOpen()) {
      return;
    }
    Client.Login login = client.login;
    int held =
        decoder.heldBytes() + client.transaction.heldBytes() + (login == null ? 0 : login.bytes());
    boolean stranger = isStranger();
    (stranger ? input : inputBeforeAuth).release();
    if (held > Limits.INPUT_PER_CLIENT
        || !(stranger ? inputBeforeAuth : input).resize(Math.max(0, held - Limits.INPUT_FREE))) {
      refuseInput();
    }
  }

  private void refuseInput() {
    refuse(
        Incident.INPUT_LIMIT, "ERR", "too much unfinished input is waiting; send less at a time");
  }

  /** Logs why, tells the client, and closes. */
  void refuse(Incident incident, String code, String why) {
    shared.clients().report(incident, client.address, why);
    reads.answer(Reply.error(code + " " + why));
    closeAfterReplies();
  }

  private void closeAfterReplies() {
    state = State.DONE;
    flush();
    reads.closeWhenAnswered();
  }

  private void drop(Incident incident, String why) {
    state = State.DONE;
    shared.clients().report(incident, client.address, why);
    client.outbox.flush(0);
    channel.close();
  }

  private boolean isStranger() {
    return shared.access().needsAuth(client);
  }

  private String beforeAuthNote() {
    return isStranger() ? " (before AUTH)" : "";
  }

  private static boolean looksLikeTls(ByteBuf first) {
    return first.readableBytes() >= 2 && first.getShort(first.readerIndex()) == TLS_HELLO_START;
  }

  private static boolean looksLikeHttp(Request request) {
    return request.is(0, "post")
        || request.is(0, "host:")
        || (request.size() == 3
            && (request.is(2, "http/1.1") || request.is(2, "http/1.0") || request.is(0, "pri")));
  }
}
