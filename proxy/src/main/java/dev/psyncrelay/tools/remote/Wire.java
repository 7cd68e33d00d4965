package dev.psyncrelay.tools.remote;

import dev.psyncrelay.runtime.Failures;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/**
 * A channel as a pair of blocking streams for one thread. It asks the socket for more only when all
 * that has arrived has been taken, which bounds its memory.
 */
final class Wire extends SimpleChannelInboundHandler<ByteBuf> {
  private static final int WRITE_BYTES = 64 * 1024;
  private static final ByteBuffer END = ByteBuffer.allocate(0);

  private final Channel channel;
  private final Duration timeout;
  private final BlockingQueue<ByteBuffer> arrived = new LinkedBlockingQueue<>();
  private volatile String endedBecause = "it closed the connection";
  private ByteBuffer head = END;

  Wire(Channel channel, Duration timeout) {
    this.channel = channel;
    this.timeout = timeout;
  }

  @Override
  protected void channelRead0(ChannelHandlerContext context, ByteBuf bytes) {
    if (bytes.isReadable()) {
      arrived.add(ByteBuffer.wrap(ByteBufUtil.getBytes(bytes)));
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    endedBecause = Failures.describe(cause);
    context.close();
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    arrived.add(END);
  }

  /** It has no end: a closed connection is an exception. */
  InputStream input() {
    return new InputStream() {
      @Override
      public int read() throws IOException {
        return unread().get() & 0xff;
      }

      @Override
      public int read(byte[] into, int from, int maxBytes) throws IOException {
        if (maxBytes == 0) {
          return 0;
        }
        int count = Math.min(maxBytes, unread().remaining());
        head.get(into, from, count);
        return count;
      }
    };
  }

  /** Each write waits until the socket has taken it. */
  OutputStream output() {
    return new OutputStream() {
      @Override
      public void write(int oneByte) throws IOException {
        write(new byte[] {(byte) oneByte}, 0, 1);
      }

      @Override
      public void write(byte[] bytes, int from, int length) throws IOException {
        for (int done = 0; done < length; done += WRITE_BYTES) {
          int count = Math.min(WRITE_BYTES, length - done);
          await(channel.writeAndFlush(Unpooled.wrappedBuffer(bytes, from + done, count)));
        }
      }
    };
  }

  private ByteBuffer unread() throws IOException {
    if (head.hasRemaining()) {
      return head;
    }
    if (arrived.isEmpty()) {
      channel.read();
    }
    try {
      ByteBuffer next = arrived.poll(timeout.toMillis(), TimeUnit.MILLISECONDS);
      if (next == null) {
        throw timedOut();
      } else if (!next.hasRemaining()) {
        arrived.add(END);
        throw new IOException(endedBecause);
      }
      head = next;
      return next;
    } catch (InterruptedException e) {
      throw new InterruptedIOException();
    }
  }

  void await(Future<?> future) throws IOException {
    if (!future.awaitUninterruptibly(timeout.toMillis())) {
      throw timedOut();
    } else if (!future.isSuccess()) {
      throw new IOException(Failures.describe(future.cause()), future.cause());
    }
  }

  /** A late reply must not be taken for the answer to the next command. */
  private IOException timedOut() {
    close();
    return new IOException("no answer within " + timeout.toSeconds() + " s");
  }

  InetAddress localAddress() {
    return ((InetSocketAddress) channel.localAddress()).getAddress();
  }

  void close() {
    channel.close();
  }
}
