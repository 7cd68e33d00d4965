package dev.psyncrelay.net.leaf;

import static dev.psyncrelay.net.leaf.WriteBudget.RECORD_BYTES;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.netty.handler.ssl.SslHandler;
import java.nio.ByteBuffer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Encrypts for a leaf with the BoringSSL engine of its channel, and writes past the TLS handler.
 * That handler needs a copy of the bytes, and makes several objects for each record. On the
 * channel's event loop.
 */
final class TlsRecords {
  /** More than any cipher adds to a record, with room for the answer to a key update. */
  private static final int OVERHEAD_BYTES = 256;

  private final ChannelHandlerContext context;
  private final SSLEngine engine;

  private TlsRecords(ChannelHandlerContext context, SSLEngine engine) {
    this.context = context;
    this.engine = engine;
  }

  /** Null unless BoringSSL encrypts for the channel, and its handshake is over. */
  static @Nullable TlsRecords of(Channel channel) {
    SslHandler tls = channel.pipeline().get(SslHandler.class);
    return tls != null
            && tls.handshakeFuture().isSuccess()
            && tls.engine() instanceof ReferenceCountedOpenSslEngine engine
        ? new TlsRecords(channel.pipeline().context(tls), engine)
        : null;
  }

  /** The result must be written before anything else is. A failure closes the channel. */
  ByteBuf encrypt(ByteBuffer plain) {
    var parts = new ByteBuffer[(plain.remaining() + RECORD_BYTES - 1) / RECORD_BYTES];
    for (int i = 0; i < parts.length; i++) {
      int from = plain.position() + i * RECORD_BYTES;
      parts[i] = plain.slice(from, Math.min(RECORD_BYTES, plain.limit() - from));
    }
    int room = plain.remaining() + parts.length * OVERHEAD_BYTES;
    ByteBuf records = context.alloc().directBuffer(room, room);
    ByteBuffer target = records.nioBuffer(0, room);
    if (!wrap(parts, target, plain.remaining())) {
      context.close();
    }
    return records.writerIndex(target.position());
  }

  private boolean wrap(ByteBuffer[] parts, ByteBuffer target, int bytes) {
    try {
      return engine.wrap(parts, target).bytesConsumed() == bytes;
    } catch (SSLException e) {
      return false;
    }
  }

  ChannelFuture write(Object records) {
    return context.writeAndFlush(records);
  }
}
