package dev.psyncrelay.net.dial;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.net.compression.Compression;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.runtime.ThreadLane;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.runtime.TlsEngine;
import dev.psyncrelay.runtime.Transport;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.util.NetUtil;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Opens real connections, on the first event loop. Any thread. */
public final class SocketDialer implements Dialer, AutoCloseable {
  private static final int CONNECT_TIMEOUT_MILLIS = 3000;
  private static final int MIN_READ_BYTES = 4 * 1024;
  private static final int MAX_READ_BYTES = 256 * 1024;

  /** A round of this many reads stays in the core's cache while it is sent to every leaf. */
  private static final int READS_PER_TURN = 2;

  private static final int PAGE_BYTES = 8 * 1024;

  /** The pool grows by 2^7 pages at a time, which is 1 MiB. */
  private static final int CHUNK_ORDER = 7;

  /**
   * With a small heap, Netty's default allocator makes and zeroes new memory for each large read.
   */
  private final ByteBufAllocator pool =
      new PooledByteBufAllocator(true, 0, 1, PAGE_BYTES, CHUNK_ORDER, 0, 0, false);

  private final Transport transport;
  private final Tls tls;
  private final LiveSettings settings;
  private final Compression compression;
  private final Clock clock;

  private final Set<Endpoint> runPsyncAsSync = ConcurrentHashMap.newKeySet();

  // Two lanes, so that peers that hang cannot keep the relay from its master.
  private final ThreadLane masterLane = new ThreadLane("dial-master", 6);
  private final ThreadLane peerLane = new ThreadLane("dial-peer", 16);

  private volatile String release = "";

  public SocketDialer(
      Transport transport, Tls tls, LiveSettings settings, Compression compression, Clock clock) {

    this.compression = compression;
    this.transport = transport;
    this.tls = tls;
    this.settings = settings;
    this.clock = clock;
  }

  @Override
  public CompletableFuture<PeerLink> dial(Peer peer) {
    Lane lane = peer.isUpstream() ? masterLane : peerLane;
    return lane.call(
        () -> {
          Settings now = settings.current();
          boolean asksForZstd =
              peer.isUpstream() && now.upstreamCompression() && compression.isAvailable();
          BlockingChannel link = connect(peer, TlsEngine.FASTEST);
          var handshake =
              new Handshake(link, peer, now, asksForZstd, () -> release, runPsyncAsSync);
          try {
            handshake.greet();
          } catch (IOException | RuntimeException e) {
            link.close();
            throw e;
          }
          link.keepAliveUntilLastRequest();
          return new SocketLink(peer, link, handshake, lane, settings, clock);
        });
  }

  @Override
  public void announce(String next) {
    release = next;
  }

  @Override
  public CompletableFuture<List<Endpoint>> resolve(Endpoint name) {
    return peerLane.call(
        () -> {
          try {
            return Arrays.stream(InetAddress.getAllByName(name.host()))
                .map(address -> new Endpoint(NetUtil.toAddressString(address), name.port()))
                .toList();
          } catch (UnknownHostException e) {
            return List.of();
          }
        });
  }

  private BlockingChannel connect(Peer peer, TlsEngine engine) throws IOException {
    InetAddress[] addresses;
    try {
      addresses = InetAddress.getAllByName(peer.endpoint().host());
    } catch (UnknownHostException e) {
      throw new IOException("its name does not resolve", e);
    }
    for (int i = 0; ; i++) {
      BlockingChannel link = open(peer, engine);
      SslHandler ssl = link.channel.pipeline().get(SslHandler.class);
      try {
        var address = new InetSocketAddress(addresses[i], peer.endpoint().port());
        await(link.channel.connect(address));
      } catch (IOException e) {
        link.close();
        if (i == addresses.length - 1) {
          throw e;
        }
        continue;
      }
      if (ssl != null && needsJdk(ssl)) {
        link.close();
        return connect(peer, TlsEngine.JDK);
      } else if (ssl != null) {
        await(ssl.handshakeFuture());
      }
      return link;
    }
  }

  /** The server may have a key or ciphers that only the JDK takes. If not, the JDK says why. */
  private static boolean needsJdk(SslHandler ssl) {
    Throwable failure = ssl.handshakeFuture().awaitUninterruptibly().cause();
    return failure != null
        && !(failure instanceof SslHandshakeTimeoutException)
        && ssl.engine() instanceof ReferenceCountedOpenSslEngine;
  }

  private BlockingChannel open(Peer peer, TlsEngine engine) throws IOException {
    ChannelFuture registered =
        transport
            .client(transport.loops().get(0))
            .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, CONNECT_TIMEOUT_MILLIS)
            .option(ChannelOption.ALLOCATOR, pool)
            .option(
                ChannelOption.RECVBUF_ALLOCATOR,
                new AdaptiveRecvByteBufAllocator(MIN_READ_BYTES, MIN_READ_BYTES, MAX_READ_BYTES)
                    .maxMessagesPerRead(READS_PER_TURN))
            .handler(new ChannelInboundHandlerAdapter())
            .register();
    await(registered);
    Channel channel = registered.channel();
    var link =
        new BlockingChannel(
            channel, clock, peer.isUpstream() ? compression.received : new Traffic());
    SslHandler ssl = tlsFor(peer, channel.alloc(), engine);
    await(
        channel
            .eventLoop()
            .submit(
                () -> {
                  channel.pipeline().removeFirst();
                  if (ssl != null) {
                    channel.pipeline().addLast(ssl);
                  }
                  channel.pipeline().addLast(link);
                }));
    return link;
  }

  private @Nullable SslHandler tlsFor(Peer peer, ByteBufAllocator allocator, TlsEngine engine) {
    Endpoint endpoint = peer.endpoint();
    if (peer.isUpstream() || peer.kind() == Peer.Kind.NAMED) {
      return tls.clientHandler(allocator, endpoint, engine);
    }
    return speaksTls(peer) ? tls.peerHandler(allocator, endpoint, engine) : null;
  }

  private boolean speaksTls(Peer peer) {
    Settings now = settings.current();
    int port = peer.endpoint().port();
    // Siblings are configured alike, so this relay's own ports tell which of theirs is meant.
    if (peer.kind() == Peer.Kind.SIBLING && (port == now.tlsPort() || port == now.port())) {
      return port == now.tlsPort();
    }
    return peer.kind() == Peer.Kind.LEAF ? peer.tls() : now.tls().replication();
  }

  private static void await(Future<?> future) throws IOException {
    Throwable failure = future.awaitUninterruptibly().cause();
    if (failure != null) {
      throw new IOException(Failures.describe(failure), failure);
    }
  }

  @Override
  public void close() {
    masterLane.abandon();
    peerLane.abandon();
  }
}
