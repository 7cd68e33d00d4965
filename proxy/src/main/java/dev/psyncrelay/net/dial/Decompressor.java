package dev.psyncrelay.net.dial;

import dev.psyncrelay.net.compression.FrameDecoder;
import dev.psyncrelay.runtime.Failures;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import java.io.IOException;
import java.util.concurrent.TimeUnit;

/**
 * Expands a compressed link's live stream. One read may stand for gigabytes, so it is passed on in
 * turns, with the socket unread meanwhile. The receiver asks for a rest by turning auto-read off,
 * as it does on a plain link. On the link's event loop.
 */
final class Decompressor extends ChannelOutboundHandlerAdapter implements BlockingChannel.Receiver {
  static final int TURN_BYTES = 1024 * 1024;

  private final BlockingChannel link;
  private final ChannelConfig config;
  private final FrameDecoder frames;
  private final BlockingChannel.Receiver receiver;

  private boolean mayHaveFrames;
  private boolean turnIsScheduled;
  private boolean closed;

  Decompressor(BlockingChannel link, FrameDecoder frames, BlockingChannel.Receiver receiver) {
    this.link = link;
    this.frames = frames;
    this.receiver = receiver;
    config = link.channel.config();
  }

  @Override
  public void onBytes(ByteBuf bytes) {
    frames.add(bytes);
  }

  @Override
  public void onPause() {
    mayHaveFrames = true;
    if (config.isAutoRead() && !turnIsScheduled) {
      takeTurn();
    }
  }

  /** Among other times, this is called when the receiver's rest ends. */
  @Override
  public void read(ChannelHandlerContext context) {
    if (mayHaveFrames && !closed) {
      scheduleTurn();
    } else {
      context.read();
    }
  }

  @Override
  public void onClosed() {
    closed = true;
    if (!turnIsScheduled) {
      takeTurn();
    }
  }

  private void takeTurn() {
    int bytes = 0;
    try {
      for (ByteBuf plain; bytes < TURN_BYTES && (plain = frames.next()) != null; ) {
        bytes += plain.readableBytes();
        receiver.onBytes(plain);
      }
    } catch (IOException e) {
      // Closing may call back, and the sound frames are to be stored first.
      link.channel.eventLoop().execute(() -> link.close(Failures.describe(e)));
    }
    mayHaveFrames = bytes >= TURN_BYTES;
    receiver.onPause();
    if (mayHaveFrames && config.isAutoRead()) {
      scheduleTurn();
    } else if (closed) {
      receiver.onClosed();
    }
  }

  private void scheduleTurn() {
    config.setAutoRead(false);
    if (!turnIsScheduled) {
      turnIsScheduled = true;
      // Unlike execute, schedule lets the loop serve its other sockets first.
      link.channel.eventLoop().schedule(this::takeScheduledTurn, 0, TimeUnit.NANOSECONDS);
    }
  }

  private void takeScheduledTurn() {
    turnIsScheduled = false;
    mayHaveFrames = false;
    config.setAutoRead(true);
    takeTurn();
  }
}
