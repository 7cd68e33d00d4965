package dev.psyncrelay.client;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FullServersTest {
  @ParameterizedTest
  @CsvSource({"-ERR max number of clients reached, true", "+OK, false", "-WRONGPASS, false"})
  void notesARefusalThatNoCommandAskedFor(String line, boolean full) {
    var servers = new FullServers();
    var channel = new EmbeddedChannel(new ReplyLimit(), new FullServers.Listener(servers));

    channel.writeInbound(Unpooled.copiedBuffer(line + "\r\n", US_ASCII));

    assertThat(servers.takeRefusal(channel.remoteAddress()).isPresent()).isEqualTo(full);
    assertThat(servers.takeRefusal(channel.remoteAddress())).isEmpty();
    assertThat(channel.finishAndReleaseAll()).as("the line is passed on").isTrue();
  }
}
