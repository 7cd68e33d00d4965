package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.rdb.RdbSummary;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.history.Pins;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.RdbVersions;
import dev.psyncrelay.replication.serve.Fanout;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotInfo;
import dev.psyncrelay.store.SnapshotWriter;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Stores snapshots on a lane of their own, and installs each once the log has reached it. */
public final class Downloads {
  private final Owner owner;
  private final Lane lane;
  private final StoreKeeper keeper;
  private final LiveSettings settings;
  private final Fanout fanout;
  private final Resumptions resumptions;
  private final Events events;
  private final Timings timings;

  /** {@code lane} must have one thread. */
  public Downloads(
      Owner owner,
      Lane lane,
      StoreKeeper keeper,
      LiveSettings settings,
      Fanout fanout,
      Resumptions resumptions,
      Events events,
      Timings timings) {
    this.owner = owner;
    this.lane = lane;
    this.keeper = keeper;
    this.settings = settings;
    this.fanout = fanout;
    this.resumptions = resumptions;
    this.events = events;
    this.timings = timings;
  }

  long resumes() {
    return resumptions.count();
  }

  /** Keeps the log after the snapshot's offset while the server is still making the RDB. */
  Download prepare(
      Epoch epoch,
      History history,
      PsyncReply.FullResync start,
      Origin origin,
      int newestRdbVersion)
      throws IOException {
    LogCursor kept = history.log().openCursor(start.offset() + 1);
    if (kept == null) {
      throw new IOException("its snapshot is older than the relay's log");
    }
    epoch.own(kept);
    var download = new Download(epoch, history, start, origin, newestRdbVersion);
    keeper.pins.add(download);
    epoch.own(() -> keeper.pins.remove(download));
    return download;
  }

  /** One snapshot. It is given up if its epoch ends first. */
  final class Download implements Pins.Pin {
    private final Epoch epoch;
    private final History history;
    private final PsyncReply.FullResync start;
    private final Origin origin;
    private final int newestRdbVersion;
    private final long startedNanos = owner.nanos();
    private volatile @Nullable SnapshotWriter writer;

    private Download(
        Epoch epoch,
        History history,
        PsyncReply.FullResync start,
        Origin origin,
        int newestRdbVersion) {
      this.epoch = epoch;
      this.history = history;
      this.start = start;
      this.origin = origin;
      this.newestRdbVersion = newestRdbVersion;
    }

    /** Any thread. */
    @Nullable Snapshot snapshot() {
      SnapshotWriter now = writer;
      return now == null ? null : now.snapshot();
    }

    /** A relay's payload, read over as many links as it takes. */
    Payload resuming(Payload first, PeerLink link, Runnable onCut) {
      return new ResumingPayload(
          epoch,
          owner.clock(),
          first,
          resumptions.of(epoch, history, link, start, onCut),
          this::snapshot);
    }

    void run(Payload payload, String description, Epoch.Action installed) {
      var incoming = new IncomingRdb(history, payload, keeper.disk, owner.clock(), epoch, fanout);
      epoch.then(
          epoch.call(lane, incoming::peekVersion),
          version -> {
            // Before any leaf can be given its first byte, upon which it may empty itself.
            if (newestRdbVersion != RdbVersions.UNKNOWN
                && !RdbVersions.loads(newestRdbVersion, version)) {
              throw new IOException(
                  "its RDB has version "
                      + version
                      + ", which the master's own version does not load");
            }
            epoch.then(
                keeper.beginSnapshot(
                    history, start.id(), start.offset(), payload.statedBytes(), origin),
                opened -> {
                  writer = epoch.disown(opened);
                  epoch.own(() -> lane.execute(() -> release(opened)));
                  epoch.then(
                      epoch.call(lane, () -> incoming.copyTo(opened)),
                      summary ->
                          whenLogIsThere(() -> install(opened, summary, description, installed)));
                });
          });
    }

    /** A snapshot from another replica may be a little ahead, and joins once the log is there. */
    private void whenLogIsThere(Epoch.Action next) {
      long receivedNanos = owner.nanos();
      epoch.when(
          () ->
              keeper.logWatch.hasReached(history, start.offset())
                  || history.arrivingSnapshot() == null
                  || owner.hasPassed(receivedNanos, settings.current().replTimeout()),
          next);
    }

    private void install(
        SnapshotWriter whole, RdbSummary summary, String description, Epoch.Action installed)
        throws IOException {
      IncomingRdb.requireJoinable(history, whole);
      if (history.log().lastOffset() < start.offset()) {
        throw new IOException("our log did not reach its offset within repl-timeout");
      }
      List<SnapshotInfo.Database> keyspace =
          summary.databases().stream()
              .map(db -> new SnapshotInfo.Database(db.index(), db.keys(), db.expires()))
              .toList();
      epoch.then(
          epoch
              .call(
                  lane,
                  () -> {
                    whole.sync();
                    return true;
                  })
              .thenCompose(
                  synced ->
                      keeper.install(
                          epoch, whole, summary.version(), summary.inspected() ? keyspace : null)),
          done -> {
            fanout.onSnapshotProgress();
            timings.fetch(owner.nanos() - startedNanos);
            if (!summary.warning().isEmpty()) {
              events.warn("The snapshot is relayed unread: " + summary.warning());
            }
            events.info(
                "Stored the snapshot at offset %d %s: %d bytes%s"
                    .formatted(
                        start.offset(),
                        description,
                        summary.bytes(),
                        summary.inspected() ? ", " + summary.keys() + " keys" : ""));
            installed.run();
          });
    }

    /** On the lane, after any write to the file. */
    private void release(SnapshotWriter opened) {
      var unused =
          keeper
              .release(opened)
              .thenRun(
                  () -> {
                    fanout.onSnapshotProgress();
                    keeper.disk.cleanUpSoon();
                  });
    }

    @Override
    public String name() {
      return "the fetch";
    }

    @Override
    public long offset() {
      return start.offset();
    }

    @Override
    public boolean keepsSnapshot() {
      return false;
    }

    @Override
    public CompletableFuture<?> giveUp() {
      epoch.fail("the log that it keeps does not fit in max-disk; raise that");
      return CompletableFuture.completedFuture(true);
    }
  }
}
