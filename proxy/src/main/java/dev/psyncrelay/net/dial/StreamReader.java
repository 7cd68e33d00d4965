package dev.psyncrelay.net.dial;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.replication.peers.StreamSink;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import io.netty.buffer.ByteBuf;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.concurrent.TimeUnit;

/** Decides when to read from a link whose stream is flowing. On the link's event loop. */
final class StreamReader implements BlockingChannel.Receiver, StreamSink.Input {
  private static final long RETRY_NANOS = TimeUnit.MILLISECONDS.toNanos(10);

  private final BlockingChannel link;
  private final StreamSink sink;
  private final LiveSettings settings;
  private final Clock clock;
  private final Pacer pacer;
  private final Runnable resume = this::resume;
  private final ArrayDeque<ByteBuf> received = new ArrayDeque<>();
  private long roundBytes;
  private long roundStartedNanos;
  private boolean resting;
  private boolean blocked;
  private boolean ended;

  StreamReader(BlockingChannel link, StreamSink sink, LiveSettings settings, Clock clock) {
    this.link = link;
    this.sink = sink;
    this.settings = settings;
    this.clock = clock;
    pacer = new Pacer(clock.nanos());
  }

  @Override
  public void onBytes(ByteBuf bytes) {
    if (ended) {
      bytes.release();
      return;
    }
    if (roundBytes == 0) {
      roundStartedNanos = clock.nanos();
    }
    roundBytes += bytes.readableBytes();
    received.add(bytes);
  }

  @Override
  public boolean hasBytes() {
    return !received.isEmpty();
  }

  @Override
  public void moveTo(ByteBuffer target) {
    int limit = target.limit();
    for (ByteBuf head; target.position() < limit && (head = received.peek()) != null; ) {
      head.readBytes(target.limit(Math.min(limit, target.position() + head.readableBytes())));
      if (!head.isReadable()) {
        received.remove().release();
      }
    }
    target.limit(limit);
  }

  @Override
  public void onPause() {
    if (roundBytes == 0 || ended) {
      return;
    }
    long bytes = roundBytes;
    long commandsBefore = sink.commands();
    roundBytes = 0;
    link.noteIo();
    if (store()) {
      long commands = sink.commands() - commandsBefore;
      long maxPause = settings.current().streamMaxDelayNanos();
      rest(pacer.afterRound(roundStartedNanos, clock.nanos(), commands, bytes, maxPause));
    }
  }

  /** Returns whether all that has arrived is stored. */
  private boolean store() {
    StreamSink.Result result;
    try {
      result = sink.store(this);
    } catch (IOException e) {
      ended = true;
      link.close(Failures.describe(e));
      return false;
    }
    blocked = result == StreamSink.Result.NO_ROOM;
    if (blocked) {
      rest(RETRY_NANOS);
    } else if (result == StreamSink.Result.ACK_REQUESTED) {
      pacer.onAckRequest(clock.nanos());
    }
    return !blocked;
  }

  /** Meanwhile the stream gathers in the socket, and past that in the master. */
  private void rest(long nanos) {
    if (nanos > 0 && !resting) {
      resting = true;
      link.channel.config().setAutoRead(false);
      link.channel.eventLoop().schedule(resume, nanos, TimeUnit.NANOSECONDS);
    }
  }

  private void resume() {
    resting = false;
    if (!ended && (!blocked || store())) {
      link.channel.config().setAutoRead(true);
    }
  }

  @Override
  public void onClosed() {
    try {
      onPause();
    } finally {
      ended = true;
      received.forEach(ByteBuf::release);
      received.clear();
      sink.end(link.endedBecause());
    }
  }
}
