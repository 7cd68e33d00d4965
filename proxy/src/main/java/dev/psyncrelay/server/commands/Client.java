package dev.psyncrelay.server.commands;

import dev.psyncrelay.protocol.Protocol;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.runtime.Addresses;
import dev.psyncrelay.runtime.Clock;
import io.netty.channel.Channel;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * What commands know about one connection. Owned by its event loop; CLIENT LIST and CLIENT KILL
 * read the volatile fields from others.
 */
public final class Client {
  static final String DEFAULT_USER = "default";

  public enum Type {
    NORMAL,
    PUBSUB,
    REPLICA
  }

  /** What the client signed in with, kept to sign it in where its reads go. */
  public record Login(String user, Reply password, int bytes) {
    @Override
    public String toString() {
      return user;
    }
  }

  public final long id;
  public final Channel channel;
  public final String address;
  final String localAddress;
  final boolean onLoopback;
  final long connectedAtMillis = Clock.SYSTEM.millis();
  public final Outbox outbox;
  public final Transaction transaction = new Transaction();
  final SyncOptions syncOptions;

  public volatile Type type = Type.NORMAL;
  public volatile Protocol protocol = Protocol.RESP2;
  volatile String user = DEFAULT_USER;
  volatile String name = "";
  volatile String libraryName = "";
  volatile String libraryVersion = "";
  public volatile String lastCommand = "NULL";
  public volatile long lastInputAtMillis = connectedAtMillis;

  boolean authenticated;
  public @Nullable Login login;
  public boolean closeAfterReply;

  /** Set by PSYNC or SYNC; the connection becomes a leaf once its earlier replies have left. */
  public @Nullable SyncRequest syncRequest;

  public Client(long id, Channel channel, Budget output) {
    var peer = (InetSocketAddress) channel.remoteAddress();
    this.id = id;
    this.channel = channel;
    address = Addresses.hostAndPort(peer);
    localAddress = Addresses.hostAndPort((InetSocketAddress) channel.localAddress());
    onLoopback = peer.getAddress().isLoopbackAddress();
    outbox = new Outbox(channel, output);
    syncOptions = new SyncOptions(Addresses.host(peer));
  }
}
