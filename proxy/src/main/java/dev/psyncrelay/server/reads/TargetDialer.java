package dev.psyncrelay.server.reads;

import dev.psyncrelay.client.RedisClients;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.runtime.ConnectionBudget;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.runtime.TlsEngine;
import dev.psyncrelay.runtime.Transport;
import dev.psyncrelay.throttle.gate.GateMemory;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.handler.ssl.SslHandler;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Opens sockets to targets, with TLS as for the relay's own links. On the event loop of reads. */
record TargetDialer(Transport transport, Tls tls, RedisClients names, GateMemory memory) {
  private static final int CONNECT_TIMEOUT_MILLIS = 2_000;

  CompletableFuture<TargetLink> dial(Peer target, Channel client) {
    return names
        .resolve(target.endpoint())
        .handleAsync(
            (addresses, failure) ->
                failure == null
                    ? connect(addresses, client)
                    : CompletableFuture.<Channel>failedFuture(failure),
            client.eventLoop())
        .thenCompose(connected -> connected)
        .thenApply(server -> link(target, server, client));
  }

  private TargetLink link(Peer target, Channel server, Channel client) {
    SslHandler ssl = tlsFor(target, server);
    if (ssl != null) {
      server.pipeline().addLast(ssl);
    }
    var link = new TargetLink(server, client, memory);
    server.pipeline().addLast(link);
    if (ssl != null) {
      ConnectionBudget.PROCESS.reserve(server, ConnectionBudget.Use.TLS).ifPresent(link::close);
    }
    return link;
  }

  private CompletableFuture<Channel> connect(List<InetSocketAddress> addresses, Channel client) {
    var connected = new CompletableFuture<Channel>();
    ChannelFuture connecting =
        transport
            .client(client.eventLoop())
            .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, CONNECT_TIMEOUT_MILLIS)
            .handler(new ChannelInboundHandlerAdapter())
            .connect(addresses.get(0));
    connecting.addListener(
        done -> {
          if (done.isSuccess()) {
            connected.complete(connecting.channel());
          } else {
            connected.completeExceptionally(done.cause());
          }
        });
    return addresses.size() == 1
        ? connected
        : connected.exceptionallyCompose(
            failure -> connect(addresses.subList(1, addresses.size()), client));
  }

  private @Nullable SslHandler tlsFor(Peer target, Channel server) {
    Endpoint address = target.endpoint();
    if (target.isMaster()) {
      return tls.clientHandler(server.alloc(), address, TlsEngine.JDK);
    }
    boolean secure = target.kind() == Peer.Kind.LEAF ? target.tls() : tls.securesReplication();
    return secure ? tls.peerHandler(server.alloc(), address, TlsEngine.JDK) : null;
  }
}
