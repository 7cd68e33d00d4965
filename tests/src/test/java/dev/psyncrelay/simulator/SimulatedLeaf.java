package dev.psyncrelay.simulator;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.serve.Delivery;
import dev.psyncrelay.replication.serve.LeafConnection;
import dev.psyncrelay.replication.serve.LeafListener;
import dev.psyncrelay.replication.serve.LeafProgress;
import dev.psyncrelay.replication.serve.LeafProgress.State;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.runtime.Coalesced;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.Cursor;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.SnapshotCursor;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** A relay's side of a leaf's connection. It reads the real cursors, as the event loop would. */
final class SimulatedLeaf implements LeafConnection {
  private static final long TIMEOUT = 30 * World.SECOND;

  final Connection connection;

  /** The highest offset that the leaf has acknowledged, and the id that it was served under. */
  long ackedOffset;

  String id = "";

  /** When the relay last had anything to deliver to it, keep-alives aside. */
  long busyAt;

  /** Hears of a full sync before its first byte is sent. */
  Consumer<History> onFullSync = history -> {};

  private final World world;
  private final SimulatedProcess process;
  private final Lane loop;
  private final LeafListener listener;
  private final boolean snapshotOnly;
  private final LeafProgress progress;
  private final Coalesced pumps;
  private Delivery delivery;
  private long heardAt;

  SimulatedLeaf(
      World world,
      SimulatedProcess process,
      Lane loop,
      LeafListener listener,
      Connection connection,
      Host.Psync request) {
    this.world = world;
    this.process = process;
    this.loop = loop;
    this.listener = listener;
    this.connection = connection;
    snapshotOnly = request.snapshotOnly();
    progress =
        new LeafProgress(
            new SyncRequest(
                request.id(),
                request.nextOffset(),
                connection.from,
                connection.from.equals(CopyTool.NAME) ? 0 : Host.PORT,
                request.capabilities(),
                snapshotOnly,
                SyncRequest.Contents.EVERYTHING,
                new SyncRequest.Connection(connection.from, false, true),
                request.held(),
                ""),
            process);
    pumps = new Coalesced(loop, () -> process.read(this::pump));
    connection.onAck = offset -> loop.execute(() -> onAck(offset));
    connection.onClientGone = () -> loop.execute(() -> close(DropReason.CLOSED_BY_PEER));
    listener.onArrived(this);
    everySecond();
  }

  boolean isGone() {
    return progress.state() == State.GONE;
  }

  boolean isOnline() {
    return progress.state() == State.ONLINE;
  }

  private void everySecond() {
    world.after(
        World.SECOND,
        () -> {
          if (process.isAlive() && !isGone()) {
            everySecond();
            if (progress.state() == State.WAITING) {
              connection.sendLine("");
            } else if (progress.state() != State.SNAPSHOT && world.nanos() - heardAt > TIMEOUT) {
              close(DropReason.TIMEOUT);
            }
          }
        });
  }

  @Override
  public LeafProgress progress() {
    return progress;
  }

  @Override
  public void start(Delivery next) {
    loop.execute(
        () -> {
          if (isGone()) {
            next.close();
            return;
          }
          delivery = next;
          heardAt = world.nanos();
          id = next.history().lineage().id();
          busyAt = world.nanos();
          if (next.snapshot() != null) {
            onFullSync.accept(next.history());
          }
          progress.onStart(next);
          connection.sendLine(next.reply());
          progress.moveTo(next.snapshot() == null ? State.ONLINE : State.SNAPSHOT);
          process.read(this::pump);
        });
  }

  @Override
  public void onHorizonMoved() {
    loop.execute(this::pumpSoon);
  }

  @Override
  public void cut() {
    close(DropReason.UPSTREAM_DOWN);
  }

  void pumpSoon() {
    if (delivery != null) {
      pumps.request();
    }
  }

  private void pump() {
    try {
      if (progress.state() == State.SNAPSHOT) {
        sendSnapshot(delivery.snapshot());
      }
      if (progress.state() == State.LOADING || progress.state() == State.ONLINE) {
        byte[] stream =
            read(delivery.log(), progress.horizon().offset() - (delivery.log().position() - 1));
        if (stream.length > 0) {
          connection.sendBytes(stream);
          busyAt = world.nanos();
          progress.onSent(stream.length);
        }
      }
    } catch (IOException e) {
      close(DropReason.READ_FAILED);
    }
  }

  private static byte[] read(Cursor cursor, long most) throws IOException {
    var all = new ByteArrayOutputStream();
    byte[] part = new byte[512];
    InputStream in = cursor.asStream();
    for (int length;
        all.size() < most
            && (length = in.read(part, 0, (int) Math.min(part.length, most - all.size()))) > 0; ) {
      all.write(part, 0, length);
    }
    return all.toByteArray();
  }

  private void sendSnapshot(SnapshotCursor cursor) throws IOException {
    if (cursor.snapshot().failed()) {
      close(DropReason.FETCH_FAILED);
    } else if (cursor.snapshot().info() != null) {
      byte[] rdb = read(cursor, Long.MAX_VALUE);
      cursor.close();
      connection.toClient(client -> client.onRdb(rdb));
      listener.onSnapshotSent(this);
      busyAt = world.nanos();
      heardAt = world.nanos();
      progress.moveTo(State.LOADING);
      if (snapshotOnly) {
        close(DropReason.ANSWERED);
      }
    }
  }

  private void onAck(long offset) {
    heardAt = world.nanos();
    if (progress.state() == State.LOADING) {
      progress.moveTo(State.ONLINE);
    }
    if (progress.state() == State.ONLINE) {
      ackedOffset = Math.max(ackedOffset, offset);
      progress.onAck(offset);
      if (progress.endFullSyncWithin(1000)) {
        listener.onFullSyncDone(this);
      }
      listener.onAck();
    }
  }

  @Override
  public void answer(String line) {
    loop.execute(
        () -> {
          connection.sendLine(line);
          close(DropReason.ANSWERED);
        });
  }

  @Override
  public CompletableFuture<?> drop(DropReason reason) {
    return CompletableFuture.runAsync(() -> close(reason), loop);
  }

  private void close(DropReason reason) {
    if (!isGone()) {
      progress.moveTo(State.GONE);
      if (delivery != null) {
        delivery.close();
      }
      connection.closeByServer();
      listener.onGone(this, reason, "");
    }
  }
}
