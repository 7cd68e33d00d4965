package dev.psyncrelay.archive;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.Snapshot;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * Writes one history's objects: runs, their log and their snapshots. {@link Turns} decides whether
 * it is this relay's turn. An object that fails is sent again as it is, under the same name.
 */
final class Shipment implements AutoCloseable {
  private static final Duration BETWEEN_REQUESTS = Duration.ofMinutes(10);

  final History history;
  final Backlog backlog;
  private final Host host;
  private final Holds holds;
  private final Uploads uploads;
  private final Deadline nextRequest;

  /** The run that this relay is adding to. */
  private @Nullable Run own;

  private @Nullable Run unmarked;
  private LocalLog.@Nullable Packed unsent;
  private @Nullable SnapshotUpload upload;

  /** The newest archived snapshot from which the place can be restored. */
  private @Nullable ArchivedSnapshot base;

  private long baselessSinceMillis;

  /** No write lies between this and the place. */
  private long writesThrough;

  private long placeMillis;

  Shipment(History history, Host host, Holds holds, Uploads uploads) {
    this.history = history;
    this.host = host;
    this.holds = holds;
    this.uploads = uploads;
    backlog = new Backlog(history, host);
    nextRequest = new Deadline(host);
    baselessSinceMillis = host.millis();
    holds.keepFrom(history.log(), 0);
  }

  static String writerOf(Host host) {
    var crc = new CRC32C();
    crc.update(host.name().getBytes(UTF_8));
    return Names.hex((int) crc.getValue());
  }

  @Nullable Run own() {
    return own;
  }

  @Nullable ArchivedSnapshot base() {
    return base;
  }

  void setBase(@Nullable ArchivedSnapshot next) {
    if (base != null && next == null) {
      baselessSinceMillis = backlog.hasWrite() ? backlog.writeMillis() : host.millis();
    }
    base = next;
  }

  /** When the oldest write that cannot be restored arrived; 0 if there is none. */
  long behindSinceMillis() {
    return base == null ? baselessSinceMillis : backlog.writeMillis();
  }

  /** When the stream was at the place; 0 if a listing has to tell. */
  long placeMillis() {
    return placeMillis;
  }

  boolean isSendingSnapshot() {
    return upload != null;
  }

  /** Goes on from what is already archived, and leaves its own run. */
  void join(@Nullable Place place) {
    own = null;
    if (upload != null && (place == null || upload.target.offset() > place.offset())) {
      endUpload();
    }
    if (base != null && (place == null || base.offset() > place.offset())) {
      setBase(null);
    }
    backlog.moveTo(place);
    placeMillis = 0;
    if (place != null) {
      writesThrough = place.offset();
      holds.keepFrom(history.log(), place.offset());
    }
  }

  /** Leaves the writing to a sibling. */
  void standDown() {
    own = null;
    endUpload();
  }

  /** Sends what an earlier step could not. */
  void resend() throws IOException {
    if (unmarked != null) {
      uploads.write(unmarked.markerKey(), host.name() + ", following " + host.upstream() + "\n");
      unmarked = null;
    }
    if (unsent != null) {
      LogObject object = unsent.object();
      uploads.write(object.entry().key(), unsent.spool());
      unsent.spool().close();
      unsent = null;
      writesThrough = backlog.hasWrite() ? object.span().last() : writesThrough;
      placeMillis = object.span().latestMillis();
      backlog.moveTo(new Place(object.run(), object.span().last()));
      holds.keepFrom(history.log(), object.span().last());
    }
  }

  /** Whether an object waits, after which the place will be another. */
  boolean hasUnsent() {
    return unsent != null;
  }

  /** The oldest snapshot on disk, which leaves the shortest gap. */
  @Nullable Snapshot firstSnapshot() {
    return history.restorePoints().stream().findFirst().orElse(history.snapshot());
  }

  /** Begins a branch of its own. Returns false if the snapshot has just been replaced. */
  boolean beginAt(Snapshot snapshot, String parent) throws IOException {
    long millis = SnapshotUpload.millisOf(snapshot, history.log());
    Run run = newRun(millis, snapshot.offset(), parent);
    if (!history.lineage().covers(run.id(), run.start()) || !beginUpload(run, snapshot)) {
      return false;
    }
    join(new Place(run, run.start()));
    own = run;
    unmarked = run;
    return true;
  }

  /** Goes on from the place in a new run, under the history's id. */
  void beginRun(Place place) throws IOException {
    Log log = history.log();
    // Its time makes it the latest branch, which only the master's own history may be.
    long millis = host.isFeeding(history) ? host.millis() : log.arrivalMillis(log.lastOffset());
    Run run = newRun(millis, place.offset(), place.run().name());
    if (history.lineage().covers(place.run().id(), place.offset())) {
      backlog.moveTo(new Place(run, place.offset()));
      backlog.update();
      own = run;
      unmarked = run;
      resend();
    }
  }

  private Run newRun(long millis, long start, String parent) {
    String name = HexFormat.of().toHexDigits(host.random()).substring(4);
    return new Run(millis, history.lineage().id(), start, writerOf(host), name, parent);
  }

  /** Ships one object. */
  void shipLog(Place place) throws IOException {
    if (own == null || !own.id().equals(history.lineage().id())) {
      beginRun(place);
    }
    if (own != null && own.equals(requireNonNull(backlog.place()).run())) {
      unsent = LocalLog.pack(history, own, place.offset(), host);
      resend();
    }
  }

  boolean isSnapshotDue() {
    Place place = backlog.place();
    Policy policy = host.policy();
    if (base == null || place == null) {
      return true;
    }
    return writesThrough > base.offset()
        && (host.millis() - base.millis() >= policy.snapshotInterval().toMillis()
            || place.offset() - base.offset() > Math.max(base.bytes(), policy.leastReplayBytes()));
  }

  /** Uses a recent snapshot if the relay has one anyway, and otherwise asks for one. */
  void renewSnapshot(Place place, ArchivedSnapshot old) throws IOException {
    Snapshot local = history.snapshot();
    if (local == null || local.offset() <= old.offset() || !isRecent(local, place, old)) {
      askForSnapshot();
    } else if (local.offset() > place.offset()) {
      shipLog(place);
    } else if (own == null || !own.id().equals(history.lineage().id())) {
      beginRun(place);
    } else if (history.lineage().covers(own.id(), local.offset())) {
      beginUpload(own, local);
    }
  }

  private boolean isRecent(Snapshot local, Place place, ArchivedSnapshot old) {
    long ageMillis = host.millis() - requireNonNull(local.info()).takenAtMillis();
    return 2 * ageMillis < host.policy().snapshotInterval().toMillis()
        && 2 * (place.offset() - local.offset()) <= place.offset() - old.offset();
  }

  void askForSnapshot() {
    if (nextRequest.hasCome()) {
      nextRequest.setIn(
          Collections.min(List.of(BETWEEN_REQUESTS, host.policy().snapshotInterval())));
      host.wantSnapshot();
    }
  }

  private boolean beginUpload(Run run, Snapshot snapshot) throws IOException {
    upload = SnapshotUpload.begin(run, snapshot, history.log(), holds, host.policy().objectBytes());
    return upload != null;
  }

  /** Returns whether that has made a snapshot whole. */
  boolean shipSnapshotPart() throws IOException {
    SnapshotUpload now = upload;
    try {
      if (now == null || !now.sendPart(uploads, host.spoolFolder())) {
        return false;
      }
    } finally {
      if (now != null && now.isBroken()) {
        endUpload();
      }
    }
    host.info("Archived the snapshot at offset " + now.target.offset());
    base = now.target;
    endUpload();
    return true;
  }

  private void endUpload() {
    if (upload != null) {
      upload.close();
    }
    upload = null;
  }

  @Override
  public void close() {
    endUpload();
    if (unsent != null) {
      unsent.spool().close();
    }
  }
}
