package dev.psyncrelay.replication.serve;

import dev.psyncrelay.config.BufferLimit;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Throttling;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.replication.history.Lateness;
import dev.psyncrelay.replication.serve.LeafProgress.State;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.store.DamageException;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotCursor;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One leaf's link from its PSYNC on: a cursor, first on a snapshot and then on the log. It belongs
 * to its outlet's thread, to which the coordinator's orders are passed.
 */
public final class LeafSession implements LeafInput, LeafConnection, Outlet.Sender {
  /** A leaf this close to the end of the log is live, and is sent all that it lacks at once. */
  private static final int LIVE_BYTES = 4 * 1024 * 1024;

  /** An append up to this size is light traffic. */
  public static final int LIGHT_BYTES = 16 * 1024;

  /** With throttling off, a full sync has caught up when its buffer is under this. */
  private static final long CAUGHT_UP_BYTES = 1024 * 1024;

  private final LeafProgress progress;
  private final SyncRequest request;
  private final LeafListener listener;
  private final LiveSettings settings;
  private final RateLimiter rateLimiter;
  private final Clock clock;
  private final Outlet outlet;
  private final BufferWatch bufferWatch = new BufferWatch();

  private @Nullable Delivery delivery;
  private @Nullable SnapshotTransfer transfer;
  private long offsetAtLastTick;
  private int starvedTicks;

  /** {@code outlets} makes the outlet that reports to this session. */
  public LeafSession(
      SyncRequest request,
      Function<Outlet.Sender, Outlet> outlets,
      LeafListener listener,
      LiveSettings settings,
      RateLimiter rateLimiter,
      Clock clock) {
    this.request = request;
    this.listener = listener;
    this.settings = settings;
    this.rateLimiter = rateLimiter;
    this.clock = clock;
    progress = new LeafProgress(request, clock);
    outlet = outlets.apply(this);
  }

  public Outlet outlet() {
    return outlet;
  }

  @Override
  public LeafProgress progress() {
    return progress;
  }

  @Override
  public void start(Delivery next) {
    var unused = onLoop(() -> begin(next));
  }

  @Override
  public void onHorizonMoved() {
    var unused = onLoop(this::pump);
  }

  @Override
  public void cut() {
    outlet.cut();
    var unused = drop(DropReason.UPSTREAM_DOWN);
  }

  @Override
  public void answer(String line) {
    var unused = onLoop(() -> hangUpAfter(line + "\r\n"));
  }

  @Override
  public CompletableFuture<?> drop(DropReason reason) {
    return onLoop(() -> close(reason, ""));
  }

  private CompletableFuture<?> onLoop(Runnable order) {
    return CompletableFuture.runAsync(order, outlet.thread());
  }

  private void begin(Delivery next) {
    if (progress.state() != State.WAITING) {
      next.close();
      return;
    }
    delivery = next;
    progress.onStart(next);
    if (!next.reply().isEmpty()) {
      outlet.say(next.reply() + "\r\n");
    }
    SnapshotCursor snapshot = next.snapshot();
    byte[] filtered = next.filteredRdb();
    if (snapshot != null) {
      progress.moveTo(State.SNAPSHOT);
      outlet.onSnapshot(true);
      transfer = new SnapshotTransfer(settings, rateLimiter, clock, outlet, snapshot);
    } else if (filtered != null) {
      outlet.say("$" + filtered.length + "\r\n");
      outlet.say(filtered);
      afterRdb(false);
    } else {
      progress.moveTo(State.ONLINE);
    }
    pump();
  }

  /**
   * The log has grown by these bytes. Returns the cursor if the leaf is to be sent just these now,
   * which the caller then does from memory.
   */
  public @Nullable LogCursor onAppend(
      History history, long firstOffset, int length, BufferLimit limit) {
    enforce(limit);
    if (delivery == null || !history.equals(delivery.history())) {
      return null;
    }
    LogCursor cursor = delivery.log();
    boolean streaming = progress.isStreaming();
    if (length <= LIGHT_BYTES && (!streaming || firstOffset - cursor.position() > LIVE_BYTES)) {
      outlet.onLightTraffic();
    }
    if (!streaming || !outlet.isReady()) {
      return null;
    }
    if (cursor.position() == firstOffset
        && firstOffset - 1 + length <= progress.horizon().offset()) {
      return cursor;
    }
    pump();
    return null;
  }

  public void onSnapshotProgress() {
    if (transfer != null && !dropIfFailed(transfer.snapshot())) {
      pump();
    }
  }

  @Override
  public void pump() {
    if (!outlet.isReady()) {
      return;
    }
    try {
      if (transfer != null) {
        pumpSnapshot(transfer);
      }
      if (delivery != null && progress.isStreaming()) {
        pumpLog(delivery);
      }
    } catch (IOException e) {
      onReadFailure(e);
    }
  }

  private void pumpSnapshot(SnapshotTransfer running) throws IOException {
    if (!dropIfFailed(running.snapshot()) && running.pump()) {
      running.close();
      transfer = null;
      outlet.onSnapshot(false);
      afterRdb(running.hasEndMark());
    }
  }

  private void afterRdb(boolean hadEndMark) {
    listener.onSnapshotSent(this);
    if (request.snapshotOnly()) {
      hangUpAfter("");
    } else if (hadEndMark) {
      progress.moveTo(State.AFTER_END_MARK);
    } else {
      progress.moveTo(request.acknowledges() ? State.LOADING : State.ONLINE);
    }
  }

  private void pumpLog(Delivery from) throws IOException {
    LogCursor cursor = from.log();
    long lacking = lacking(from);
    if (lacking <= 0) {
      return;
    }
    int turnBytes = lacking <= LIVE_BYTES ? LIVE_BYTES : outlet.bulkBytes();
    int sent = outlet.sendFrom(cursor, (int) Math.min(lacking, turnBytes));
    if (sent < lacking && !outlet.isWriting() && (sent > 0 || !outlet.isChecking())) {
      outlet.yieldTurn();
    }
  }

  private long lacking(Delivery from) {
    // The log's end is read before the horizon, which closes before the log grows past it.
    long last = Math.min(from.history().log().lastOffset(), progress.horizon().offset());
    return last + 1 - from.log().position();
  }

  private boolean dropIfFailed(Snapshot snapshot) {
    boolean failed = snapshot.failed();
    if (failed) {
      close(snapshot.info() == null ? DropReason.FETCH_FAILED : DropReason.DAMAGE, "");
    }
    return failed;
  }

  @Override
  public void onSent(int bytes) {
    listener.onSent(bytes);
    progress.onSent(bytes);
  }

  @Override
  public void onReadFailure(IOException failure) {
    close(
        failure instanceof DamageException ? DropReason.DAMAGE : DropReason.READ_FAILED,
        Failures.describe(failure));
  }

  @Override
  public void onAck(long offset) {
    if (delivery == null || transfer != null) {
      progress.onHeard();
      return;
    }
    // It cannot hold more than it was given, whatever it says.
    progress.onAck(request.acknowledges() ? Math.min(offset, delivery.log().position() - 1) : 0);
    if (progress.state() != State.ONLINE) {
      progress.moveTo(State.ONLINE);
      pump();
    }
    Throttling throttling = settings.current().throttling();
    if (progress.endFullSyncWithin(
        throttling == null ? CAUGHT_UP_BYTES : Math.max(1, throttling.lowBytes()))) {
      listener.onFullSyncDone(this);
    }
    listener.onAck();
  }

  @Override
  public void onKeepAlive() {
    progress.onHeard();
    progress.onMoved();
  }

  /** Once a second. */
  public void tick() {
    long timeout = settings.current().replTimeout().toNanos();
    if (progress.state() == State.WAITING) {
      // Legal only before the reply: in the stream it would shift the leaf's offset.
      outlet.keepAlive();
    } else if (transfer != null) {
      if (!outlet.isWriting()) {
        // The wait is for the relay, and is not held against the leaf.
        progress.onMoved();
      }
      if (!dropIfFailed(transfer.snapshot()) && progress.stalledNanos() > timeout) {
        close(DropReason.TIMEOUT, "it took no snapshot bytes for repl-timeout");
      }
    } else if ((request.acknowledges() || !progress.isStreaming())
        && progress.silentNanos() > timeout) {
      close(DropReason.TIMEOUT, "it sent no ACK for repl-timeout");
    } else if (isStarved()) {
      close(DropReason.UPSTREAM_DOWN, "the disk does not deliver the log that it lacks");
    }
    enforce(settings.current().replicaBufferLimit());
  }

  /** Whether it has long had room for bytes that it lacks. Such a link must not look up. */
  private boolean isStarved() {
    if (delivery == null
        || !progress.isStreaming()
        || outlet.isWriting()
        || lacking(delivery) <= 0
        || progress.sentOffset() != offsetAtLastTick) {
      starvedTicks = 0;
    }
    offsetAtLastTick = progress.sentOffset();
    return ++starvedTicks > Lateness.TOLERATED.toSeconds();
  }

  private void enforce(BufferLimit limit) {
    if (BufferWatch.isOn(limit) && !request.snapshotOnly()) {
      long waiting = progress.bufferAfter(progress.sentOffset());
      if (bufferWatch.isBroken(limit, waiting, clock.nanos())) {
        close(DropReason.BUFFER_LIMIT, waiting + " bytes wait, past client-output-buffer-limit");
      }
    }
  }

  private void hangUpAfter(String lastWords) {
    if (release(DropReason.ANSWERED, "")) {
      outlet.closeAfter(lastWords);
    }
  }

  /** Nothing more is sent once this returns. */
  public void close(DropReason reason, String detail) {
    if (release(reason, detail)) {
      outlet.close();
    }
  }

  private boolean release(DropReason reason, String detail) {
    if (progress.state() == State.GONE) {
      return false;
    }
    progress.moveTo(State.GONE);
    if (transfer != null) {
      transfer.close();
      transfer = null;
    }
    if (delivery != null) {
      delivery.log().close();
      delivery = null;
    }
    listener.onGone(this, reason, detail);
    return true;
  }
}
