package dev.psyncrelay.replication.peers;

import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** A greeted connection to a server. No method blocks. Ask one thing at a time. */
public interface PeerLink extends AutoCloseable {
  Peer peer();

  /** The address of this end, as the server sees it unless there is a NAT. */
  String localHost();

  String remoteHost();

  /** {@link ServerFacts#NONE} if the server refuses INFO. */
  CompletableFuture<ServerFacts> info();

  /** One of its settings; empty if it does not tell. */
  CompletableFuture<String> config(String name);

  /** Asks for the RDB with no stream after it. Completes with whether the server can do that. */
  CompletableFuture<Boolean> askForSnapshotOnly();

  /**
   * Sends PSYNC, and waits for the reply.
   *
   * @param capabilities announced first, if there are any
   * @param onKeepAlive runs on any thread for each newline, which means that a full sync is coming
   */
  CompletableFuture<PsyncReply> psync(
      String id, long nextOffset, List<String> capabilities, Runnable onKeepAlive);

  /**
   * Asks for the stream from the server's present offset, which no backlog is too small for.
   * Completes with that offset, or fails with {@link NotContinuedException}.
   *
   * @param offsetIfUntold used with a server that refuses INFO
   */
  CompletableFuture<Long> joinAtEnd(String id, long offsetIfUntold);

  /** Waits for the RDB that follows a {@code +FULLRESYNC}. */
  CompletableFuture<Payload> payload();

  /**
   * Asks a relay for the rest of a snapshot, in place of PSYNC. Completes with nothing if it does
   * not have that file or cannot send a part, and fails if it may be worth asking again.
   */
  CompletableFuture<Optional<Payload>> restOfSnapshot(
      PsyncReply.FullResync start, SnapshotPart held);

  /** Sends SYNC, and waits for the RDB. */
  CompletableFuture<Payload> sync();

  /** From here on, the sink gets all that the server sends. */
  void stream(StreamSink sink);

  void discardStream();

  /** Any thread. */
  void acknowledge(long offset);

  boolean isOpen();

  /** When the server last sent anything. Any thread. */
  long lastIoAtMillis();

  /** Any thread. Whatever was asked and not yet answered fails. */
  @Override
  void close();
}
