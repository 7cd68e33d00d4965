package dev.psyncrelay.net.compression;

import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.runtime.Encoder;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Compresses all that is written to a relay below. The work is done off the event loop, which other
 * leaves share, and a write completes when the socket has taken its frames.
 */
final class Compressor extends ChannelOutboundHandlerAdapter implements Encoder {
  private final Executor workers;
  private final BooleanSupplier loadZstd;
  private final Traffic traffic;

  /** Each step waits for the one before it, which keeps the writes in order. */
  private CompletableFuture<?> lastStep = CompletableFuture.completedFuture(true);

  /** Used by the steps only. Stays null if zstd cannot be loaded, and the link is then plain. */
  private @Nullable FrameEncoder encoder;

  Compressor(Executor workers, BooleanSupplier loadZstd, Traffic traffic) {
    this.workers = workers;
    this.loadZstd = loadZstd;
    this.traffic = traffic;
  }

  @Override
  public void handlerAdded(ChannelHandlerContext context) {
    lastStep =
        lastStep
            .thenApplyAsync(previous -> open(), workers)
            .handleAsync(
                (opened, failure) ->
                    failure == null && opened
                        ? context.writeAndFlush(
                            ByteBufUtil.writeAscii(context.alloc(), Frames.ANNOUNCEMENT + "\r\n"))
                        : context.newSucceededFuture(),
                context.executor());
  }

  private boolean open() {
    if (loadZstd.getAsBoolean()) {
      encoder = new FrameEncoder();
      traffic.onCompressedLinkOpened();
    }
    return encoder != null;
  }

  @Override
  public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
    var plain = (ByteBuf) message;
    lastStep =
        lastStep
            .thenApplyAsync(previous -> encode(context, plain), workers)
            .handleAsync(
                (wire, failure) -> {
                  plain.release();
                  if (failure == null) {
                    return context.writeAndFlush(wire, promise);
                  }
                  // Nothing may follow the gap.
                  context.close();
                  context.fireExceptionCaught(failure);
                  return promise.setFailure(failure);
                },
                context.executor());
  }

  private ByteBuf encode(ChannelHandlerContext context, ByteBuf plain) {
    if (encoder == null) {
      return plain.retain();
    }
    ByteBuf wire = encoder.encode(plain, context.alloc());
    traffic.add(wire.readableBytes(), plain.readableBytes());
    return wire;
  }

  @Override
  public void handlerRemoved(ChannelHandlerContext context) {
    lastStep = lastStep.thenRunAsync(this::release, workers);
  }

  private void release() {
    if (encoder != null) {
      encoder.close();
      traffic.onCompressedLinkClosed();
    }
  }
}
