package dev.psyncrelay.net.leaf;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.replication.serve.Delivery;
import dev.psyncrelay.replication.serve.LeafInput;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Transport;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogWriter;
import dev.psyncrelay.store.Store;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Batches that a real socket takes only in part, from a buffer that is then overwritten. */
class BatchDeliveryTest {
  private static final int SOCKET_BYTES = 32 * 1024;
  private static final int STREAM_BYTES = 1_200_000;
  private static final String REPLY = "+CONTINUE";

  private final RecordedLeaves recorded = new RecordedLeaves();

  @ParameterizedTest
  @CsvSource({"10000, 0", "10000, 1", "400000, 0", "400000, 1"})
  void aLeafThatReadsLateGetsEveryByteOnce(int batchBytes, int leafLoop, @TempDir Path dir)
      throws Exception {
    byte[] stream = new byte[STREAM_BYTES];
    new Random(1).nextBytes(stream);
    var settings = new LiveSettings(Settings.of());
    try (Store store = Store.open(dir, damage -> {});
        var transport = new Transport("test", 2);
        var leaves = new LeafSockets(settings, transport.loops(), Clock.SYSTEM);
        var listener = new ServerSocket()) {
      listener.setReceiveBufferSize(SOCKET_BYTES);
      listener.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
      History history = store.begin("id", 0);
      attach(transport, transport.loops().get(leafLoop), listener, leaves, history);
      try (Socket leaf = listener.accept();
          LogWriter writer = store.openWriter(history)) {
        leaf.setSoTimeout(30_000);
        assertThat(leaf.getInputStream().readNBytes(REPLY.length() + 2))
            .asString()
            .isEqualTo(REPLY + "\r\n");

        ByteBuffer reused = ByteBuffer.allocateDirect(batchBytes);
        for (int from = 0; from < stream.length; from += batchBytes) {
          long firstOffset = from + 1L;
          reused.clear().put(stream, from, batchBytes).flip();
          assertThat(writer.append(reused.duplicate(), true, STREAM_BYTES)).isTrue();
          transport
              .loops()
              .get(0)
              .submit(() -> leaves.publish(history, firstOffset, reused))
              .sync();
        }

        assertThat(recorded.last.progress().sentOffset()).isLessThan(STREAM_BYTES / 3);
        assertThat(leaf.getInputStream().readNBytes(STREAM_BYTES)).isEqualTo(stream);
      }
    }
  }

  private void attach(
      Transport transport, EventLoop loop, ServerSocket to, LeafSockets leaves, History history)
      throws IOException, InterruptedException {
    Channel channel =
        transport
            .client(loop)
            .option(ChannelOption.SO_SNDBUF, SOCKET_BYTES)
            .handler(new ChannelInboundHandlerAdapter())
            .connect(to.getLocalSocketAddress())
            .sync()
            .channel();
    Callable<LeafInput> serve = () -> leaves.serve(channel, RecordedLeaves.REQUEST, recorded);
    loop.submit(serve).sync();
    recorded.last.start(new Delivery(history, REPLY, null, null, history.log().openCursor(1)));
  }
}
