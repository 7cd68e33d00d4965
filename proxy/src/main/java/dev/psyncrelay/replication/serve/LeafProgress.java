package dev.psyncrelay.replication.serve;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.replication.history.Horizon;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotCursor;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** How far one leaf has got. Its link's thread writes this, and any thread reads it. */
public final class LeafProgress {
  private static final AtomicLong IDS = new AtomicLong();

  /** In the order that a leaf goes through them. */
  public enum State {
    WAITING,
    SNAPSHOT,
    /** A replica sees an end mark only at the end of a read, so the stream waits for its ACK. */
    AFTER_END_MARK,
    LOADING,
    ONLINE,
    GONE
  }

  /** A full sync that has not caught up yet. */
  record FullSync(Snapshot snapshot, long startedNanos) {}

  private record Hold(Horizon limit, long endsAtNanos) {}

  final long id = IDS.incrementAndGet();
  final SyncRequest request;
  private final Clock clock;
  private final long connectedAtMillis;

  private volatile State state = State.WAITING;
  private volatile @Nullable History history;
  private volatile @Nullable FullSync fullSync;

  /** The end of the log when the leaf started. Only later bytes count as its buffer. */
  private volatile long lastOffsetAtStart;

  private volatile Horizon horizon = Horizon.at(0);
  private volatile @Nullable Hold hold;
  private volatile long sentOffset;
  private volatile long ackedOffset;
  private volatile boolean hasAcked;
  private volatile long sentBytes;
  private volatile long heardAtNanos;
  private volatile long movedAtNanos;

  public LeafProgress(SyncRequest request, Clock clock) {
    this.request = request;
    this.clock = clock;
    connectedAtMillis = clock.millis();
    heardAtNanos = movedAtNanos = clock.nanos();
  }

  public State state() {
    return state;
  }

  /** The lower of the safe horizon and a hold. Read the end of the log before this. */
  public Horizon horizon() {
    Hold held = hold;
    Horizon safe = horizon;
    // A hold runs out here too, so that its bound does not rest on the coordinator's thread.
    return held != null
            && held.limit.offset() < safe.offset()
            && clock.nanos() - held.endsAtNanos < 0
        ? held.limit
        : safe;
  }

  /** How far it may go without coming to differ, whether it is held or not. */
  Horizon safeHorizon() {
    return horizon;
  }

  /** On the coordinator's thread. */
  void hold(Horizon limit, long endsAtNanos) {
    hold = new Hold(limit, endsAtNanos);
  }

  void endHold() {
    hold = null;
  }

  /** On the coordinator's thread. */
  public void moveHorizon(Horizon next) {
    horizon = next;
  }

  public void moveTo(State next) {
    if (next.compareTo(state) <= 0) {
      throw new IllegalStateException("a leaf cannot go from " + state + " to " + next);
    }
    // The time that the relay took is not held against the leaf.
    heardAtNanos = clock.nanos();
    if (next == State.GONE || (next == State.ONLINE && !request.acknowledges())) {
      fullSync = null;
    }
    state = next;
  }

  public void onStart(Delivery delivery) {
    SnapshotCursor snapshot = delivery.snapshot();
    fullSync = snapshot == null ? null : new FullSync(snapshot.snapshot(), clock.nanos());
    sentOffset = delivery.startOffset();
    lastOffsetAtStart = delivery.history().log().lastOffset();
    movedAtNanos = clock.nanos();
    history = delivery.history();
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // One thread writes.
  public void onSent(int bytes) {
    sentBytes += bytes;
    if (isStreaming()) {
      sentOffset += bytes;
    } else {
      onMoved();
    }
  }

  public void onAck(long offset) {
    onHeard();
    if (offset > ackedOffset) {
      ackedOffset = offset;
      onMoved();
    }
    hasAcked = true;
  }

  void onHeard() {
    heardAtNanos = clock.nanos();
  }

  void onMoved() {
    movedAtNanos = clock.nanos();
  }

  /** Ends the full sync if the leaf lacks less than this. Returns whether it did. */
  public boolean endFullSyncWithin(long bytes) {
    boolean ends = fullSync != null && bufferAfter(ackedOffset) < bytes;
    if (ends) {
      fullSync = null;
    }
    return ends;
  }

  boolean isStreaming() {
    State now = state;
    return now == State.ONLINE || now == State.LOADING;
  }

  boolean follows(History other) {
    return other.equals(history);
  }

  public long sentOffset() {
    return sentOffset;
  }

  long ackedOffset() {
    return ackedOffset;
  }

  boolean hasAcked() {
    return hasAcked;
  }

  long silentNanos() {
    return clock.nanos() - heardAtNanos;
  }

  long stalledNanos() {
    return clock.nanos() - movedAtNanos;
  }

  boolean keepsReplacedSnapshot() {
    FullSync sync = fullSync;
    return sync != null && state == State.SNAPSHOT && sync.snapshot.keptOnlyForReaders();
  }

  /** The stream that has arrived since the leaf started and lies after {@code offset}. */
  long bufferAfter(long offset) {
    History served = history;
    return served == null
        ? 0
        : Math.max(0, served.log().lastOffset() - Math.max(offset, lastOffsetAtStart));
  }

  LeafStatus status(String waitingFor) {
    History served = history;
    long lagBytes = served == null ? 0 : Math.max(0, served.log().lastOffset() - reachedOffset());
    return new LeafStatus(
        id,
        request.host(),
        request.port(),
        shownState(),
        state == State.WAITING ? waitingFor : "",
        connectedAtMillis,
        sentOffset,
        ackedOffset,
        lagBytes,
        lagMillis(),
        NANOSECONDS.toMillis(silentNanos()),
        sentBytes,
        syncStatus(served));
  }

  private long reachedOffset() {
    return request.acknowledges() && hasAcked ? ackedOffset : sentOffset;
  }

  long lagMillis() {
    History served = history;
    long reached = reachedOffset();
    long arrival =
        served == null || reached >= served.log().lastOffset()
            ? 0
            : served.log().arrivalMillis(reached + 1);
    return arrival == 0 ? 0 : Math.max(0, clock.millis() - arrival);
  }

  private LeafStatus.State shownState() {
    return switch (state) {
      case WAITING, GONE -> LeafStatus.State.WAITING;
      case SNAPSHOT -> LeafStatus.State.SNAPSHOT;
      case AFTER_END_MARK, LOADING -> LeafStatus.State.LOADING;
      case ONLINE -> LeafStatus.State.ONLINE;
    };
  }

  private LeafStatus.@Nullable Sync syncStatus(@Nullable History served) {
    FullSync sync = fullSync;
    if (sync == null || served == null) {
      return null;
    }
    long total = sync.snapshot.totalBytes();
    if (total == Snapshot.UNKNOWN_LENGTH) {
      Snapshot before = served.storedSnapshot();
      total = Math.max(sync.snapshot.receivedBytes(), before == null ? 0 : before.totalBytes());
    }
    return new LeafStatus.Sync(
        NANOSECONDS.toMillis(clock.nanos() - sync.startedNanos),
        Math.min(sentBytes, total),
        total,
        request.snapshotOnly() ? 0 : bufferAfter(ackedOffset),
        NANOSECONDS.toMillis(stalledNanos()));
  }
}
