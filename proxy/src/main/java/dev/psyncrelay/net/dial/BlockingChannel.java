package dev.psyncrelay.net.dial;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.net.compression.FrameDecoder;
import dev.psyncrelay.protocol.Resp;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A connection to a server. Handshakes and snapshots are read by blocking calls from one thread, so
 * that they read top to bottom; the live stream is then handed over to the event loop.
 */
final class BlockingChannel extends ChannelInboundHandlerAdapter implements AutoCloseable {
  private static final int MAX_QUEUED_BYTES = 2 * 1024 * 1024;
  private static final int MAX_LINE_BYTES = 4096;
  private static final long KEEP_ALIVE_MILLIS = 400;

  // A server sends its snapshot in small pieces, and waking two threads for each costs more than
  // the bytes do. So after a read of a size between these two, the next ones gather in the socket.
  private static final int LEAST_BULK_BYTES = 4 * 1024;
  private static final int FULL_TURN_BYTES = 256 * 1024;
  private static final long GATHER_MILLIS = 1;

  /** Takes the bytes on the event loop. */
  interface Receiver {
    /** Takes over the reference. */
    void onBytes(ByteBuf bytes);

    /** No more has arrived for now. */
    void onPause();

    void onClosed();
  }

  final Channel channel;
  private final Clock clock;
  private final Traffic traffic;

  private final ArrayDeque<ByteBuf> queue = new ArrayDeque<>();
  private int queuedBytes;

  /** Set on a compressed link. What arrives waits here, and is expanded when it is read. */
  private volatile @Nullable FrameDecoder frames;

  private volatile boolean closedHere;
  private @Nullable String endedBecause;
  private boolean inactive;

  /** On the event loop only. */
  private @Nullable Receiver receiver;

  private int bytesInTurn;
  private boolean gathering;

  private volatile long lastIoAtMillis;
  private volatile boolean sentLastRequest;
  private volatile boolean overTls;

  BlockingChannel(Channel channel, Clock clock, Traffic traffic) {
    this.traffic = traffic;
    this.clock = clock;
    this.channel = channel;
  }

  long lastIoAtMillis() {
    return lastIoAtMillis;
  }

  /** Any thread. A peer that stops reading loses the link rather than filling the heap. */
  void send(String... words) {
    if (channel.isWritable()) {
      channel.writeAndFlush(Resp.command(channel.alloc(), words), channel.voidPromise());
    } else if (channel.isActive()) {
      close("it does not read what it is sent");
    }
  }

  /** For PSYNC or SYNC, after which the server counts this link as a replica's. */
  void sendLastRequest(String... words) {
    sentLastRequest = true;
    send(words);
  }

  /** Until then it is an ordinary client, which the server's {@code timeout} closes when idle. */
  void keepAliveUntilLastRequest() {
    Runnable sendNewline =
        () -> {
          if (!sentLastRequest && channel.isWritable()) {
            channel.writeAndFlush(channel.alloc().buffer(1).writeByte('\n'), channel.voidPromise());
            keepAliveUntilLastRequest();
          }
        };
    channel.eventLoop().schedule(sendNewline, KEEP_ALIVE_MILLIS, TimeUnit.MILLISECONDS);
  }

  /** A line without its ending; empty for a keep-alive. */
  String readLine(Duration timeout) throws IOException {
    byte[] line = new byte[MAX_LINE_BYTES];
    for (int length = 0; length < line.length; length++) {
      read(line, length, 1, timeout);
      if (line[length] == '\n') {
        int end = length > 0 && line[length - 1] == '\r' ? length - 1 : length;
        return new String(line, 0, end, ISO_8859_1);
      }
    }
    throw new IOException("it sent a line of over " + MAX_LINE_BYTES + " bytes; is it Redis?");
  }

  /** Reads at least one byte. */
  synchronized int read(byte[] into, int from, int maxBytes, Duration timeout) throws IOException {
    awaitBytes(timeout);
    int total = 0;
    for (ByteBuf head; total < maxBytes && (head = queue.peek()) != null; ) {
      int length = Math.min(maxBytes - total, head.readableBytes());
      head.readBytes(into, from + total, length);
      total += length;
      if (!head.isReadable()) {
        queue.remove().release();
      }
    }
    queuedBytes -= total;
    countIfPlain(total);
    if (heldBytes() <= MAX_QUEUED_BYTES / 2 && !channel.config().isAutoRead()) {
      channel.eventLoop().execute(this::adjustReading);
    }
    return total;
  }

  private synchronized int heldBytes() {
    FrameDecoder compressed = frames;
    return queuedBytes + (compressed == null ? 0 : compressed.heldBytes());
  }

  /** The decoder counts the bytes of a compressed link. */
  private void countIfPlain(int bytes) {
    if (frames == null) {
      traffic.add(bytes, bytes);
    }
  }

  /** All that has not been read yet is in frames. */
  synchronized void expectFrames() {
    if (!closedHere) {
      var decoder = new FrameDecoder(channel.alloc(), traffic);
      takeQueue().forEach(decoder::add);
      frames = decoder;
    }
  }

  /** Puts back bytes that were read too early. */
  synchronized void unread(byte[] bytes, int from, int length) {
    if (length > 0 && !closedHere) {
      queue.addFirst(Unpooled.copiedBuffer(bytes, from, length));
      queuedBytes += length;
    }
  }

  private synchronized void awaitBytes(Duration timeout) throws IOException {
    long deadline = clock.nanos() + timeout.toNanos();
    while (queue.isEmpty() && !expandFrame()) {
      if (endedBecause != null) {
        throw new IOException(endedBecause);
      }
      long left = deadline - clock.nanos();
      if (left <= 0) {
        throw new IOException("it sent nothing for " + timeout.toSeconds() + " s");
      }
      try {
        TimeUnit.NANOSECONDS.timedWait(this, left);
      } catch (InterruptedException e) {
        throw new InterruptedIOException();
      }
    }
  }

  private synchronized boolean expandFrame() throws IOException {
    FrameDecoder compressed = frames;
    ByteBuf plain = compressed == null ? null : compressed.next();
    if (plain != null) {
      queue.add(plain);
      queuedBytes += plain.readableBytes();
    }
    return plain != null;
  }

  /** From here on everything, starting with what is queued, goes to the receiver. */
  void handOver(Receiver next) {
    channel
        .eventLoop()
        .execute(
            () -> {
              Receiver first = decompressedIfNeeded(next);
              receiver = first;
              channel.config().setAutoRead(true);
              for (ByteBuf bytes : takeQueue()) {
                countIfPlain(bytes.readableBytes());
                next.onBytes(bytes);
              }
              first.onPause();
              if (inactive) {
                first.onClosed();
              }
            });
  }

  private Receiver decompressedIfNeeded(Receiver next) {
    FrameDecoder compressed = frames;
    if (compressed == null) {
      return next;
    }
    var decompressor = new Decompressor(this, compressed, next);
    channel.pipeline().addLast(decompressor);
    return decompressor;
  }

  private synchronized Queue<ByteBuf> takeQueue() {
    Queue<ByteBuf> all = queue.clone();
    queue.clear();
    queuedBytes = 0;
    return all;
  }

  @Override
  public void handlerAdded(ChannelHandlerContext context) {
    overTls = context.pipeline().get(SslHandler.class) != null;
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    if (closedHere) {
      // Closing threw the queue away, so these bytes would follow a gap.
      ((ByteBuf) message).release();
    } else if (receiver != null) {
      countIfPlain(((ByteBuf) message).readableBytes());
      receiver.onBytes((ByteBuf) message);
    } else {
      bytesInTurn += ((ByteBuf) message).readableBytes();
      enqueue((ByteBuf) message);
      adjustReading();
    }
  }

  private synchronized void enqueue(ByteBuf bytes) {
    if (closedHere || !bytes.isReadable()) {
      bytes.release();
      return;
    }
    lastIoAtMillis = clock.millis();
    FrameDecoder compressed = frames;
    if (compressed != null) {
      compressed.add(bytes);
    } else {
      queue.add(bytes);
      queuedBytes += bytes.readableBytes();
    }
    notifyAll();
  }

  private synchronized void adjustReading() {
    if (receiver == null) {
      channel.config().setAutoRead(!gathering && heldBytes() < MAX_QUEUED_BYTES);
    }
  }

  /** On the event loop, for a receiver that has been given bytes. */
  void noteIo() {
    lastIoAtMillis = clock.millis();
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    if (receiver != null) {
      receiver.onPause();
    } else if (sentLastRequest
        && bytesInTurn >= LEAST_BULK_BYTES
        && bytesInTurn < FULL_TURN_BYTES) {
      setGathering(true);
      context.executor().schedule(() -> setGathering(false), GATHER_MILLIS, TimeUnit.MILLISECONDS);
    }
    bytesInTurn = 0;
  }

  private void setGathering(boolean on) {
    gathering = on;
    adjustReading();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    end(Failures.isHangUp(cause) ? hangUp() : Failures.describe(cause));
    context.close();
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    inactive = true;
    end(hangUp());
    if (receiver != null) {
      receiver.onClosed();
    }
  }

  /** A server that hangs up at once usually expects TLS, or does not. */
  private String hangUp() {
    return lastIoAtMillis == 0
        ? Failures.closedBeforeFirstReply(overTls)
        : "it closed the connection";
  }

  private synchronized void end(String because) {
    if (endedBecause == null) {
      endedBecause = because;
    }
    notifyAll();
  }

  /** The first cause of the link's end; empty while it lasts. */
  synchronized String endedBecause() {
    return endedBecause == null ? "" : endedBecause;
  }

  /** Any thread. Makes a blocked read fail. */
  void close(String because) {
    synchronized (this) {
      closedHere = true;
      takeQueue().forEach(ByteBuf::release);
      Optional.ofNullable(frames).ifPresent(FrameDecoder::close);
      end(because);
    }
    channel.close();
  }

  @Override
  public void close() {
    close("the relay closed the link");
  }
}
