package dev.psyncrelay.net.dial;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.net.compression.SampleFrames;
import dev.psyncrelay.runtime.Clock;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class CompressedLinkTest implements BlockingChannel.Receiver {
  private static final int TURN = Decompressor.TURN_BYTES;

  private final EmbeddedChannel channel = new EmbeddedChannel();
  private final BlockingChannel link = new BlockingChannel(channel, Clock.SYSTEM, new Traffic());
  private final List<Integer> rounds = new ArrayList<>();
  private int roundBytes;
  private boolean restsAfterEachRound;
  private int closes;

  @BeforeEach
  void connect() {
    channel.pipeline().addLast(link);
  }

  @AfterEach
  void close() {
    link.close();
  }

  @Test
  void whatWasQueuedOrExpandedBeforeAChangeOfReaderIsKept() throws IOException {
    List<byte[]> frames = SampleFrames.of(List.of(bytes("+CONTINUE\r\nabc"), bytes("de")));
    channel.writeInbound(Unpooled.wrappedBuffer(bytes("+RELAY-ZSTD\r\n"), frames.get(0)));
    assertThat(link.readLine(Duration.ZERO)).isEqualTo("+RELAY-ZSTD");
    link.expectFrames();
    arrive(frames.get(1));
    assertThat(link.readLine(Duration.ZERO)).isEqualTo("+CONTINUE");
    handOver();
    assertThat(rounds).containsExactly(5);
  }

  @Test
  void aSmallReadThatStandsForMuchWaitsWhileTheReceiverRests() {
    link.expectFrames();
    handOver();
    restsAfterEachRound = true;
    arrive(SampleFrames.of(List.of(new byte[2 * TURN + 5])).get(0));
    settle();
    assertThat(rounds).containsExactly(TURN);

    channel.config().setAutoRead(true);
    assertThat(channel.config().isAutoRead()).as("the socket waits for the frames").isFalse();
    settle();
    assertThat(rounds).containsExactly(TURN, TURN);

    restsAfterEachRound = false;
    channel.config().setAutoRead(true);
    settle();
    assertThat(rounds).containsExactly(TURN, TURN, 5);
    assertThat(channel.config().isAutoRead()).isTrue();
  }

  @Test
  void framesThatArrivedBeforeAHangUpAreStillPassedOn() {
    link.expectFrames();
    arrive(SampleFrames.of(List.of(new byte[3 * TURN + 5])).get(0));
    channel.close();
    handOver();
    assertThat(rounds).containsExactly(TURN, TURN, TURN, 5);
    assertThat(closes).isOne();
  }

  @Test
  void aDamagedFrameEndsTheLinkAfterTheSoundOnes() {
    link.expectFrames();
    handOver();
    List<byte[]> frames = SampleFrames.of(List.of(bytes("good"), bytes("damaged"), bytes("later")));
    frames.get(1)[frames.get(1).length - 1] ^= 1;
    channel.writeInbound(Unpooled.wrappedBuffer(frames.toArray(byte[][]::new)));
    settle();
    assertThat(rounds).containsExactly(4);
    assertThat(link.endedBecause()).contains("damaged frame");
    assertThat(closes).isOne();
  }

  private void handOver() {
    link.handOver(this);
    settle();
  }

  private void settle() {
    do {
      channel.runPendingTasks();
    } while (channel.hasPendingTasks());
  }

  private void arrive(byte[] wire) {
    channel.writeInbound(Unpooled.wrappedBuffer(wire));
  }

  private static byte[] bytes(String text) {
    return text.getBytes(US_ASCII);
  }

  @Override
  public void onBytes(ByteBuf bytes) {
    roundBytes += bytes.readableBytes();
    bytes.release();
  }

  @Override
  public void onPause() {
    if (roundBytes > 0) {
      rounds.add(roundBytes);
      roundBytes = 0;
      if (restsAfterEachRound) {
        channel.config().setAutoRead(false);
      }
    }
  }

  @Override
  public void onClosed() {
    closes++;
  }
}
