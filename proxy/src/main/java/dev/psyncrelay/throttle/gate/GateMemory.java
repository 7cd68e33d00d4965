package dev.psyncrelay.throttle.gate;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import io.netty.buffer.ByteBuf;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelConfig;
import io.netty.channel.WriteBufferWaterMark;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntConsumer;

/**
 * The bytes that the relay holds between applications and servers, for the gate and for reads. They
 * come from the same direct memory as the stream's, so the process has one budget. Any thread.
 */
public final class GateMemory {
  public static final int CHUNK_BYTES = 16 * 1024;

  private static final long BUDGET_BYTES = 24 * 1024 * 1024;
  private static final AtomicLong HELD_BYTES = new AtomicLong();
  private static final WriteBufferWaterMark UNSENT_BYTES =
      new WriteBufferWaterMark(CHUNK_BYTES / 2, CHUNK_BYTES);

  private final Problem problem;
  private final String user;

  /** {@code user} begins the warning that the budget is spent. */
  public GateMemory(Events events, String user) {
    problem = new Problem(events);
    this.user = user;
  }

  /** Makes a socket read one chunk at a time, so that reading can be stopped after any of them. */
  public static void limitBuffers(ChannelConfig socket) {
    socket.setWriteBufferWaterMark(UNSENT_BYTES);
    socket.setRecvByteBufAllocator(
        new AdaptiveRecvByteBufAllocator(256, 1024, CHUNK_BYTES).maxMessagesPerRead(1));
  }

  /** Writes without a flush, and tells {@code onGone} the buffer's size once that is free. */
  public static void write(Channel socket, ByteBuf bytes, IntConsumer onGone) {
    int capacity = bytes.capacity();
    socket
        .write(bytes)
        .addListener(
            written -> {
              onGone.accept(capacity);
              if (!written.isSuccess()) {
                socket.close();
              }
            });
  }

  public void add(long bytes) {
    if (HELD_BYTES.addAndGet(bytes) == 0) {
      problem.clear();
    }
  }

  /** Whether a connection that has just added to the bytes must go. */
  public boolean demandsEviction() {
    boolean over = HELD_BYTES.get() > BUDGET_BYTES;
    if (over) {
      problem.report(user + " closes connections that do not read: its buffers are full");
    }
    return over;
  }
}
