package dev.psyncrelay.net.leaf;

import dev.psyncrelay.replication.serve.LeafSession;
import dev.psyncrelay.replication.serve.Outlet;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Encoder;
import dev.psyncrelay.store.Cursor;
import dev.psyncrelay.store.LogCursor;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.DefaultFileRegion;
import io.netty.channel.unix.Socket;
import io.netty.channel.unix.UnixChannel;
import io.netty.handler.ssl.SslHandler;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A leaf's socket, with at most one write in flight: all that a slow leaf costs in memory. Owned by
 * the channel's event loop.
 */
final class SocketOutlet implements Outlet {

  /** One turn of a catch-up beside light traffic. */
  private static final int YIELDING_BULK_BYTES = 1024 * 1024;

  /** One turn of any other catch-up. A wave of snapshots measured slower with this. */
  private static final int LARGE_BULK_BYTES = 2 * 1024 * 1024;

  /** Beside light traffic, a bulk transfer rests this many times as long as it works. */
  private static final int REST_PER_WORK = 5;

  /** The stream's thread may have to wait for one send from the log's buffer. */
  private static final int BUFFERED_BYTES = 1024 * 1024;

  private static final long MAX_REST_NANOS = 1_000_000;
  private static final long YIELDING_NANOS = 100_000_000;

  /** Leaves the file open, since the cursor owns it. */
  private static final class SliceRegion extends DefaultFileRegion {
    SliceRegion(Cursor.Slice slice) {
      super(slice.file(), slice.position(), slice.length());
    }

    @Override
    protected void deallocate() {}
  }

  private final Channel channel;
  private final Executor checkers;
  private final Clock clock;
  private final Sender sender;
  private final WriteBudget budget;

  /** Whether a handler, such as that of TLS, needs the bytes in memory. */
  private final boolean encodes;

  /** Null with such a handler, and under NIO. */
  private final @Nullable Socket socket;

  /** Null unless BoringSSL is the only such handler. */
  private final @Nullable TlsRecords tls;

  private @Nullable ChannelFuture lastSaid;
  private long lastChunkNanos;
  private long yieldsUntilNanos;
  private boolean writing;
  private boolean resting;
  private boolean checking;

  SocketOutlet(Channel channel, Executor checkers, WriteBudget budget, Clock clock, Sender sender) {
    this.clock = clock;
    yieldsUntilNanos = clock.nanos();
    this.channel = channel;
    this.checkers = checkers;
    this.sender = sender;
    this.budget = budget;
    boolean compresses = channel.pipeline().get(Encoder.class) != null;
    encodes = compresses || channel.pipeline().get(SslHandler.class) != null;
    tls = compresses ? null : TlsRecords.of(channel);
    if (encodes) {
      channel.config().setAllocator(budget.pool);
    }
    socket =
        !encodes && channel instanceof UnixChannel unix && unix.fd() instanceof Socket fd
            ? fd
            : null;
  }

  @Override
  public Executor thread() {
    return channel.eventLoop();
  }

  @Override
  public boolean isReady() {
    return !writing && !resting;
  }

  @Override
  public boolean isWriting() {
    return writing;
  }

  @Override
  public boolean isChecking() {
    return checking;
  }

  @Override
  public void say(byte[] text) {
    lastSaid = channel.writeAndFlush(Unpooled.wrappedBuffer(text));
  }

  @Override
  public void keepAlive() {
    if (channel.isWritable()) {
      say("\n");
    }
  }

  @Override
  public void onSnapshot(boolean running) {
    if (running) {
      SendQueue.shorten(channel);
    } else {
      SendQueue.restore(channel);
    }
  }

  @Override
  public void closeAfter(String lastWords) {
    channel
        .writeAndFlush(ByteBufUtil.writeUtf8(channel.alloc(), lastWords))
        .addListener(written -> channel.close());
  }

  @Override
  public void close() {
    channel.close();
  }

  @Override
  public void cut() {
    // Netty's own shutdown would wait for the event loop.
    if (channel instanceof UnixChannel unix && unix.fd() instanceof Socket fd) {
      try {
        fd.shutdown();
      } catch (IOException e) {
        // It has closed already.
      }
    }
  }

  /** Sends a batch that begins at the cursor. */
  void sendShared(Batch batch, LogCursor cursor) {
    int sent = sendDirectly(batch.bytes);
    if (sent > 0) {
      cursor.skip(sent);
      sender.onSent(sent);
    }
    int left = batch.length() - sent;
    if (left > 0 && !encodes && batch.length() > LeafSession.LIGHT_BYTES) {
      // The rest is read from the log, so that a slow leaf holds no large batch in memory.
      sender.pump();
      return;
    }
    // A write that fails closes the channel, and one that waits is followed by a read of the log.
    while (left > 0 && isReady()) {
      int length = chunkBytes(left);
      cursor.skip(length);
      int from = batch.length() - left;
      write(
          tls != null
              ? tls.encrypt(batch.bytes.slice(batch.bytes.position() + from, length))
              : batch.retainedSlice(from, length),
          length);
      left -= length;
    }
  }

  /** Netty's pipeline would allocate a promise and a buffer view for each leaf and batch. */
  private int sendDirectly(ByteBuffer bytes) {
    // Nothing may overtake what Netty still holds.
    if (socket == null
        || lastSaid == null
        || !lastSaid.isSuccess()
        || !socket.isOpen()
        || !bytes.isDirect()) {
      return 0;
    }
    try {
      return socket.send(bytes, bytes.position(), bytes.limit());
    } catch (IOException e) {
      // The pipeline meets the same error, and closes the channel.
      return 0;
    }
  }

  @Override
  public int sendFrom(Cursor cursor, int maxBytes) throws IOException {
    int buffered = sendBuffered(cursor, maxBytes);
    if (buffered > 0) {
      return buffered;
    }
    Cursor.Slice slice = cursor.next(chunkBytes(maxBytes));
    checkAhead(cursor);
    if (slice == null) {
      return 0;
    }
    long started = clock.nanos();
    write(encodes ? read(slice) : new SliceRegion(slice), slice.length());
    lastChunkNanos = clock.nanos() - started;
    return slice.length();
  }

  /** Returns -1 if the log's buffer does not have the cursor's next bytes. */
  private int sendBuffered(Cursor cursor, int maxBytes) throws IOException {
    long started = clock.nanos();
    int sent =
        socket == null
            ? 0
            : cursor.takeBuffered(Math.min(maxBytes, BUFFERED_BYTES), this::sendDirectly);
    if (sent > 0) {
      sender.onSent(sent);
    } else if (sent == 0) {
      // A full socket gets a small copy, with which Netty waits until it takes more.
      int copyBytes = socket == null ? budget.writeBytes() : WriteBudget.RECORD_BYTES;
      var copy = new ArrayList<ByteBuf>(1);
      sent =
          cursor.takeBuffered(
              Math.min(maxBytes, copyBytes),
              bytes -> {
                int length = bytes.remaining();
                copy.add(
                    tls != null
                        ? tls.encrypt(bytes)
                        : channel.alloc().buffer(length, length).writeBytes(bytes));
                return length;
              });
      for (ByteBuf bytes : copy) {
        write(bytes, sent);
      }
    }
    lastChunkNanos = sent > 0 ? clock.nanos() - started : lastChunkNanos;
    return sent;
  }

  @Override
  public int chunkBytes(int maxBytes) {
    return encodes ? Math.min(maxBytes, budget.writeBytes()) : maxBytes;
  }

  private ByteBuf read(Cursor.Slice slice) throws IOException {
    ByteBuf bytes = channel.alloc().buffer(slice.length(), slice.length());
    try {
      while (bytes.isWritable()) {
        long position = slice.position() + bytes.writerIndex();
        if (bytes.writeBytes(slice.file(), position, bytes.writableBytes()) < 0) {
          throw new EOFException("a stored file shrank while it was read");
        }
      }
      return tls != null ? tls.encrypt(bytes.nioBuffer()) : bytes.retain();
    } finally {
      bytes.release();
    }
  }

  private void write(Object message, int bytes) {
    ChannelFuture done = tls != null ? tls.write(message) : channel.writeAndFlush(message);
    if (done.isSuccess()) {
      sender.onSent(bytes);
      return;
    }
    writing = true;
    int held = message instanceof ByteBuf ? bytes : 0;
    budget.hold(held);
    done.addListener(
        result -> {
          budget.release(held);
          if (result.isSuccess()) {
            writing = false;
            sender.onSent(bytes);
            // Not from here: inside a flush, Netty would go on writing while the socket takes it.
            yieldTurn();
          } else {
            channel.close();
          }
        });
  }

  @Override
  public void onLightTraffic() {
    yieldsUntilNanos = clock.nanos() + YIELDING_NANOS;
  }

  @Override
  public void yieldTurn() {
    rest(yieldsToLiveTraffic() ? Math.min(MAX_REST_NANOS, lastChunkNanos * REST_PER_WORK) : 0);
  }

  @Override
  public int bulkBytes() {
    return yieldsToLiveTraffic() ? YIELDING_BULK_BYTES : LARGE_BULK_BYTES;
  }

  private boolean yieldsToLiveTraffic() {
    return yieldsUntilNanos - clock.nanos() > 0;
  }

  /** Even 0 lets the loop serve its other sockets first. */
  @Override
  public void rest(long nanos) {
    if (resting) {
      return;
    }
    resting = true;
    Runnable resume =
        () -> {
          resting = false;
          sender.pump();
        };
    channel.eventLoop().schedule(resume, nanos, TimeUnit.NANOSECONDS);
  }

  private void checkAhead(Cursor cursor) {
    if (!checking && cursor.needsCheck()) {
      checking = true;
      checkers.execute(() -> check(cursor));
    }
  }

  /** On a checker's thread. */
  private void check(Cursor cursor) {
    Runnable next = sender::pump;
    try {
      cursor.check();
    } catch (IOException e) {
      next = () -> sender.onReadFailure(e);
    } catch (RuntimeException e) {
      next = () -> sender.onReadFailure(new IOException(e));
    }
    Runnable then = next;
    try {
      channel
          .eventLoop()
          .execute(
              () -> {
                checking = false;
                then.run();
              });
    } catch (RejectedExecutionException e) {
      // The relay is stopping.
    }
  }
}
