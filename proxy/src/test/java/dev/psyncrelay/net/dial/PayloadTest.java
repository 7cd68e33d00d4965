package dev.psyncrelay.net.dial;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.runtime.Clock;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PayloadTest {
  private static final String MARK = "0123456789".repeat(4);
  private static final Duration NO_WAIT = Duration.ofMillis(1);

  /** Holds all of the mark but its last byte. */
  private static final String RDB = "REDIS" + MARK.substring(0, 39) + "x".repeat(90) + "0123";

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void findsTheEndWhereverAReadEnds(boolean marked) throws IOException {
    String wire = marked ? "$EOF:" + MARK + "\r\n" + RDB + MARK : "$" + RDB.length() + "\r\n" + RDB;
    for (int readBytes = 41; readBytes < 250; readBytes++) {
      try (BlockingChannel link = linkThatReceived("\n\n" + wire + "stream\n")) {
        assertThat(readAll(link, readBytes)).isEqualTo(RDB);
        assertThat(link.readLine(NO_WAIT)).isEqualTo("stream");
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"$10\r\nREDIS", "$EOF:0123456789012345678901234567890123456789\r\nREDIS"})
  void aCutPayloadIsAnError(String wire) {
    try (BlockingChannel link = linkThatReceived(wire)) {
      link.channel.close();
      assertThatThrownBy(() -> readAll(link, 64)).hasMessageContaining("closed the connection");
    }
  }

  private static BlockingChannel linkThatReceived(String wire) {
    var channel = new EmbeddedChannel();
    var link = new BlockingChannel(channel, Clock.SYSTEM, new Traffic());
    channel.pipeline().addLast(link);
    channel.writeInbound(Unpooled.copiedBuffer(wire, ISO_8859_1));
    return link;
  }

  private static String readAll(BlockingChannel link, int readBytes) throws IOException {
    Payload payload = FramedPayload.await(link, NO_WAIT);
    var all = new ByteArrayOutputStream();
    byte[] chunk = new byte[readBytes];
    for (int length = payload.read(chunk); length >= 0; length = payload.read(chunk)) {
      all.write(chunk, 0, length);
    }
    return all.toString(ISO_8859_1);
  }
}
