package dev.psyncrelay.net.dial;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.runtime.Clock;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.embedded.EmbeddedChannel;
import org.junit.jupiter.api.Test;

class BlockingChannelTest implements BlockingChannel.Receiver {
  private final EmbeddedChannel channel = new EmbeddedChannel();
  private final BlockingChannel link = new BlockingChannel(channel, Clock.SYSTEM, new Traffic());
  private final StringBuilder received = new StringBuilder();

  @Test
  void handsOverWhatIsQueuedAndThenWhatFollows() {
    channel.pipeline().addLast(link);
    arrive("queued ");
    link.handOver(this);
    channel.runPendingTasks();
    arrive("later");
    assertThat(received).hasToString("queued later");
  }

  @Test
  void passesOnNothingAfterAQueueThatClosingThrewAway() {
    channel
        .pipeline()
        .addLast(
            new ChannelOutboundHandlerAdapter() {
              /** As when the closing thread is held up. */
              @Override
              public void close(ChannelHandlerContext context, ChannelPromise promise) {}
            },
            link);
    arrive("queued ");
    link.close();
    link.handOver(this);
    channel.runPendingTasks();
    arrive("later");
    assertThat(received).isEmpty();
  }

  private void arrive(String text) {
    channel.writeInbound(Unpooled.copiedBuffer(text, US_ASCII));
  }

  @Override
  public void onBytes(ByteBuf bytes) {
    received.append(bytes.toString(US_ASCII));
    bytes.release();
  }

  @Override
  public void onPause() {}

  @Override
  public void onClosed() {}
}
