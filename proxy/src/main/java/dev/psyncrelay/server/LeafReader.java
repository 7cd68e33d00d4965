package dev.psyncrelay.server;

import dev.psyncrelay.protocol.ProtocolException;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.protocol.RequestDecoder;
import dev.psyncrelay.replication.serve.LeafInput;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.server.commands.Client;
import dev.psyncrelay.server.commands.Limits;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import org.jspecify.annotations.Nullable;

/**
 * Reads a connection after its PSYNC. It never writes: any reply would become part of the leaf's
 * stream. Owned by the channel's event loop.
 */
final class LeafReader extends ChannelInboundHandlerAdapter {
  private final Client client;
  private final RequestDecoder decoder;
  private @Nullable LeafInput link;

  /** {@code decoder} may hold what followed the PSYNC. */
  LeafReader(Client client, RequestDecoder decoder) {
    this.client = client;
    this.decoder = decoder;
  }

  void start(LeafInput link) {
    this.link = link;
    readRequests();
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    var bytes = (ByteBuf) message;
    try {
      // A TLS link goes on delivering for a while after it is told to close.
      if (link != null) {
        decoder.feed(bytes);
      }
    } finally {
      bytes.release();
    }
    client.lastInputAtMillis = Clock.SYSTEM.millis();
    readRequests();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    ClientHandler.closeOn(cause, client);
  }

  private void readRequests() {
    try {
      Request request;
      while (link != null && (request = decoder.next(Limits.REQUEST_FROM_LEAF)) != null) {
        if (request.isBlank()) {
          link.onKeepAlive();
        } else if (request.size() >= 3 && request.is(0, "replconf") && request.is(1, "ack")) {
          long offset = request.number(2).orElse(-1);
          if (offset >= 0) {
            link.onAck(offset);
          }
        }
      }
    } catch (ProtocolException e) {
      link = null;
      client.channel.close();
    }
  }
}
