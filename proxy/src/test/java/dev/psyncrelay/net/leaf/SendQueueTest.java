package dev.psyncrelay.net.leaf;

import static io.netty.channel.epoll.EpollChannelOption.TCP_NOTSENT_LOWAT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.replication.serve.Delivery;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.SelfSigned;
import dev.psyncrelay.runtime.Transport;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogWriter;
import dev.psyncrelay.store.SnapshotWriter;
import dev.psyncrelay.store.Store;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.epoll.Epoll;
import io.netty.handler.ssl.JdkSslContext;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Random;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SendQueueTest {
  private static final int SOCKET_BYTES = 128 * 1024;
  private static final int RDB_BYTES = 2_000_000;
  private static final String REPLY = "+FULLRESYNC id 0";

  private final RecordedLeaves recorded = new RecordedLeaves();

  @Test
  void isShortOnlyWhileASnapshotIsSentOverTls(@TempDir Path dir) throws Exception {
    assumeTrue(Epoll.isAvailable());
    byte[] rdb = new byte[RDB_BYTES];
    new Random(1).nextBytes(rdb);
    SelfSigned identity = SelfSigned.create("EC", "relay");
    X509Certificate certificate =
        new JcaX509CertificateConverter().getCertificate(identity.certificate());
    SslContext server =
        SslContextBuilder.forServer(identity.keys().getPrivate(), certificate).build();
    var settings = new LiveSettings(Settings.of());
    try (Store store = Store.open(dir, damage -> {});
        var transport = new Transport("test", 1);
        var leaves = new LeafSockets(settings, transport.loops(), Clock.SYSTEM);
        var listener = new ServerSocket()) {
      listener.setReceiveBufferSize(SOCKET_BYTES);
      listener.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
      EventLoop loop = transport.loops().get(0);
      Channel channel =
          transport
              .client(loop)
              .option(ChannelOption.SO_SNDBUF, SOCKET_BYTES)
              .handler(server.newHandler(ByteBufAllocator.DEFAULT))
              .connect(listener.getLocalSocketAddress())
              .sync()
              .channel();
      loop.submit(() -> leaves.serve(channel, RecordedLeaves.REQUEST, recorded)).sync();
      recorded.last.start(fullSyncThenOneByte(store, rdb));

      try (Socket leaf = trusting(certificate, listener.accept())) {
        leaf.setSoTimeout(30_000);
        InputStream in = leaf.getInputStream();
        String header = REPLY + "\r\n$" + RDB_BYTES + "\r\n";
        assertThat(in.readNBytes(header.length())).asString().isEqualTo(header);
        assertThat(channel.config().getOption(TCP_NOTSENT_LOWAT)).isEqualTo(64 * 1024);

        assertThat(in.readNBytes(RDB_BYTES)).isEqualTo(rdb);
        assertThat(in.read()).isEqualTo('*');
        assertThat(channel.config().getOption(TCP_NOTSENT_LOWAT)).isZero();
      }
    }
  }

  private static Delivery fullSyncThenOneByte(Store store, byte[] rdb) throws Exception {
    History history = store.begin("id", 0);
    try (SnapshotWriter snapshot = store.beginSnapshot(history, "id", 0, rdb.length);
        LogWriter log = store.openWriter(history)) {
      assertThat(snapshot.write(rdb, 0, rdb.length)).isTrue();
      store.install(snapshot, 9, List.of());
      assertThat(log.append(ByteBuffer.wrap(new byte[] {'*'}), true, RDB_BYTES)).isTrue();
    }
    return new Delivery(
        history, REPLY, history.snapshot().openCursor(), null, history.log().openCursor(1));
  }

  private static Socket trusting(X509Certificate certificate, Socket plain) throws Exception {
    SslContext client =
        SslContextBuilder.forClient()
            .sslProvider(SslProvider.JDK)
            .trustManager(certificate)
            .build();
    return ((JdkSslContext) client)
        .context()
        .getSocketFactory()
        .createSocket(plain, "localhost", plain.getPort(), true);
  }
}
