package dev.psyncrelay.simulator;

import dev.psyncrelay.config.BufferLimit;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.serve.LeafProgress;
import dev.psyncrelay.replication.serve.LeafSession;
import dev.psyncrelay.replication.serve.Outlet;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.runtime.Coalesced;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.Cursor;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogCursor;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.concurrent.Executor;
import java.util.function.Function;
import java.util.function.LongConsumer;

/**
 * The real session of one leaf, on an outlet that turns its writes into a connection's messages.
 */
final class SimulatedLeaf implements Outlet {
  private static final int CHUNK_BYTES = 4096;

  final Connection connection;

  /** The highest offset that the leaf has acknowledged, and the id that it was served under. */
  long ackedOffset;

  String id = "";

  /** When the relay last had anything to deliver to it, keep-alives aside. */
  long busyAt;

  /** Hears the offset of a full sync's snapshot before its first byte is sent. */
  LongConsumer onFullSync = offset -> {};

  private final World world;
  private final SimulatedProcess process;
  private final Lane loop;
  private final LeafSession session;
  private final Coalesced snapshotProgress;

  /** The snapshot so far; null when none is being sent. */
  private ByteArrayOutputStream rdb;

  private long snapshotOffset;
  private boolean resting;

  /** {@code sessions} makes the session that writes to the outlet. */
  SimulatedLeaf(
      World world,
      SimulatedProcess process,
      Lane loop,
      Connection connection,
      Function<Outlet, LeafSession> sessions) {
    this.world = world;
    this.process = process;
    this.loop = loop;
    this.connection = connection;
    session = sessions.apply(this);
    snapshotProgress = new Coalesced(thread(), session::onSnapshotProgress);
    connection.onAck =
        offset ->
            thread()
                .execute(
                    () -> {
                      session.onAck(offset);
                      ackedOffset = isOnline() ? Math.max(ackedOffset, offset) : ackedOffset;
                    });
    connection.onClientGone =
        () -> loop.execute(() -> session.close(DropReason.CLOSED_BY_PEER, ""));
    everySecond();
  }

  static SyncRequest requestOf(Connection connection, Host.Psync psync) {
    return new SyncRequest(
        psync.id(),
        psync.nextOffset(),
        connection.from,
        connection.from.equals(CopyTool.NAME) ? 0 : Host.PORT,
        psync.capabilities(),
        psync.snapshotOnly(),
        SyncRequest.Contents.EVERYTHING,
        new SyncRequest.Connection(connection.from, false, true),
        psync.held(),
        "");
  }

  boolean isGone() {
    return session.progress().state() == LeafProgress.State.GONE;
  }

  boolean isOnline() {
    return session.progress().state() == LeafProgress.State.ONLINE;
  }

  private void everySecond() {
    world.after(
        World.SECOND,
        () -> {
          if (process.isAlive() && !isGone()) {
            everySecond();
            session.tick();
          }
        });
  }

  void onAppend(History history, long firstOffset, ByteBuffer bytes, BufferLimit limit) {
    LogCursor cursor = session.onAppend(history, firstOffset, bytes.remaining(), limit);
    if (cursor != null) {
      byte[] batch = new byte[bytes.remaining()];
      bytes.duplicate().get(batch);
      cursor.skip(batch.length);
      send(batch);
    }
  }

  void onSnapshotProgress() {
    if (rdb != null) {
      snapshotProgress.request();
    }
  }

  private void send(byte[] bytes) {
    if (rdb != null) {
      rdb.writeBytes(bytes);
    } else {
      connection.sendBytes(bytes);
    }
    busyAt = world.nanos();
    session.onSent(bytes.length);
  }

  @Override
  public Executor thread() {
    return task -> loop.execute(() -> process.read(task));
  }

  @Override
  public void say(byte[] text) {
    String line = new String(text, StandardCharsets.UTF_8).strip();
    // The framing of a snapshot is left out, as the snapshot travels as one message.
    if (rdb == null && !line.isEmpty()) {
      id = line.startsWith("+") && line.contains(" ") ? line.split(" ", -1)[1] : id;
      if (line.startsWith("+FULLRESYNC")) {
        snapshotOffset = Long.parseLong(line.split(" ", -1)[2]);
      }
      busyAt = world.nanos();
      connection.sendLine(line);
    }
  }

  @Override
  public void keepAlive() {
    connection.sendLine("");
  }

  @Override
  public int sendFrom(Cursor cursor, int maxBytes) throws IOException {
    // A check may wait for the flush that is blocked, which the one real thread cannot do.
    if (process.cannotWrite()
        && cursor instanceof LogCursor
        && cursor.takeBuffered(1, bytes -> 0) < 0
        && cursor.needsCheck()) {
      rest(World.SECOND / 4);
      return 0;
    }
    byte[] chunk = new byte[chunkBytes(maxBytes)];
    int length = cursor.asStream().read(chunk);
    if (length > 0) {
      send(Arrays.copyOf(chunk, length));
    }
    return Math.max(0, length);
  }

  @Override
  public void onSnapshot(boolean running) {
    if (running) {
      onFullSync.accept(snapshotOffset);
      rdb = new ByteArrayOutputStream();
    } else {
      byte[] whole = rdb.toByteArray();
      rdb = null;
      connection.toClient(client -> client.onRdb(whole));
    }
  }

  @Override
  public void rest(long nanos) {
    if (!resting) {
      resting = true;
      world.after(
          nanos,
          () ->
              thread()
                  .execute(
                      () -> {
                        resting = false;
                        session.pump();
                      }));
    }
  }

  @Override
  public void yieldTurn() {
    rest(0);
  }

  @Override
  public boolean isReady() {
    return !resting;
  }

  @Override
  public boolean isWriting() {
    return false;
  }

  @Override
  public boolean isChecking() {
    return false;
  }

  @Override
  public int chunkBytes(int maxBytes) {
    return Math.min(maxBytes, CHUNK_BYTES);
  }

  @Override
  public int bulkBytes() {
    return CHUNK_BYTES;
  }

  @Override
  public void onLightTraffic() {}

  @Override
  public void closeAfter(String lastWords) {
    say(lastWords);
    close();
  }

  @Override
  public void close() {
    connection.closeByServer();
  }

  @Override
  public void cut() {
    close();
  }
}
