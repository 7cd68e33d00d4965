package dev.psyncrelay.tools.remote;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.runtime.TlsEngine;
import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioDomainSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Opens connections, with the relay's own TLS checks. Closing it closes them all. Any thread. */
public final class Connector implements AutoCloseable {
  private static final int CONNECT_TIMEOUT_MILLIS = 5000;

  private final Tls tls;
  private final Duration timeout;
  private final EventLoopGroup loop =
      new MultiThreadIoEventLoopGroup(
          1, new DefaultThreadFactory("remote", true), NioIoHandler.newFactory());

  /**
   * Takes over {@code tls}.
   *
   * @param timeout how long a server may be silent when a reply is due
   */
  public Connector(Tls tls, Duration timeout) {
    this.tls = tls;
    this.timeout = timeout;
  }

  /** To a server that the operator named. With TLS, its certificate must list that name. */
  public Connection open(Endpoint server, Login login) throws IOException {
    return open(server, login, true);
  }

  /**
   * To a server whose address another one gave. With TLS, a certificate from the configured
   * authority is accepted under any name.
   */
  public Connection openPeer(Endpoint server, Login login) throws IOException {
    return open(server, login, false);
  }

  /** To a Unix socket, with no login and no TLS. */
  public Connection open(Path socket, String name) throws IOException {
    return new Connection(
        name, connect(NioDomainSocketChannel.class, UnixDomainSocketAddress.of(socket), null));
  }

  private Connection open(Endpoint server, Login login, boolean named) throws IOException {
    Wire wire;
    try {
      wire = connectToAny(server, named);
    } catch (IOException e) {
      throw new IOException("cannot reach " + server + ": " + Failures.describe(e), e);
    }
    var connection = new Connection(server.toString(), wire);
    try {
      logIn(connection, login);
    } catch (IOException e) {
      connection.close();
      throw e;
    }
    return connection;
  }

  private Wire connectToAny(Endpoint server, boolean named) throws IOException {
    InetAddress[] addresses = InetAddress.getAllByName(server.host());
    for (int i = 0; ; i++) {
      SslHandler secure =
          named
              ? tls.clientHandler(ByteBufAllocator.DEFAULT, server, TlsEngine.JDK)
              : tls.peerHandler(ByteBufAllocator.DEFAULT, server, TlsEngine.JDK);
      try {
        return connect(
            NioSocketChannel.class, new InetSocketAddress(addresses[i], server.port()), secure);
      } catch (IOException e) {
        if (i == addresses.length - 1) {
          throw e;
        }
      }
    }
  }

  private Wire connect(
      Class<? extends Channel> type, SocketAddress address, @Nullable SslHandler secure)
      throws IOException {
    ChannelFuture registered =
        new Bootstrap()
            .group(loop)
            .channel(type)
            .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, CONNECT_TIMEOUT_MILLIS)
            .option(ChannelOption.AUTO_READ, false)
            .handler(secure != null ? secure : new ChannelInboundHandlerAdapter())
            .register();
    Channel channel = registered.channel();
    var wire = new Wire(channel, timeout);
    wire.await(registered);
    channel.pipeline().addLast(wire);
    wire.await(channel.connect(address));
    if (secure != null) {
      wire.await(secure.handshakeFuture());
    }
    return wire;
  }

  private static void logIn(Connection connection, Login login) throws IOException {
    if (!login.user().isEmpty()) {
      connection.send("AUTH", login.user(), login.password());
    } else if (!login.password().isEmpty()) {
      connection.send("AUTH", login.password());
    } else {
      return;
    }
    Response answer = connection.read();
    if (answer.isError()) {
      // A server that lacks AUTH quotes the password in its error, so the text is not passed on.
      throw new IOException(
          answer.error().contains("without any password configured")
              ? connection + " has no password, so it refuses the one that was given"
              : "%s refuses the password of %s (%s)"
                  .formatted(connection, login, answer.error().split(" ", 2)[0]));
    }
  }

  @Override
  public void close() {
    loop.shutdownGracefully(0, 1, TimeUnit.SECONDS);
    tls.close();
  }
}
