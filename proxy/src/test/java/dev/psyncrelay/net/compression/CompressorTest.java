package dev.psyncrelay.net.compression;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Encoder;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.ArrayDeque;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class CompressorTest {
  private final ArrayDeque<Runnable> work = new ArrayDeque<>();
  private final Traffic traffic = new Traffic();

  @Test
  void theLoopDoesNoneOfTheWorkAndWritesKeepTheirOrder() {
    var channel = new EmbeddedChannel(new Compressor(work::add, () -> true, traffic));
    channel.writeAndFlush(text("one"));
    ChannelFuture last = channel.writeAndFlush(text("two"));
    channel.runPendingTasks();
    assertThat(channel.outboundMessages()).isEmpty();
    assertThat(last.isDone()).isFalse();

    List<byte[]> frames = SampleFrames.of(List.of(bytes("one"), bytes("two")));
    assertThat(finish(channel))
        .isEqualTo(
            "+RELAY-ZSTD\r\n"
                + new String(frames.get(0), ISO_8859_1)
                + new String(frames.get(1), ISO_8859_1));
    assertThat(last.isSuccess()).isTrue();
  }

  @Test
  void withoutZstdTheLinkIsPlain() {
    var channel = new EmbeddedChannel(new Compressor(work::add, () -> false, traffic));
    channel.writeAndFlush(text("+CONTINUE\r\n"));
    assertThat(finish(channel)).isEqualTo("+CONTINUE\r\n");
  }

  @Test
  void aCloseFailsTheWriteUnderWayAndFreesAll() {
    var channel = new EmbeddedChannel(new Compressor(work::add, () -> true, traffic));
    finish(channel);
    assertThat(traffic.totals().compressedLinks()).isOne();
    ByteBuf late = text("late");
    ChannelFuture write = channel.writeAndFlush(late);
    channel.close();
    assertThat(finish(channel)).isEmpty();
    assertThat(write.cause()).isNotNull();
    assertThat(late.refCnt()).isZero();
    assertThat(traffic.totals().compressedLinks()).isZero();
  }

  @Test
  void linksPastTheLimitStayPlainUntilOneCloses() {
    var compression = new Compression(new Events(Clock.SYSTEM));
    // Without its workers, no other thread touches the channels.
    compression.close();
    List<EmbeddedChannel> links =
        Stream.generate(() -> linkOf(compression)).limit(Compression.MAX_LINKS_BELOW).toList();
    assertThat(links).allMatch(CompressorTest::isCompressed);
    assertThat(isCompressed(linkOf(compression))).isFalse();
    links.get(0).close();
    assertThat(isCompressed(linkOf(compression))).isTrue();
  }

  private static EmbeddedChannel linkOf(Compression compression) {
    var channel = new EmbeddedChannel();
    compression.compress(channel);
    return channel;
  }

  private static boolean isCompressed(EmbeddedChannel channel) {
    return channel.pipeline().get(Encoder.class) != null;
  }

  /** Runs the newest work first, as threads that race may. */
  private String finish(EmbeddedChannel channel) {
    for (channel.runPendingTasks(); !work.isEmpty(); channel.runPendingTasks()) {
      work.removeLast().run();
    }
    var sent = new StringBuilder();
    for (ByteBuf next = channel.readOutbound(); next != null; next = channel.readOutbound()) {
      sent.append(next.toString(ISO_8859_1));
      next.release();
    }
    return sent.toString();
  }

  private static ByteBuf text(String text) {
    return Unpooled.wrappedBuffer(bytes(text));
  }

  private static byte[] bytes(String text) {
    return text.getBytes(ISO_8859_1);
  }
}
