package dev.psyncrelay.replication.serve;

import dev.psyncrelay.rdb.RdbReader;
import dev.psyncrelay.replication.history.SnapshotView;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotCursor;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Opens what a verdict names. Each result is empty if the store has let go of that since the view
 * was made, and the leaf is then judged anew.
 */
final class Deliveries {
  private final Lane readLane;

  Deliveries(Lane readLane) {
    this.readLane = readLane;
  }

  static Optional<Delivery> resume(SyncRequest request, History history) {
    return withLog(
        history,
        request.continueReply(history.lineage().id()),
        request.nextOffset() - 1,
        null,
        null);
  }

  /** Fails if the snapshot's functions are asked for and cannot be read. */
  CompletableFuture<Optional<Delivery>> full(
      SyncRequest request, History history, @Nullable SnapshotView chosen) {
    if (chosen == null) {
      return CompletableFuture.completedFuture(
          fullSync(request, history, history.log().lastOffset(), null, emptyRdb()));
    }
    Snapshot snapshot = chosen.in(history);
    SnapshotCursor cursor = snapshot == null ? null : snapshot.openCursor();
    if (cursor == null || request.contents() == SyncRequest.Contents.EVERYTHING) {
      return CompletableFuture.completedFuture(
          cursor == null
              ? Optional.empty()
              : fullSync(request, history, chosen.offset(), cursor, null));
    }
    return readLane.call(
        () -> {
          try (cursor) {
            return fullSync(
                request,
                history,
                chosen.offset(),
                null,
                RdbReader.functionsOnly(cursor.asStream()));
          }
        });
  }

  /** Fails if none of the candidates starts with what the relay holds. */
  CompletableFuture<Optional<Delivery>> rest(
      SyncRequest request, History history, List<SnapshotView> candidates) {
    SnapshotPart held = Objects.requireNonNull(request.held());
    return readLane.call(
        () -> {
          for (SnapshotView candidate : candidates) {
            Snapshot snapshot = candidate.in(history);
            boolean same =
                snapshot != null && snapshot.fingerprint(held.bytes()).equals(held.fingerprint());
            SnapshotCursor rest =
                snapshot != null && same ? snapshot.openCursor(held.bytes()) : null;
            if (rest != null) {
              return fullSync(request, history, candidate.offset(), rest, null);
            }
          }
          throw new IOException("no snapshot starts with what it holds");
        });
  }

  private static Optional<Delivery> fullSync(
      SyncRequest request,
      History history,
      long offset,
      @Nullable SnapshotCursor snapshot,
      byte @Nullable [] filteredRdb) {
    // The id of the stream that follows, even if the snapshot was made under an earlier one.
    String reply =
        request.acknowledges() ? "+FULLRESYNC " + history.lineage().id() + " " + offset : "";
    return withLog(history, reply, offset, snapshot, filteredRdb);
  }

  private static Optional<Delivery> withLog(
      History history,
      String reply,
      long offset,
      @Nullable SnapshotCursor snapshot,
      byte @Nullable [] filteredRdb) {
    LogCursor log = history.log().openCursor(offset + 1);
    if (log == null && snapshot != null) {
      snapshot.close();
    }
    return Optional.ofNullable(log)
        .map(cursor -> new Delivery(history, reply, snapshot, filteredRdb, cursor));
  }

  /** A header, the end marker, and zeros for "no checksum". */
  private static byte[] emptyRdb() {
    return "REDIS0009\u00ff\0\0\0\0\0\0\0\0".getBytes(StandardCharsets.ISO_8859_1);
  }
}
