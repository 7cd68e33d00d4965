package dev.psyncrelay.client;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import java.net.SocketAddress;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * A server at maxclients says so unasked and hangs up. If that comes before the login is sent,
 * Lettuce drops it, so it is noted here. Any thread.
 */
final class FullServers {
  private static final String REFUSAL = "ERR max number of clients reached";

  private final Set<SocketAddress> refusing = ConcurrentHashMap.newKeySet();

  /** Whether the server has said so since the last call. */
  Optional<Outcome> takeRefusal(SocketAddress server) {
    return refusing.remove(server) ? Optional.of(new Outcome.Failed(REFUSAL)) : Optional.empty();
  }

  /** Looks at a connection's first line, which {@link ReplyLimit} passes on whole. */
  static final class Listener extends ChannelInboundHandlerAdapter {
    private final FullServers servers;

    Listener(FullServers servers) {
      this.servers = servers;
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
      if (((ByteBuf) message).toString(US_ASCII).startsWith("-" + REFUSAL)) {
        servers.refusing.add(context.channel().remoteAddress());
      }
      context.pipeline().remove(this);
      context.fireChannelRead(message);
    }
  }
}
