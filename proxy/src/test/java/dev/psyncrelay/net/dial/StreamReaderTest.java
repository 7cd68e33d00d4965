package dev.psyncrelay.net.dial;

import static java.util.concurrent.TimeUnit.MICROSECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.replication.peers.StreamSink;
import dev.psyncrelay.runtime.Clock;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.nio.ByteBuffer;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The test is the stream's clock and its sink, which takes a millisecond to store each round. */
class StreamReaderTest implements Clock, StreamSink {
  private long nanos;
  private long commands;

  @ParameterizedTest
  @ValueSource(ints = {0, 300, 2000})
  void aBusyStreamGathersForAtMostTheMaxDelay(int micros) {
    var channel = new EmbeddedChannel();
    channel.freezeTime();
    var settings = new LiveSettings(Settings.of("stream-max-delay " + micros));
    var stream =
        new StreamReader(new BlockingChannel(channel, this, new Traffic()), this, settings, this);

    for (int round = 0; round < 100 && channel.config().isAutoRead(); round++) {
      stream.onBytes(Unpooled.wrappedBuffer(new byte[100]));
      stream.onPause();
    }
    int restedMicros = 0;
    for (; !channel.config().isAutoRead(); restedMicros++) {
      channel.advanceTimeBy(1, MICROSECONDS);
      channel.runScheduledPendingTasks();
    }

    assertThat(restedMicros).isEqualTo(micros);
  }

  @Override
  public long nanos() {
    return nanos;
  }

  @Override
  public long millis() {
    return 0;
  }

  @Override
  public Result store(Input input) {
    input.moveTo(ByteBuffer.allocate(100));
    nanos += 1_000_000;
    commands += 100;
    return Result.STORED;
  }

  @Override
  public long commands() {
    return commands;
  }

  @Override
  public void end(String because) {}
}
