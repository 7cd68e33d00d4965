package dev.psyncrelay.replication.follow;

import dev.psyncrelay.protocol.BrokenStreamException;
import dev.psyncrelay.replication.history.DiskState;
import dev.psyncrelay.replication.history.Lateness;
import dev.psyncrelay.replication.peers.StreamSink;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Pulse;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogWriter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;

/** Takes one link's stream into the log. On the link's thread; the coordinator reads its health. */
final class FeedSink implements StreamSink {
  private static final long NEVER = Long.MIN_VALUE;

  /** Completes with the cause, once nothing more can be appended. */
  final CompletableFuture<String> ended = new CompletableFuture<>();

  private final StreamPath path;
  private final StreamAppender appender;
  private final History history;
  private final Lateness lateness;
  private final Pulse pulse;
  private final Clock clock;
  private final DiskState disk;
  private final Acknowledger acknowledger;

  private long stallsSeen;

  /** A GETACK has been scanned, and the commands before it may not all be in the log yet. */
  private boolean ackRequested;

  private volatile long activeAtNanos;
  private volatile long storingSinceNanos = NEVER;
  private volatile long blockedSinceNanos = NEVER;
  private volatile long inTransactionSinceNanos = NEVER;
  private volatile boolean waitsForFlush;
  private volatile boolean missedEndOfTransaction;
  private volatile boolean failed;
  private volatile boolean silenced;

  /** {@code bytesToSkip} is the start of the link's stream, which the log already has. */
  FeedSink(
      StreamPath path,
      History history,
      LogWriter writer,
      long bytesToSkip,
      AtomicLong receivedBytes,
      Acknowledger acknowledger) {
    this.path = path;
    this.history = history;
    this.acknowledger = acknowledger;
    clock = path.clock();
    disk = path.keeper().disk;
    lateness = path.keeper().lateness(history);
    pulse = path.fanout().pulses().get(0);
    stallsSeen = pulse.stalls();
    activeAtNanos = clock.nanos();
    // An append must fit in the log's buffer beside the piece that is being flushed.
    ByteBuffer buffer =
        path.buffer().clear().slice(0, Math.min(path.buffer().capacity(), disk.bufferBytes() / 2));
    appender =
        new StreamAppender(
            history.log(), writer, buffer, bytesToSkip, receivedBytes, disk, this::publish);
    long start = history.log().lastOffset();
    appender.scanner.onSlotDrop(
        scannedBytes -> {
          lateness.onSlotDrop(start + scannedBytes);
          path.resharding().onSlotDrop(start + scannedBytes);
        });
  }

  @Override
  public Result store(Input input) throws IOException {
    Log log = history.log();
    long before = log.lastOffset();
    storingSinceNanos = clock.nanos();
    noteDelay(before);
    boolean stored = flush(input);
    long now = clock.nanos();
    activeAtNanos = now;
    blockedSinceNanos = stored ? NEVER : blockedSinceNanos == NEVER ? now : blockedSinceNanos;
    boolean sameTransaction = inTransactionSinceNanos != NEVER && log.lastOffset() == before;
    inTransactionSinceNanos =
        !appender.scanner.inTransaction() ? NEVER : sameTransaction ? inTransactionSinceNanos : now;
    missedEndOfTransaction = appender.scanner.missedEndOfTransaction();
    waitsForFlush = appender.logBufferIsFull();
    disk.onAppend(stored || waitsForFlush ? DiskState.Append.STORED : DiskState.Append.NO_ROOM);
    if (waitsForFlush) {
      path.keeper().flusher.flushNow();
    }
    path.keeper().logWatch.onAppend(log.lastOffset());
    path.syncer().onAppend();
    if (!stored) {
      return Result.NO_ROOM;
    }
    boolean asked = ackRequested;
    ackRequested = false;
    return asked ? Result.ACK_REQUESTED : Result.STORED;
  }

  private void publish(long firstOffset, ByteBuffer bytes) {
    noteDelay(firstOffset - 1);
    ackRequested |= appender.scanner.takeAckRequest();
    // Before the leaves are served, so that the log is written meanwhile.
    if (ackRequested) {
      acknowledger.onRequest();
    } else {
      acknowledger.onAppend();
    }
    path.fanout().publish(history, firstOffset, bytes);
  }

  /** What waited for the relay's thread or disk is older than its arrival says. */
  private void noteDelay(long lastLiveOffset) {
    long stalls = pulse.stalls();
    if (stalls != stallsSeen
        || hasLasted(storingSinceNanos, Lateness.LIVE)
        || hasLasted(blockedSinceNanos, Lateness.LIVE)) {
      stallsSeen = stalls;
      lateness.fallBehind(lastLiveOffset);
      path.keeper().logWatch.wake();
    }
  }

  private boolean flush(Input input) throws IOException {
    try {
      return appender.flush(input);
    } catch (BrokenStreamException e) {
      failed = true;
      throw e;
    } catch (IOException e) {
      failed = true;
      disk.onAppend(DiskState.Append.FAILED);
      disk.onError();
      throw new IOException("cannot write the log: " + Failures.describe(e), e);
    } finally {
      storingSinceNanos = NEVER;
      path.keeper().flusher.onAppend(history.log());
    }
  }

  @Override
  public long commands() {
    return appender.scanner.commands();
  }

  @Override
  public void end(String because) {
    appender.close();
    waitsForFlush = false;
    if (blockedSinceNanos != NEVER) {
      // Nothing waits for room any more, until the next link finds that there still is none.
      disk.onAppend(DiskState.Append.STORED);
    }
    ended.complete(because);
  }

  long activeAtNanos() {
    return activeAtNanos;
  }

  /** Whether the log's buffer has been too full for longer than this. */
  boolean isWaitingForDisk(Duration limit) {
    return waitsForFlush && hasLasted(blockedSinceNanos, limit);
  }

  /** Whether it ended on bytes that could not be parsed or written. */
  boolean hasFailed() {
    return failed;
  }

  void onFlushFailed() {
    failed = true;
  }

  void onSilence() {
    silenced = true;
  }

  boolean wasSilenced() {
    return silenced;
  }

  /** Why the bytes that arrive do not reach the leaves; empty if they do. */
  String blockage(Duration transactionLimit) {
    if (!waitsForFlush && hasLasted(blockedSinceNanos, Lateness.LIVE)) {
      return "The stream waits for room in the data folder; raise max-disk or free the volume";
    }
    return missedEndOfTransaction || hasLasted(inTransactionSinceNanos, transactionLimit)
        ? "The stream is stuck in a transaction that does not end, so nothing after it reaches the leaves"
        : "";
  }

  private boolean hasLasted(long sinceNanos, Duration limit) {
    return sinceNanos != NEVER && clock.nanos() - sinceNanos > limit.toNanos();
  }
}
