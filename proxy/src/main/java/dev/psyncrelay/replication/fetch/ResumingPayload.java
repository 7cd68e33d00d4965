package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.store.Snapshot;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot from another relay, read over as many links as it takes. To its reader, which keeps
 * its file and its place in the RDB, a cut is only a slow read. On the snapshot lane.
 */
final class ResumingPayload implements Payload {
  private static final Duration POLL = Duration.ofMillis(20);

  private final Epoch epoch;
  private final Clock clock;
  private final Resumptions.Resumption resumption;
  private final Supplier<@Nullable Snapshot> stored;
  private final long statedBytes;
  private Payload current;
  private long readBytes;

  /** {@code stored} gives the file, which must hold all that was read before the next read. */
  ResumingPayload(
      Epoch epoch,
      Clock clock,
      Payload first,
      Resumptions.Resumption resumption,
      Supplier<@Nullable Snapshot> stored) {
    this.epoch = epoch;
    this.clock = clock;
    this.resumption = resumption;
    this.stored = stored;
    current = first;
    statedBytes = first.statedBytes();
  }

  @Override
  public long statedBytes() {
    return statedBytes;
  }

  @Override
  public int read(byte[] into) throws IOException {
    while (true) {
      try {
        int length = current.read(into);
        readBytes += Math.max(0, length);
        return length;
      } catch (IOException cut) {
        current = awaitRest(cut);
      }
    }
  }

  private Payload awaitRest(IOException cut) throws IOException {
    Snapshot snapshot = stored.get();
    if (epoch.isOver() || snapshot == null || snapshot.receivedBytes() != readBytes) {
      throw cut;
    }
    CompletableFuture<Payload> answer =
        resumption.askForRest(new SnapshotPart(readBytes, snapshot.fingerprint(readBytes)), cut);
    while (!answer.isDone()) {
      epoch.requireLive();
      clock.sleep(POLL);
    }
    Payload rest = answer.join();
    if (statedBytes != Snapshot.UNKNOWN_LENGTH && rest.statedBytes() != statedBytes - readBytes) {
      throw new IOException("the rest of its snapshot has another length than it first stated");
    }
    return rest;
  }
}
