package dev.psyncrelay.server.reads;

import dev.psyncrelay.protocol.Protocol;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.server.commands.CommandException;
import dev.psyncrelay.server.commands.Limits;
import dev.psyncrelay.throttle.gate.GateMemory;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.DecoderException;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One client's connection to the server that answers its reads. Replies stream to the client as
 * they arrive, and the relay's own replies take their places between them. The server is read only
 * while the client has room. Owned by the event loop of reads.
 */
final class TargetLink extends ChannelInboundHandlerAdapter {
  /** COMMAND takes about 0.2 MB. */
  private static final int LARGEST_ANSWER = 2 * 1024 * 1024;

  /** The objects of one entry in the queue. */
  private static final int ENTRY_BYTES = 128;

  /** What the client or the relay waits for, in the order of the requests. */
  private sealed interface Due {}

  /** A run of ordinary replies, so that a pipeline of any length takes one entry. */
  private static final class Replies implements Due {
    long left = 1;
  }

  /** One for each channel, or one error. With no channel named, {@code left} starts at 0. */
  private static final class Confirmations implements Due {
    final String command;
    int left;

    Confirmations(String command, int channels) {
      this.command = command;
      left = channels;
    }
  }

  private record Watched(Runnable onSuccess) implements Due {}

  /** A reply that the client does not see. */
  private record Asked(CompletableFuture<Answer> answer) implements Due {}

  private record Own(ByteBuf reply) implements Due {}

  private record Waiter(BooleanSupplier condition, CompletableFuture<?> met) {}

  private final Channel server;
  private final Channel client;
  private final GateMemory memory;
  private final ReplyScanner scanner = new ReplyScanner();
  private final Subscriptions subscriptions = new Subscriptions();
  private final ArrayDeque<Due> due = new ArrayDeque<>(2);
  private @Nullable ByteBuf unsent;
  private @Nullable ByteBuf answer;
  private @Nullable Waiter waiter;
  private Protocol protocol = Protocol.RESP2;
  private String failure = "it closed the connection";
  private long heldBytes;
  private long movedAtNanos = Clock.SYSTEM.nanos();

  TargetLink(Channel server, Channel client, GateMemory memory) {
    this.server = server;
    this.client = client;
    this.memory = memory;
    GateMemory.limitBuffers(server.config());
  }

  Channel server() {
    return server;
  }

  void pass(Request request) {
    request.writeTo(unsent());
    if (due.peekLast() instanceof Replies run) {
      run.left++;
    } else {
      expect(new Replies());
    }
  }

  void pass(Request request, Runnable onSuccess) {
    request.writeTo(unsent());
    expect(new Watched(onSuccess));
  }

  void passSubscription(String command, Request request) {
    request.writeTo(unsent());
    expect(new Confirmations(command, request.size() - 1));
  }

  /** Fails with a {@link CommandException} for an error reply, or with an IOException. */
  CompletableFuture<Answer> ask(Reply command) {
    if (!server.isOpen()) {
      return CompletableFuture.failedFuture(new IOException(failure));
    }
    var asked = new Asked(new CompletableFuture<>());
    command.writeTo(unsent(), Protocol.RESP2);
    expect(asked);
    flush();
    return asked.answer;
  }

  void onProtocol(Protocol agreed) {
    protocol = agreed;
  }

  /** Sends a reply of the relay's own after all that are due. */
  void insert(Reply reply, Protocol inProtocol) {
    ByteBuf bytes = Unpooled.buffer(32);
    reply.writeTo(bytes, inProtocol);
    count(bytes.capacity());
    expect(new Own(bytes));
  }

  void flush() {
    ByteBuf requests = unsent;
    if (requests != null) {
      unsent = null;
      write(server, requests);
      server.flush();
      evictIfOverBudget();
    }
  }

  boolean isIdle() {
    return due.isEmpty() && scanner.isBetweenReplies();
  }

  boolean hasRoom() {
    if (unsent != null && unsent.readableBytes() >= GateMemory.CHUNK_BYTES) {
      flush();
    }
    return server.isWritable();
  }

  /** Completes once the condition holds, and never if the link ends first. One may wait. */
  CompletableFuture<?> when(BooleanSupplier condition) {
    var next = new Waiter(condition, new CompletableFuture<>());
    waiter = next;
    flush();
    wake();
    return next.met;
  }

  /** When bytes last arrived from the server or left for either side. */
  long movedAtNanos() {
    return movedAtNanos;
  }

  void readIfClientHasRoom() {
    server.config().setAutoRead(client.isWritable());
  }

  void close(String because) {
    if (server.isOpen()) {
      failure = because;
      server.close();
    }
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    var bytes = (ByteBuf) message;
    movedAtNanos = Clock.SYSTEM.nanos();
    try {
      sort(bytes);
    } finally {
      bytes.release();
    }
    client.flush();
    readIfClientHasRoom();
    evictIfOverBudget();
    wake();
  }

  /** Sends the bytes on in as few writes as the entries between them allow. */
  private void sort(ByteBuf bytes) {
    int from = bytes.readerIndex();
    while (bytes.isReadable() && server.isOpen()) {
      int start = bytes.readerIndex();
      if (scanner.isBetweenReplies()
          && due.peek() instanceof Asked
          && bytes.getByte(start) != '>') {
        toClient(bytes, from);
        answer = Unpooled.buffer(64, LARGEST_ANSWER);
      }
      boolean complete = scanner.scan(bytes);
      if (answer != null) {
        collect(answer, bytes, start);
        from = bytes.readerIndex();
      }
      if (complete) {
        onReply();
        while (due.peek() instanceof Own own) {
          toClient(bytes, from);
          from = bytes.readerIndex();
          forget(due.remove());
          write(client, own.reply);
        }
      }
    }
    toClient(bytes, from);
  }

  private static void collect(ByteBuf whole, ByteBuf bytes, int start) {
    int length = bytes.readerIndex() - start;
    if (length > whole.maxWritableBytes()) {
      throw new DecoderException("its reply is over the limit of 2 MB");
    }
    whole.writeBytes(bytes, start, length);
  }

  private void toClient(ByteBuf bytes, int from) {
    int length = bytes.readerIndex() - from;
    if (length > 0) {
      // A slice would keep the whole chunk, and count as less.
      boolean whole = length == bytes.writerIndex();
      write(client, whole ? bytes.retainedDuplicate().readerIndex(0) : bytes.copy(from, length));
    }
  }

  private void onReply() {
    ByteBuf whole = answer;
    answer = null;
    Due first = due.peek();
    if (isUnasked(first)) {
      onPush(first);
      return;
    }
    // With nothing due, this is the server's reason for hanging up.
    if (first == null || first instanceof Own || (first instanceof Replies run && --run.left > 0)) {
      return;
    }
    boolean failed = scanner.type() == '-';
    Answer parsed = whole == null ? null : Answer.parse(whole);
    forget(due.remove());
    if (first instanceof Watched watched && !failed) {
      watched.onSuccess.run();
    } else if (first instanceof Asked asked && parsed != null && failed) {
      asked.answer.completeExceptionally(new CommandException(parsed.text()));
    } else if (first instanceof Asked asked) {
      asked.answer.complete(parsed);
    }
  }

  /** RESP2 has no type for a push, but a subscribed connection gets no other array than PING's. */
  private boolean isUnasked(@Nullable Due first) {
    return scanner.type() == '>'
        || (protocol == Protocol.RESP2
            && scanner.type() == '*'
            && (subscriptions.any() || first instanceof Confirmations)
            && !scanner.firstWord().equals("pong"));
  }

  private void onPush(@Nullable Due first) {
    String kind = scanner.firstWord();
    if (Subscriptions.COMMANDS.contains(kind)) {
      long ofKind = subscriptions.onConfirmed(kind, scanner.lastNumber());
      if (first instanceof Confirmations asked
          && asked.command.equals(kind)
          && (asked.left == 0 ? ofKind == 0 : --asked.left == 0)) {
        forget(due.remove());
      }
    }
  }

  @Override
  public void channelWritabilityChanged(ChannelHandlerContext context) {
    // This can be called from inside a write, which the waiter must not interrupt.
    context.executor().execute(this::wake);
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    close(Failures.describe(cause));
  }

  @Override
  public void channelUnregistered(ChannelHandlerContext context) {
    if (unsent != null) {
      unsent.release();
      unsent = null;
    }
    List<Due> lost = List.copyOf(due);
    due.clear();
    for (Due entry : lost) {
      forget(entry);
      if (entry instanceof Asked asked) {
        asked.answer.completeExceptionally(new IOException(failure));
      }
    }
  }

  private void wake() {
    Waiter waiting = waiter;
    if (waiting != null && server.isOpen() && waiting.condition.getAsBoolean()) {
      waiter = null;
      waiting.met.complete(null);
    }
  }

  private ByteBuf unsent() {
    if (unsent == null) {
      unsent = server.alloc().ioBuffer(128);
    }
    return unsent;
  }

  private void expect(Due entry) {
    due.add(entry);
    count(ENTRY_BYTES);
    if (due.size() > 1) {
      evictIfOverBudget();
    }
  }

  private void forget(Due entry) {
    count(-ENTRY_BYTES - (entry instanceof Own own ? own.reply.capacity() : 0));
  }

  private void write(Channel to, ByteBuf bytes) {
    count(bytes.capacity());
    GateMemory.write(
        to,
        bytes,
        gone -> {
          count(-gone);
          movedAtNanos = Clock.SYSTEM.nanos();
        });
  }

  private void count(long bytes) {
    heldBytes += bytes;
    memory.add(bytes);
  }

  /** A client that waits for one short reply is not what fills the budget. */
  private void evictIfOverBudget() {
    if (heldBytes > Limits.OUTPUT_PER_CLIENT
        || (heldBytes > Limits.INPUT_FREE && memory.demandsEviction())) {
      client.close();
    }
  }
}
