package dev.psyncrelay.net.leaf;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.serve.Delivery;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotWriter;
import dev.psyncrelay.store.Store;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LeafSocketsTest {
  private final RecordedLeaves recorded = new RecordedLeaves();

  /** As a socket that its peer has reset: the first write closes it at once. */
  private static final class Reset extends ChannelOutboundHandlerAdapter {
    @Override
    public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
      ReferenceCountUtil.release(message);
      context.close();
      promise.setFailure(new IOException("Broken pipe"));
    }
  }

  @Test
  void aLeafThatIsGoneBeforeItsAnswerKeepsNoSnapshot(@TempDir Path dir) throws IOException {
    var channel = new EmbeddedChannel(new Reset());
    var settings = new LiveSettings(Settings.of());
    try (Store store = Store.open(dir, damage -> {});
        var leaves = new LeafSockets(settings, List.of(channel.eventLoop()), Clock.SYSTEM)) {
      History history = store.begin("id", 0);
      try (SnapshotWriter writer = store.beginSnapshot(history, "id", 0, 100)) {
        assertThat(writer.write(new byte[100], 0, 100)).isTrue();
        store.install(writer, 9, List.of());
      }
      Snapshot snapshot = history.snapshot();

      // Inside a read, where the embedded loop holds tasks back as a real one does.
      channel
          .pipeline()
          .addLast(
              new ChannelInboundHandlerAdapter() {
                @Override
                public void channelRead(ChannelHandlerContext context, Object message) {
                  leaves.serve(channel, RecordedLeaves.REQUEST, recorded);
                  recorded.last.start(
                      new Delivery(
                          history,
                          "+FULLRESYNC id 0",
                          snapshot.openCursor(),
                          null,
                          history.log().openCursor(1)));
                }
              });
      channel.writeInbound("PSYNC");
      channel.runPendingTasks();

      store.dropSnapshot(history);
      assertThat(recorded.drops).containsExactly(DropReason.CLOSED_BY_PEER);
      assertThat(snapshot.keptOnlyForReaders()).isFalse();
    }
  }
}
