package dev.psyncrelay.simulator;

import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.replication.peers.NotContinuedException;
import dev.psyncrelay.replication.peers.NotNowException;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.replication.peers.StreamSink;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** A relay's connection to another host, in place of a socket. */
final class SimulatedLink implements PeerLink, StreamSink.Input, Connection.Client {
  private static final long CONNECT_TIMEOUT = 3 * World.SECOND;
  private static final long REPLY_TIMEOUT = 5 * World.SECOND;
  private static final long SILENCE_TIMEOUT = 20 * World.SECOND;

  private final World world;
  private final Network network;
  private final SimulatedRelay relay;
  private final SimulatedProcess process;
  private final Peer peer;
  private final int upstreamNumber;
  private final List<CompletableFuture<?>> unanswered = new ArrayList<>();
  private final Queue<byte[]> unread = new ArrayDeque<>();
  private final CompletableFuture<Payload> payload = new CompletableFuture<>();

  private final Queue<ByteBuffer> arrived = new ArrayDeque<>();
  private Connection connection;
  private CompletableFuture<PsyncReply> psync;
  private Runnable onKeepAlive = () -> {};
  private StreamSink sink;
  private boolean snapshotOnly;
  private SnapshotPart held;
  private boolean discards;
  private boolean blocked;
  private String endedBecause;
  private long heardAt;

  private SimulatedLink(
      World world, Network network, SimulatedRelay relay, SimulatedProcess process, Peer peer) {
    this.world = world;
    this.network = network;
    this.relay = relay;
    this.process = process;
    this.peer = peer;
    upstreamNumber = relay.upstreamNumber();
    unanswered.add(payload);
  }

  static CompletableFuture<PeerLink> dial(
      World world, Network network, SimulatedRelay relay, SimulatedProcess process, Peer peer) {
    var link = new SimulatedLink(world, network, relay, process, peer);
    link.connection = network.connect(relay.name(), peer.endpoint().host(), link);
    if (link.connection != null) {
      link.connection.toUpstream = peer.isMaster();
      return link.call(() -> link);
    }
    var failed = new CompletableFuture<PeerLink>();
    boolean silent = network.isParted(relay.name(), peer.endpoint().host());
    world.after(
        silent ? CONNECT_TIMEOUT : World.MILLI,
        () ->
            failed.completeExceptionally(
                new IOException(silent ? "it does not answer" : "connection refused")));
    return failed;
  }

  private <T> CompletableFuture<T> call(Supplier<T> atServer) {
    CompletableFuture<T> answer = expect();
    connection.toServer(
        () -> {
          T value = atServer.get();
          connection.toClient(client -> answer.complete(value));
        });
    world.after(
        REPLY_TIMEOUT,
        () -> {
          if (!answer.isDone()) {
            close("it sent nothing for 5 s");
          }
        });
    return answer;
  }

  private <T> CompletableFuture<T> expect() {
    var answer = new CompletableFuture<T>();
    unanswered.add(answer);
    if (endedBecause != null) {
      answer.completeExceptionally(new IOException(endedBecause));
    }
    return answer;
  }

  private void failOnSilence(CompletableFuture<?> awaited) {
    world.after(
        SILENCE_TIMEOUT,
        () -> {
          if (!awaited.isDone() && world.nanos() - heardAt >= SILENCE_TIMEOUT) {
            close("it sent nothing for 20 s");
          } else if (!awaited.isDone() && process.isAlive()) {
            failOnSilence(awaited);
          }
        });
  }

  @Override
  public Peer peer() {
    return peer;
  }

  @Override
  public String localHost() {
    return relay.name();
  }

  @Override
  public String remoteHost() {
    return peer.endpoint().host();
  }

  @Override
  public CompletableFuture<ServerFacts> info() {
    return call(
        () -> {
          connection.askedInfo = true;
          var info = connection.to.info();
          // On an empty disk the relay takes the id of its log from INFO.
          if (connection.to.name().equals(relay.upstream())) {
            relay.onOffered(info.get("master_replid"), upstreamNumber);
          }
          return new ServerFacts(new InfoFields(info));
        });
  }

  @Override
  public CompletableFuture<String> config(String name) {
    return call(() -> connection.to.config(name));
  }

  @Override
  public CompletableFuture<Boolean> askForSnapshotOnly() {
    snapshotOnly = !network.refusesRdbOnly;
    return call(() -> snapshotOnly);
  }

  @Override
  public CompletableFuture<PsyncReply> psync(
      String id, long nextOffset, List<String> capabilities, Runnable keepAlive) {
    var all = new HashSet<>(List.of("eof", "psync2"));
    all.addAll(peer.capabilities());
    all.addAll(capabilities);
    psync = expect();
    onKeepAlive = keepAlive;
    connection.toServer(
        () ->
            connection.to.psync(
                connection, new Host.Psync(id, nextOffset, all, snapshotOnly, held)));
    failOnSilence(psync);
    return psync;
  }

  @Override
  public CompletableFuture<Long> joinAtEnd(String id, long offsetIfUntold) {
    return info()
        .thenCompose(
            server -> {
              long offset = server.position().lastOffset();
              if (!server.position().id().equals(id)) {
                return CompletableFuture.failedFuture(
                    new IOException("the master has another replication id"));
              }
              return psync(
                      id,
                      offset + 1,
                      List.of(),
                      () -> psync.completeExceptionally(new NotContinuedException(false)))
                  .thenCompose(
                      reply ->
                          reply.equals(new PsyncReply.Continue(id))
                              ? CompletableFuture.completedFuture(offset)
                              : CompletableFuture.failedFuture(
                                  new NotContinuedException(
                                      reply instanceof PsyncReply.FullResync)));
            });
  }

  @Override
  public CompletableFuture<Payload> payload() {
    failOnSilence(payload);
    return payload;
  }

  @Override
  public CompletableFuture<Optional<Payload>> restOfSnapshot(
      PsyncReply.FullResync start, SnapshotPart part) {
    if (!(connection.to instanceof SimulatedRelay)) {
      return call(Optional::empty);
    }
    held = part;
    snapshotOnly = true;
    return psync(start.id(), start.offset() + 1, List.of(), () -> {})
        .thenCompose(
            reply ->
                reply instanceof PsyncReply.FullResync
                    ? payload().thenApply(Optional::of)
                    : CompletableFuture.completedFuture(Optional.empty()));
  }

  @Override
  public CompletableFuture<Payload> sync() {
    throw new AssertionError("every modelled server has PSYNC");
  }

  @Override
  public void onLine(String line) {
    heardAt = world.nanos();
    String[] words = line.split(" ", -1);
    if (line.isEmpty()) {
      if (!psync.isDone()) {
        onKeepAlive.run();
      }
    } else if (line.equals(SnapshotPart.GONE)) {
      psync.complete(null);
    } else if (line.startsWith("-")) {
      psync.completeExceptionally(new NotNowException("it answered PSYNC with " + line));
    } else {
      relay.onOffered(words[1], upstreamNumber);
      psync.complete(
          words.length == 2
              ? new PsyncReply.Continue(words[1])
              : new PsyncReply.FullResync(words[1], Long.parseLong(words[2])));
    }
  }

  @Override
  public void onRdb(byte[] rdb) {
    heardAt = world.nanos();
    boolean cut =
        connection.to instanceof SimulatedRelay
            && rdb.length > 1
            && world.chance(network.snapshotCutChance);
    int arriving = cut ? 1 + world.random.nextInt(rdb.length - 1) : rdb.length;
    payload.complete(
        new Payload() {
          private int sent;

          @Override
          public long statedBytes() {
            return rdb.length;
          }

          /** In parts, with time in between for other things to happen. */
          @Override
          public int read(byte[] into) throws IOException {
            if (sent == rdb.length) {
              return -1;
            }
            if (sent > 0) {
              long pause = world.between(World.MILLI, 2 * World.SECOND);
              long due = world.nanos() + pause;
              process.sleep(Duration.ofNanos(pause));
              if (world.nanos() > due) {
                // The one real thread was held up by another relay's disk, as no real relay is.
                network.excuses.add(relay.name(), due, world.nanos());
              }
            }
            if (endedBecause != null && !endedBecause.equals("it closed the connection")) {
              throw new IOException(endedBecause);
            }
            if (sent == arriving) {
              connection.cut();
              throw new IOException("it closed the connection");
            }
            int length = sent == 0 && world.chance(0.5) ? (arriving + 1) / 2 : arriving - sent;
            System.arraycopy(rdb, sent, into, 0, length);
            sent += length;
            return length;
          }
        });
  }

  @Override
  public void onBytes(byte[] stream) {
    if (!process.isStreamThreadBlocked()) {
      heardAt = world.nanos();
    }
    if (!discards) {
      unread.add(stream);
      if (!blocked) {
        deliver();
      }
    }
  }

  @Override
  public void stream(StreamSink next) {
    world.after(
        0,
        () -> {
          sink = next;
          relay.onStream(this);
          deliver();
          if (endedBecause != null) {
            endSink();
          }
        });
  }

  /** The server whose stream the relay is taking from this link, or null. */
  Host feeder() {
    return sink != null && isOpen() && !blocked ? connection.to : null;
  }

  boolean isHeld() {
    return connection.isHeld();
  }

  private void deliver() {
    process.onStreamThread(this::store);
  }

  private void store() {
    if (sink == null || !process.isAlive() || (unread.isEmpty() && !blocked)) {
      return;
    }
    while (!blocked && !unread.isEmpty()) {
      heardAt = world.nanos();
      arrived.add(ByteBuffer.wrap(unread.remove()));
    }
    try {
      blocked = sink.store(this) == StreamSink.Result.NO_ROOM;
      if (blocked || !unread.isEmpty()) {
        world.after(100 * World.MILLI, this::deliver);
      }
    } catch (IOException e) {
      close(e.getMessage());
      endSink();
    }
  }

  @Override
  public boolean hasBytes() {
    return !arrived.isEmpty();
  }

  @Override
  public void moveTo(ByteBuffer target) {
    while (target.hasRemaining() && hasBytes()) {
      ByteBuffer head = arrived.element();
      int length = Math.min(head.remaining(), target.remaining());
      target.put(head.slice(head.position(), length));
      if (!head.position(head.position() + length).hasRemaining()) {
        arrived.remove();
      }
    }
  }

  private void endSink() {
    process.onStreamThread(
        () -> {
          StreamSink ended = sink;
          sink = null;
          if (ended != null) {
            ended.end(endedBecause);
          }
        });
  }

  @Override
  public void discardStream() {
    discards = true;
  }

  @Override
  public void acknowledge(long offset) {
    if (isOpen()) {
      if (peer.isMaster()) {
        relay.onAcknowledged(this, offset);
      }
      connection.toServer(() -> connection.onAck.accept(offset));
    }
  }

  @Override
  public boolean isOpen() {
    return endedBecause == null;
  }

  @Override
  public long lastIoAtMillis() {
    return world.millis() - (world.nanos() - heardAt) / World.MILLI;
  }

  @Override
  public void onClosed() {
    end("it closed the connection");
  }

  @Override
  public void close() {
    close("the relay closed the link");
  }

  private void close(String because) {
    connection.closeByClient();
    unread.clear();
    end(because);
    endedBecause = because;
  }

  private void end(String because) {
    if (endedBecause == null) {
      endedBecause = because;
      List.copyOf(unanswered)
          .forEach(answer -> answer.completeExceptionally(new IOException(because)));
      world.after(world.random.nextInt((int) World.MILLI), this::endSink);
    }
  }
}
