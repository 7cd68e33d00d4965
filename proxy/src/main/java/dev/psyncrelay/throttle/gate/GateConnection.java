package dev.psyncrelay.throttle.gate;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.psyncrelay.runtime.Clock;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.SocketChannel;
import java.util.ArrayDeque;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One client joined to the master, byte for byte. Owned by the gate's event loop.
 *
 * <p>It parses nothing, so RESP3, Pub/Sub and end-to-end TLS all pass. A <em>turn</em> begins with
 * the first bytes from the master after some from the client. Each turn is held once, however long
 * its replies are. Requests are limited by a {@link ReadAllowance}.
 */
final class GateConnection {
  private static final byte TLS_HANDSHAKE = 0x16;

  /** At most: a request to retry the hello, the server's hello, and its session tickets. */
  private static final int TLS_HANDSHAKE_TURNS = 3;

  private final SocketChannel client;
  private final LongSupplier delayMillis;
  private final GateMemory memory;
  private final ReadAllowance allowance = new ReadAllowance(Clock.SYSTEM.nanos());
  private final Requests requests = new Requests();
  private final Replies replies = new Replies();
  private @Nullable SocketChannel master;

  /** The first request is never delayed: it may be a health check. */
  private int freeTurns = 1;

  private boolean heardFromClient;
  private boolean turnDue;
  private boolean holding;
  private boolean overAllowance;
  private long heldBytes;

  GateConnection(SocketChannel client, LongSupplier delayMillis, GateMemory memory) {
    this.client = client;
    this.memory = memory;
    this.delayMillis = delayMillis;
    client.pipeline().addLast(requests);
  }

  void join(SocketChannel connected) {
    master = connected;
    connected.pipeline().addLast(replies);
    if (client.isOpen()) {
      move();
    } else {
      connected.close();
    }
  }

  void refuse(GateRefusal refusal) {
    client
        .writeAndFlush(Unpooled.copiedBuffer("-" + refusal.reply() + "\r\n", US_ASCII))
        .addListener(ChannelFutureListener.CLOSE);
  }

  void close() {
    client.close();
  }

  /** Passes on what may go, and reads only from a side whose bytes have room. */
  private void move() {
    SocketChannel upstream = master;
    if (upstream == null || !client.isOpen()) {
      return;
    }
    requests.passTo(upstream, sent -> upstream.shutdownOutput());
    if (!holding) {
      // Redis never half-closes, so its end of stream is the end.
      replies.passTo(client, ChannelFutureListener.CLOSE);
    }
    client.config().setAutoRead(upstream.isWritable() && !overAllowance);
    upstream
        .config()
        .setAutoRead(client.isWritable() && replies.waitingBytes < GateMemory.CHUNK_BYTES);
  }

  private void count(long bytes) {
    heldBytes += bytes;
    memory.add(bytes);
  }

  private void beginTurn() {
    turnDue = false;
    long millis = delayMillis.getAsLong();
    if (freeTurns > 0) {
      freeTurns--;
    } else if (millis > 0) {
      holding = true;
      client.eventLoop().schedule(this::release, millis, TimeUnit.MILLISECONDS);
    }
  }

  private void release() {
    holding = false;
    move();
  }

  private void resumeReading() {
    overAllowance = false;
    move();
  }

  /** What one socket has read. It releases a buffer unless it writes it to the other socket. */
  private abstract class Side extends ChannelInboundHandlerAdapter {
    private final ArrayDeque<ByteBuf> waiting = new ArrayDeque<>();
    private boolean ended;
    private boolean endPassed;
    long waitingBytes;

    abstract void onBytes(ByteBuf bytes);

    @Override
    public void handlerAdded(ChannelHandlerContext context) {
      var config = context.channel().config();
      config.setAutoRead(false);
      config.setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
      config.setOption(ChannelOption.TCP_NODELAY, true);
      config.setOption(ChannelOption.SO_KEEPALIVE, true);
      GateMemory.limitBuffers(config);
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
      var bytes = (ByteBuf) message;
      if (!client.isOpen()) {
        bytes.release();
        return;
      }
      onBytes(bytes);
      waiting.add(bytes);
      waitingBytes += bytes.capacity();
      count(bytes.capacity());
      move();
      if (heldBytes > 0 && memory.demandsEviction()) {
        close();
      }
    }

    void passTo(Channel other, ChannelFutureListener afterLastByte) {
      if (!waiting.isEmpty()) {
        waitingBytes = 0;
        // A write can re-enter move(), so each buffer leaves the queue first.
        for (ByteBuf bytes = waiting.poll(); bytes != null; bytes = waiting.poll()) {
          GateMemory.write(other, bytes, gone -> count(-gone));
        }
        other.flush();
      }
      if (ended && !endPassed) {
        endPassed = true;
        other.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(afterLastByte);
      }
    }

    void end() {
      ended = true;
      move();
    }

    void discard() {
      for (ByteBuf bytes : waiting) {
        count(-bytes.capacity());
        bytes.release();
      }
      waiting.clear();
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext context, Object event) {
      if (event instanceof ChannelInputShutdownEvent) {
        end();
      }
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext context) {
      move();
    }
  }

  private final class Requests extends Side {
    @Override
    void onBytes(ByteBuf bytes) {
      if (!heardFromClient && bytes.getByte(bytes.readerIndex()) == TLS_HANDSHAKE) {
        freeTurns += TLS_HANDSHAKE_TURNS;
      }
      heardFromClient = true;
      // Replies to requests that arrive during a hold leave with it, and are not held again.
      turnDue |= !holding;
      long waitNanos =
          allowance.spend(bytes.readableBytes(), delayMillis.getAsLong(), Clock.SYSTEM.nanos());
      if (waitNanos > 0 && !overAllowance) {
        overAllowance = true;
        client
            .eventLoop()
            .schedule(GateConnection.this::resumeReading, waitNanos, TimeUnit.NANOSECONDS);
      }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
      requests.discard();
      replies.discard();
      if (master != null) {
        master.close();
      }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      context.close();
    }
  }

  private final class Replies extends Side {
    @Override
    void onBytes(ByteBuf bytes) {
      if (turnDue) {
        beginTurn();
      }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
      end();
    }

    /** The replies already read, such as the master's reason for hanging up, still go out. */
    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      context.close();
    }
  }
}
