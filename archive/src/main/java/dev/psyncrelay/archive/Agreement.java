package dev.psyncrelay.archive;

import static java.util.Objects.requireNonNull;

import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Finds how far the archive already has a history. An id and an offset do not prove that, since a
 * server that is restored from a machine image uses both again, so bytes are compared.
 */
final class Agreement {
  /**
   * In objects of full size: how far back a log is compared, so that a start reads only so much.
   */
  private static final int COMPARED_OBJECTS = 16;

  private final History history;
  private final Downloads downloads;
  private final Host host;
  private final String writer;

  Agreement(History history, Downloads downloads, Host host) {
    this.history = history;
    this.downloads = downloads;
    this.host = host;
    writer = Shipment.writerOf(host);
  }

  /** The furthest place beyond one that is known to agree; null if there is none. */
  @Nullable Place find(Catalog catalog, @Nullable Place known) throws IOException {
    long beyond = known == null ? -1 : known.offset();
    List<Place> candidates =
        catalog.runs().stream()
            .map(contents -> new Place(contents.run, reach(contents.run, contents.logEnd())))
            .filter(place -> place.offset() > beyond && !history.isAmbiguous(place.offset()))
            .sorted(
                Comparator.comparingLong(Place::offset)
                    .thenComparingLong(place -> place.run().begunMillis())
                    .reversed())
            .toList();
    for (Place place : candidates) {
      RunContents contents = requireNonNull(catalog.run(place.run().name()));
      if (hasOwnSnapshotAt(contents, place.offset())
          || agreesThrough(catalog.branch(contents, place.offset()), place.offset(), known)) {
        return place;
      }
    }
    return null;
  }

  /** One object is too little: two streams that differ may go on with the same writes. */
  private boolean agreesThrough(Branch branch, long offset, @Nullable Place known)
      throws IOException {
    long after =
        Math.max(
            history.log().firstOffset() - 1,
            offset - COMPARED_OBJECTS * host.policy().objectBytes());
    boolean goesOnFromKnown = false;
    for (Branch.Piece piece : branch.pieces) {
      long agreed =
          known != null && piece.run().equals(known.run())
              ? Math.min(known.offset(), piece.through())
              : -1;
      goesOnFromKnown |= agreed >= after;
      after = Math.max(after, agreed);
    }
    long reached = after;
    boolean ownRun = false;
    // A run that has no log yet ends in its ancestors' bytes.
    for (Branch.Piece piece : branch.pieces) {
      if (piece.through() <= Math.max(after, piece.run().start())) {
        continue;
      }
      ownRun = piece.run().writer().equals(writer);
      for (LogObject object :
          LogObject.list(downloads.bucket, piece.run(), after, piece.through())) {
        reached = Math.min(object.span().last(), piece.through());
        if (!agrees(object, reached)) {
          return false;
        }
      }
    }
    // Any two streams may have the same PINGs. Of its own runs, the store knows which are in doubt.
    return after < offset
        && reached == offset
        && (goesOnFromKnown || ownRun || hasWrite(after, offset));
  }

  private boolean hasWrite(long after, long through) throws IOException {
    try (InputStream in = LocalLog.openAfter(history.log(), after)) {
      return host.findWrite(in, after, through).isPresent();
    }
  }

  /** A quiet master's run may have a snapshot and no log to compare. */
  private boolean hasOwnSnapshotAt(RunContents contents, long offset) throws IOException {
    for (Snapshot local : history.storedSnapshots()) {
      if (contents.run.writer().equals(writer)
          && local.offset() == offset
          && offset + 1 >= history.log().firstOffset()) {
        long millis = SnapshotUpload.millisOf(local, history.log());
        return contents
            .wholeSnapshots()
            .anyMatch(s -> s.offset() == offset && s.millis() == millis);
      }
    }
    return false;
  }

  /** Moves a place over the objects that its run has gained, as far as they agree. */
  Place advance(Place from) throws IOException {
    long at = from.offset();
    for (LogObject object : LogObject.list(downloads.bucket, from.run(), at, Long.MAX_VALUE)) {
      long reach = reach(from.run(), object.span().last());
      if (object.span().after() > at || (reach > at && !agrees(object, reach))) {
        break;
      }
      at = Math.max(at, reach);
    }
    return new Place(from.run(), at);
  }

  /** How much of a run the history can have too; negative if it does not know the id. */
  private long reach(Run run, long end) {
    long shared = history.lineage().sharedThrough(run.id()).orElse(-1);
    return Math.min(end, Math.min(shared, history.log().lastOffset()));
  }

  /** Compares the object through an offset with as much of it as the log has. */
  private boolean agrees(LogObject object, long through) throws IOException {
    Span span = object.span();
    long after = Math.max(span.after(), history.log().firstOffset() - 1);
    if (after >= through) {
      return false;
    }
    int local;
    try (InputStream in = LocalLog.openAfter(history.log(), after)) {
      local = Spool.copy(in, through - after, OutputStream.nullOutputStream());
    }
    if (after == span.after() && through == span.last()) {
      return local == object.streamCrc();
    }
    try (Spool spool = downloads.fetch(object);
        InputStream in =
            Unpacked.slice(Unpacked.frameOf(spool), after - span.after(), through - after)) {
      return local == Spool.copy(in, through - after, OutputStream.nullOutputStream());
    } catch (BadObjectException e) {
      return false;
    }
  }
}
