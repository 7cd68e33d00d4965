package dev.psyncrelay.client;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.runtime.ThreadLane;
import dev.psyncrelay.runtime.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReplyLimitTest {
  private final EmbeddedChannel channel = new EmbeddedChannel(new ReplyLimit());

  @AfterEach
  void release() {
    channel.finishAndReleaseAll();
  }

  private static String bulk(String text) {
    return "$" + text.length() + "\r\n" + text + "\r\n";
  }

  /** Returns what is passed on. */
  private String receive(String bytes) {
    channel.writeInbound(Unpooled.copiedBuffer(bytes, ISO_8859_1));
    var passed = new StringBuilder();
    for (ByteBuf next = channel.readInbound(); next != null; next = channel.readInbound()) {
      passed.append(next.toString(ISO_8859_1));
      next.release();
    }
    return passed.toString();
  }

  private void ask() {
    channel.writeOutbound(Unpooled.copiedBuffer("PING\r\n", ISO_8859_1));
  }

  static Stream<Arguments> tooMuch() {
    return Stream.of(
        arguments("limit of 1 MB", "$20000000\r\n"),
        arguments("limit of 1 MB", "*3\r\n" + bulk("x".repeat(400_000)).repeat(3)),
        arguments("limit of 16 KB", "+" + "x".repeat(20_000)),
        arguments("limit of 4,096 elements", "*2000000000\r\n"),
        arguments("limit of 4,096 elements", "*2\r\n*4095\r\n"),
        arguments("limit of 8 nested arrays", "*1\r\n".repeat(9)),
        arguments("limit of 64 KB", ("*3\r\n" + bulk("subscribe") + "+a\r\n:1\r\n").repeat(3000)),
        arguments("not in Redis's protocol", ">2000000000\r\n"),
        arguments("not in Redis's protocol", "*99999999999999999999\r\n"),
        arguments("not in Redis's protocol", "+a\n$20\r\n*2000000000\r\n"));
  }

  @ParameterizedTest(name = "{index}: {0}")
  @MethodSource("tooMuch")
  void refusesAndNamesTheLimit(String why, String reply) {
    ask();

    assertThatThrownBy(() -> receive(reply)).hasMessageContaining(why);
    assertThat(channel.isOpen()).isFalse();
  }

  @Test
  void passesRepliesOnUnchangedWhereverTheyAreSplit() {
    String reply =
        "*6\r\n$-1\r\n*0\r\n*2\r\n:1\r\n*-1\r\n" + bulk("") + bulk("*9\n") + "-ERR x\r\n";
    for (int cut = 1; cut < reply.length(); cut++) {
      ask();
      assertThat(receive(reply.substring(0, cut)) + receive(reply.substring(cut))).isEqualTo(reply);
    }
  }

  @Test
  void aThousandNodesWithLongNamesAndScatteredSlotsFitAgainAndAgain() {
    var nodes = new StringBuilder();
    for (int node = 0; node < 1000; node++) {
      nodes.append(
          "%040x %s:65535@65535,%s,tls-port=65535,shard-id=%040x master,fail? - 1800000000000 1800000000000 1000000 disconnected"
              .formatted(node, "ffff:".repeat(7) + "ffff", "h".repeat(255), node));
      for (int slot = node; slot < 16_384; slot += 1000) {
        nodes.append(' ').append(slot);
      }
      nodes.append('\n');
    }
    String reply = bulk(nodes.toString());
    for (int poll = 0; poll < 3; poll++) {
      ask();
      assertThat(receive(reply)).hasSameSizeAs(reply);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "a password"})
  void theCallerOfACommandOrALoginIsToldTheLimit(String password) throws IOException {
    var outcome = new CompletableFuture<Outcome>();
    try (var port = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
        var tls = new Tls(new LiveSettings(Settings.of()));
        var clients = new RedisClients(tls);
        var lane = new ThreadLane("test")) {
      var server = new Endpoint(port.getInetAddress().getHostAddress(), port.getLocalPort());
      RedisLink link = clients.link(new Target(server, "", password), lane);
      lane.execute(() -> link.ask(List.of("CLUSTER", "NODES"), outcome::complete));
      try (Socket socket = port.accept()) {
        assertThat(socket.getInputStream().read()).isEqualTo('*');
        socket.getOutputStream().write("$20000000\r\n".getBytes(ISO_8859_1));

        assertThat(outcome.join())
            .isEqualTo(new Outcome.Failed("its reply is over the limit of 1 MB"));
      }
    }
  }
}
