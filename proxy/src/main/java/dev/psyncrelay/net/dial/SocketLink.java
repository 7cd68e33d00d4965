package dev.psyncrelay.net.dial;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.replication.peers.StreamSink;
import dev.psyncrelay.runtime.Addresses;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Lane;
import io.netty.buffer.ByteBuf;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A {@link PeerLink} on a socket. Its blocking exchanges run on a lane. */
final class SocketLink implements PeerLink {
  private final Peer peer;
  private final BlockingChannel link;
  private final Handshake handshake;
  private final Lane lane;
  private final LiveSettings settings;
  private final Clock clock;
  private final String localHost;
  private final String remoteHost;

  SocketLink(
      Peer peer,
      BlockingChannel link,
      Handshake handshake,
      Lane lane,
      LiveSettings settings,
      Clock clock) {
    this.peer = peer;
    this.link = link;
    this.handshake = handshake;
    this.lane = lane;
    this.settings = settings;
    this.clock = clock;
    localHost = hostOf(link.channel.localAddress());
    remoteHost = hostOf(link.channel.remoteAddress());
  }

  private static String hostOf(@Nullable SocketAddress address) {
    return address instanceof InetSocketAddress inet ? Addresses.host(inet) : "";
  }

  @Override
  public Peer peer() {
    return peer;
  }

  @Override
  public String localHost() {
    return localHost;
  }

  @Override
  public String remoteHost() {
    return remoteHost;
  }

  @Override
  public CompletableFuture<ServerFacts> info() {
    return lane.call(
        () -> {
          // A proxy in front of the server may pass on only the sections that it knows.
          InfoFields replication = handshake.info("replication");
          if (replication.fields().isEmpty()) {
            return ServerFacts.NONE;
          }
          InfoFields all = handshake.info("default");
          return new ServerFacts(all.has("master_replid") ? all : replication);
        });
  }

  @Override
  public CompletableFuture<String> config(String name) {
    return lane.call(() -> handshake.config(name));
  }

  @Override
  public CompletableFuture<Boolean> askForSnapshotOnly() {
    return lane.call(handshake::askForSnapshotOnly);
  }

  @Override
  public CompletableFuture<PsyncReply> psync(
      String id, long nextOffset, List<String> capabilities, Runnable onKeepAlive) {
    return lane.call(
        () -> {
          handshake.announce(capabilities);
          return handshake.psync(id, nextOffset, onKeepAlive);
        });
  }

  @Override
  public CompletableFuture<Long> joinAtEnd(String id, long offsetIfUntold) {
    return lane.call(() -> handshake.joinAtEnd(id, offsetIfUntold));
  }

  @Override
  public CompletableFuture<Payload> payload() {
    return lane.call(handshake::awaitPayload);
  }

  @Override
  public CompletableFuture<Optional<Payload>> restOfSnapshot(
      PsyncReply.FullResync start, SnapshotPart held) {
    return lane.call(() -> handshake.restOfSnapshot(start, held));
  }

  @Override
  public CompletableFuture<Payload> sync() {
    return lane.call(handshake::sync);
  }

  @Override
  public void stream(StreamSink sink) {
    link.handOver(new StreamReader(link, sink, settings, clock));
  }

  @Override
  public void discardStream() {
    link.handOver(new Discard());
  }

  @Override
  public void acknowledge(long offset) {
    handshake.acknowledge(offset);
  }

  @Override
  public boolean isOpen() {
    return link.channel.isActive();
  }

  @Override
  public long lastIoAtMillis() {
    return link.lastIoAtMillis();
  }

  @Override
  public void close() {
    link.close();
  }

  private static final class Discard implements BlockingChannel.Receiver {
    @Override
    public void onBytes(ByteBuf bytes) {
      bytes.release();
    }

    @Override
    public void onPause() {}

    @Override
    public void onClosed() {}
  }
}
