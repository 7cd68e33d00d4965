package dev.psyncrelay.client;

import dev.psyncrelay.client.LettuceConnection.Attempt;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.runtime.TlsEngine;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.MaintNotificationsConfig;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SocketOptions;
import io.lettuce.core.TimeoutOptions;
import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.metrics.CommandLatencyRecorder;
import io.lettuce.core.protocol.ProtocolVersion;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.DefaultEventLoopGroupProvider;
import io.lettuce.core.resource.NettyCustomizer;
import io.lettuce.core.resource.SocketAddressResolver;
import io.lettuce.core.resource.Transports;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.EventLoopGroup;
import io.netty.handler.ssl.SslHandler;
import io.netty.resolver.NoopAddressResolverGroup;
import io.netty.util.HashedWheelTimer;
import io.netty.util.Timer;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/**
 * Lettuce cut down to one event loop and a timer, with no reconnecting and no handshake but AUTH.
 */
final class LettuceConnector {
  static final Duration TIMEOUT = Duration.ofSeconds(2);

  /** Links send one command at a time. */
  private static final int QUEUED_COMMANDS = 4;

  private final DefaultEventLoopGroupProvider loops = new DefaultEventLoopGroupProvider(1);
  private final Timer timer =
      new HashedWheelTimer(
          new DefaultThreadFactory("control-timer", true), 250, TimeUnit.MILLISECONDS, 16);
  private final ClientResources resources;
  private final RedisClient client;
  private final FullServers full = new FullServers();
  private final boolean overTls;

  LettuceConnector(Tls tls) {
    overTls = tls.securesReplication();
    // Otherwise Lettuce starts up Flight Recorder's machinery for events that nobody reads.
    System.setProperty("io.lettuce.core.jfr", "false");
    EventLoopGroup loop = loops.allocate(Transports.eventLoopGroupClass());
    resources =
        ClientResources.builder()
            .eventLoopGroupProvider(loops)
            .eventExecutorGroup(loop)
            .timer(timer)
            .commandLatencyRecorder(CommandLatencyRecorder.disabled())
            .addressResolverGroup(NoopAddressResolverGroup.INSTANCE)
            .socketAddressResolver(
                new SocketAddressResolver() {
                  @Override
                  public SocketAddress resolve(RedisURI uri) {
                    return ((ResolvedUri) uri).address;
                  }
                })
            .nettyCustomizer(
                new NettyCustomizer() {
                  @Override
                  public void afterChannelInitialized(Channel channel) {
                    channel
                        .pipeline()
                        .addFirst(
                            new StartTls(tls), new ReplyLimit(), new FullServers.Listener(full));
                  }
                })
            .build();
    client = RedisClient.create(resources);
    client.setOptions(
        ClientOptions.builder()
            .autoReconnect(false)
            .disconnectedBehavior(ClientOptions.DisconnectedBehavior.REJECT_COMMANDS)
            .requestQueueSize(QUEUED_COMMANDS)
            .protocolVersion(ProtocolVersion.RESP2)
            .pingBeforeActivateConnection(false)
            .maintNotificationsConfig(MaintNotificationsConfig.disabled())
            .timeoutOptions(TimeoutOptions.enabled(TIMEOUT))
            .socketOptions(SocketOptions.builder().connectTimeout(TIMEOUT).build())
            .build());
  }

  /** Tries the addresses in turn, until one of them answers. */
  CompletableFuture<Attempt> connect(List<InetSocketAddress> addresses, Target target) {
    return client
        .connectPubSubAsync(StringCodec.UTF8, new ResolvedUri(addresses.get(0), target))
        .toCompletableFuture()
        .thenApply(
            made -> {
              var unused = full.takeRefusal(addresses.get(0));
              return new Attempt(new LettuceConnection(made, overTls), null);
            })
        .exceptionallyCompose(
            failure -> {
              Outcome outcome =
                  full.takeRefusal(addresses.get(0))
                      .orElseGet(() -> LettuceFailures.ofLogin(failure, overTls));
              return outcome instanceof Outcome.Failed && addresses.size() > 1
                  ? connect(addresses.subList(1, addresses.size()), target)
                  : CompletableFuture.completedFuture(new Attempt(null, outcome));
            });
  }

  void close() {
    client.shutdown(Duration.ZERO, TIMEOUT);
    resources.shutdown(0, TIMEOUT.toMillis(), TimeUnit.MILLISECONDS).awaitUninterruptibly();
    loops.shutdown(0, TIMEOUT.toMillis(), TimeUnit.MILLISECONDS).awaitUninterruptibly();
    timer.stop();
  }

  /** Carries an address that was looked up off the event loop. */
  private static final class ResolvedUri extends RedisURI {
    private static final long serialVersionUID = 1;

    private final InetSocketAddress address;

    ResolvedUri(InetSocketAddress address, Target target) {
      super(address.getHostString(), address.getPort(), TIMEOUT);
      this.address = address;
      if (!target.password().isEmpty()) {
        setAuthentication(target.user().isEmpty() ? null : target.user(), target.password());
      }
      // Otherwise Lettuce sends CLIENT SETINFO, which a user with few rights may not run.
      setLibraryName("");
      setLibraryVersion("");
    }
  }

  /** Uses the relay's own TLS set-up, so that every link has the same checks and renewals. */
  private static final class StartTls extends ChannelOutboundHandlerAdapter {
    private final Tls tls;

    StartTls(Tls tls) {
      this.tls = tls;
    }

    @Override
    public void connect(
        ChannelHandlerContext context,
        SocketAddress remote,
        SocketAddress local,
        ChannelPromise promise) {
      var server = (InetSocketAddress) remote;
      SslHandler handler =
          tls.clientHandler(
              context.alloc(),
              new Endpoint(server.getHostString(), server.getPort()),
              TlsEngine.JDK);
      if (handler != null) {
        context.pipeline().addFirst(handler);
      }
      context.connect(remote, local, promise);
    }
  }
}
