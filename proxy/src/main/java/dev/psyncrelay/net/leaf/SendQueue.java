package dev.psyncrelay.net.leaf;

import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.epoll.EpollChannelOption;
import io.netty.handler.ssl.SslHandler;

/**
 * How many unsent bytes the kernel may queue for a leaf on TLS. By default it takes megabytes, each
 * leaf's own encrypted copy, which count as the relay's memory and leave the cache before they are
 * sent. On the channel's event loop.
 */
final class SendQueue {
  private static final long SHORT_BYTES = 64 * 1024;
  private static final long SYSTEM_DEFAULT = 0;

  private SendQueue() {}

  /** For a snapshot. Bytes that are sent and not yet acknowledged do not count. */
  static void shorten(Channel channel) {
    limit(channel, SHORT_BYTES);
  }

  /** For the stream, where a leaf whose socket takes a whole batch need not read it again. */
  static void restore(Channel channel) {
    limit(channel, SYSTEM_DEFAULT);
  }

  private static void limit(Channel channel, long bytes) {
    // The descriptor of a closed channel may belong to another socket by now.
    if (channel.isOpen() && channel.pipeline().get(SslHandler.class) != null) {
      try {
        channel.config().setOption(EpollChannelOption.TCP_NOTSENT_LOWAT, bytes);
      } catch (ChannelException e) {
        // Some sandboxes lack the option. The transfer works without it.
      }
    }
  }
}
