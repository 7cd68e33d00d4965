package dev.psyncrelay.monitoring.http;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.runtime.Clock;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class RequestHandlerTest {
  private final ConnectionLimits connections = new ConnectionLimits();

  @Test
  void tricklingARequestDoesNotExtendTheDeadline() {
    EmbeddedChannel channel = connect();
    for (int second = 0; second < RequestHandler.DEADLINE_SECONDS; second++) {
      assertThat(channel.isOpen()).isTrue();
      channel.writeInbound(Unpooled.copiedBuffer("G", US_ASCII));
      channel.advanceTimeBy(1, TimeUnit.SECONDS);
      channel.runScheduledPendingTasks();
    }
    assertThat(channel.isOpen()).isFalse();
    channel.finishAndReleaseAll();
  }

  @Test
  void anEndlessBodyEndsTheConnection() {
    EmbeddedChannel channel = connect();
    channel.writeInbound(
        Unpooled.copiedBuffer(
            "GET /livez HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n", US_ASCII));
    assertThat(channel.isOpen()).isTrue();
    channel.writeInbound(Unpooled.wrappedBuffer(new byte[128 << 10]));
    assertThat(channel.isOpen()).isFalse();
    channel.finishAndReleaseAll();
  }

  @Test
  void unreadRepliesAreDroppedOldestFirst() {
    EmbeddedChannel done = connect();
    EmbeddedChannel oldest = connect();
    EmbeddedChannel older = connect();
    EmbeddedChannel newest = connect();
    connections.sending(done, ConnectionLimits.MAX_UNSENT_BYTES);
    connections.sent(done);
    connections.sending(oldest, ConnectionLimits.MAX_UNSENT_BYTES / 2);
    connections.sending(older, ConnectionLimits.MAX_UNSENT_BYTES / 2);
    assertThat(oldest.isOpen()).isTrue();

    connections.sending(newest, 1);
    assertThat(oldest.isOpen()).isFalse();
    assertThat(done.isOpen() && older.isOpen() && newest.isOpen()).isTrue();
  }

  /** A client that never reads. */
  private EmbeddedChannel connect() {
    var channel =
        new EmbeddedChannel(
            new ChannelOutboundHandlerAdapter() {
              @Override
              public void flush(ChannelHandlerContext context) {}
            });
    channel.freezeTime();
    RequestHandler.install(
        channel,
        connections,
        new Routes(
            new FakeStatusSource(),
            new Events(Clock.SYSTEM),
            new LagSeries(),
            new Timings(),
            Clock.SYSTEM));
    return channel;
  }
}
