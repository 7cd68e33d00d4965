package dev.psyncrelay.archive;

import static java.util.Objects.requireNonNull;

import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Decides when to ship one history, and when to leave that to a sibling. Siblings learn of each
 * other only from listings. If both write, the archive is still right, and merely has some bytes
 * twice.
 */
final class Turns {
  /** In intervals: how old a write gets before a sibling looks whether it has been shipped. */
  private static final int PATIENCE = 3;

  /** In intervals: a writer that is this late may have been replaced. */
  private static final int LATE = 2;

  /** In intervals: how often a writer looks for runs that it does not know. */
  private static final int BETWEEN_GLANCES = 60;

  /** A new writer lists the archive after its uploads number 1, 2 and 4. */
  private static final int WARY_UPLOADS = 4;

  private static final Duration BETWEEN_LISTINGS = Duration.ofHours(6);

  /** Why the history is being shipped. */
  enum Phase {
    FOLLOWED,
    /** Another one has taken its place. */
    REPLACED,
    STOPPING
  }

  final Shipment shipment;
  private final History history;
  private final Backlog backlog;
  private final Host host;
  private final Bucket bucket;
  private final String writer;
  private final Agreement agreement;
  private final Deadline nextListing;
  private final Deadline nextGlance;
  private final Deadline nextPoll;
  private final Deadline outOfTouch;
  private final Runnable onGap;

  private @Nullable Catalog catalog;
  private @Nullable Branch branch;
  private boolean writing;
  private int uploads;
  private boolean gap;

  /** The archive's latest branch is not this one, though this is the master's. */
  private boolean overtaken;

  Turns(Shipment shipment, Host host, Bucket bucket, Runnable onGap) {
    this.shipment = shipment;
    this.host = host;
    this.bucket = bucket;
    this.onGap = onGap;
    history = shipment.history;
    backlog = shipment.backlog;
    writer = Shipment.writerOf(host);
    agreement =
        new Agreement(history, new Downloads(bucket, host.spoolFolder(), Runnable::run), host);
    nextListing = new Deadline(host);
    nextGlance = new Deadline(host);
    nextPoll = new Deadline(host);
    outOfTouch = new Deadline(host);
  }

  /** The last listing. */
  @Nullable Catalog catalog() {
    return catalog;
  }

  /** The history's branch in the last listing. */
  @Nullable Branch branch() {
    return branch;
  }

  boolean isWriting() {
    return writing;
  }

  boolean isInGap() {
    return gap && shipment.base() == null;
  }

  /** Whether anything is left that is worth waiting for. */
  boolean hasRest(Phase phase) {
    if (catalog == null || shipment.hasUnsent()) {
      return true;
    }
    if (shipment.base() == null) {
      return writing && (shipment.isSendingSnapshot() || shipment.firstSnapshot() != null);
    }
    // The last PINGs show how long a replaced history held the master's data.
    return backlog.hasWrite() || (writing && phase == Phase.REPLACED && backlog.bytes() > 0);
  }

  /** Makes a few requests at most. Returns whether it has shipped something. */
  boolean step(Phase phase) throws IOException {
    shipment.resend();
    look();
    if (writing && (nextGlance.hasCome() || (isLate() && outOfTouch.hasCome()))) {
      glance();
    }
    if (nextListing.hasCome()) {
      list();
    }
    if (!writing) {
      standBy(phase);
    }
    boolean shipped = writing && ship(phase);
    look();
    return shipped;
  }

  /** Follows what has happened to the history. It makes no request. */
  void look() throws IOException {
    Place place = backlog.place();
    if (place != null) {
      long shared = history.lineage().sharedThrough(place.run().id()).orElse(-1);
      boolean trimmed = Math.min(shared, place.offset()) + 1 < history.log().firstOffset();
      if (shipment.hasUnsent()) {
        return;
      } else if (trimmed) {
        host.warn(
            "The log after offset %d is gone, and may not be archived".formatted(place.offset()));
        gap = true;
        shipment.join(null);
        nextListing.setIn(Duration.ZERO);
      } else if (shared < place.offset()) {
        shipment.join(new Place(place.run(), shared));
        nextListing.setIn(Duration.ZERO);
      }
    }
    backlog.update();
  }

  private boolean ship(Phase phase) throws IOException {
    if (shipment.base() == null && !shipment.isSendingSnapshot() && !beginBranch(phase)) {
      return false;
    }
    shipment.resend();
    Place place = requireNonNull(backlog.place());
    ArchivedSnapshot base = shipment.base();
    boolean due =
        backlog.hasWriteOlderThan(phase == Phase.FOLLOWED ? intervals(1) : Duration.ZERO)
            || backlog.bytes() >= (phase == Phase.REPLACED ? 1 : host.policy().objectBytes());
    if (due) {
      outOfTouch.setIn(intervals(LATE));
      shipment.shipLog(place);
      if (++uploads <= WARY_UPLOADS && Integer.bitCount(uploads) == 1) {
        nextListing.setIn(Duration.ZERO);
      }
    } else if (needsNewRun(place)) {
      shipment.beginRun(place);
      overtaken = false;
      nextListing.setIn(Duration.ZERO);
    }
    if (shipment.isSendingSnapshot()) {
      // Only a branch's first snapshot changes what a listing shows of its ranges.
      if (shipment.shipSnapshotPart() && base == null) {
        nextListing.setIn(Duration.ZERO);
      }
      return true;
    }
    if (phase == Phase.FOLLOWED && base != null && shipment.isSnapshotDue()) {
      shipment.renewSnapshot(requireNonNull(backlog.place()), base);
    }
    return !place.equals(backlog.place());
  }

  /** A failover shows in the archive at once, even if no write follows it. */
  private boolean needsNewRun(Place place) {
    return (overtaken || !place.run().id().equals(history.lineage().id()))
        && host.isFeeding(history);
  }

  private boolean beginBranch(Phase phase) throws IOException {
    Snapshot snapshot = shipment.firstSnapshot();
    if (snapshot == null) {
      if (phase == Phase.FOLLOWED) {
        shipment.askForSnapshot();
      }
      return false;
    }
    long longBefore =
        SnapshotUpload.millisOf(snapshot, history.log()) - intervals(PATIENCE).toMillis();
    gap |=
        runs()
            .anyMatch(
                old ->
                    history.lineage().knows(old.run.id())
                        && old.end() < snapshot.offset()
                        && (old.run.writer().equals(writer) || old.latestMillis() < longBefore));
    if (!shipment.beginAt(snapshot, gap ? Run.AFTER_GAP : Run.FIRST)) {
      return false;
    }
    if (gap) {
      onGap.run();
      host.warn(
          "The archive has a gap, which the snapshot at offset %d will end"
              .formatted(snapshot.offset()));
    }
    return true;
  }

  private void standBy(Phase phase) throws IOException {
    Place before = backlog.place();
    boolean waitsForMore = shipment.base() == null || (before != null && needsNewRun(before));
    boolean due =
        phase == Phase.STOPPING
            ? backlog.hasWrite()
            : nextPoll.hasCome()
                && (waitsForMore || backlog.hasWriteOlderThan(intervals(PATIENCE)));
    if (!due) {
      return;
    }
    waitForSibling(LATE);
    Place reached = before == null ? null : agreement.advance(before);
    if (reached != null && !reached.equals(before)) {
      shipment.join(reached);
      ArchivedSnapshot base = shipment.base();
      if (base == null) {
        list();
      } else if (shipment.isSnapshotDue()) {
        shipment.setBase(base.newestUpTo(reached, bucket));
      }
      return;
    }
    long partsBefore = partsOnTheWay();
    ArchivedSnapshot baseBefore = shipment.base();
    list();
    boolean progress =
        !Objects.equals(before, backlog.place())
            || (baseBefore == null && partsOnTheWay() > partsBefore);
    if (!progress && !writing) {
      host.info("No sibling is shipping to the archive, so this relay does");
      writing = true;
      uploads = 0;
    }
  }

  /** The random part keeps two siblings from taking over together. */
  private void waitForSibling(int count) {
    nextPoll.setIn(
        intervals(count).plusNanos(Math.floorMod(host.random(), intervals(1).toNanos())));
  }

  private long partsOnTheWay() {
    return branch == null
        ? 0
        : branch.pieces.stream()
            .flatMap(piece -> piece.contents().snapshots.values().stream())
            .mapToLong(snapshot -> snapshot.parts().size())
            .sum();
  }

  /** One request tells whether anybody else has begun to write. */
  private void glance() throws IOException {
    Set<String> known =
        runs().map(contents -> contents.run.markerKey()).collect(Collectors.toSet());
    bucket.list(
        Names.RUNS,
        "",
        entry -> {
          if (!known.contains(entry.key())) {
            nextListing.setIn(Duration.ZERO);
          }
        });
    nextGlance.setIn(intervals(BETWEEN_GLANCES));
    outOfTouch.setIn(intervals(LATE));
  }

  private void list() throws IOException {
    Catalog now = Catalog.read(bucket);
    Place before = backlog.place();
    Place found = !writing || before == null || isLate() ? agreement.find(now, before) : null;
    if (found != null) {
      shipment.standDown();
      shipment.join(found);
      setWriting(found.run().writer().equals(writer));
    } else if (catalog == null) {
      setWriting(now.runs().stream().noneMatch(this::isLiveSibling));
    } else if (writing && !isLate() && now.runs().stream().anyMatch(this::hasPrecedence)) {
      shipment.standDown();
      setWriting(false);
    }
    findBase(now);
    catalog = now;
    Duration often = host.policy().retention().dividedBy(2);
    nextListing.setIn(Collections.min(List.of(BETWEEN_LISTINGS, often)));
    nextGlance.setIn(intervals(BETWEEN_GLANCES));
    outOfTouch.setIn(intervals(LATE));
    backlog.update();
  }

  private void setWriting(boolean next) {
    if (!next && (writing || catalog == null)) {
      host.info("A sibling ships to the archive, and this relay stands by");
      waitForSibling(PATIENCE);
    }
    writing = next;
  }

  private void findBase(Catalog now) {
    Place place = backlog.place();
    RunContents tip = place == null ? null : now.run(place.run().name());
    Branch own = place == null || tip == null ? null : now.branch(tip, place.offset());
    branch = own;
    shipment.setBase(
        own == null || place == null
            ? null
            : own.ranges().stream()
                .filter(range -> range.holds(place.offset()))
                .flatMap(range -> range.snapshots().stream())
                .reduce((older, newer) -> newer)
                .orElse(null));
    gap &= shipment.base() == null;
    // After a failover that this relay has missed, the latest branch is rightly another.
    overtaken =
        own != null
            && now.allBranches().stream()
                .takeWhile(later -> !later.id().equals(history.lineage().id()))
                .anyMatch(later -> later.sharedThrough(own).isEmpty() && !later.rivals(own));
  }

  private boolean isLiveSibling(RunContents other) {
    return !other.run.writer().equals(writer)
        && history.lineage().knows(other.run.id())
        && host.millis() - other.latestMillis() < intervals(2 * PATIENCE).toMillis();
  }

  /** Of two runs that both grow, the older one goes on. */
  private boolean hasPrecedence(RunContents other) {
    Run own = shipment.own();
    RunContents earlier = catalog == null ? null : catalog.run(other.run.name());
    return own != null
        && isLiveSibling(other)
        && other.run.id().equals(own.id())
        && other.run.folder().compareTo(own.folder()) < 0
        && other.logEnd() > (earlier == null ? other.run.start() : earlier.logEnd());
  }

  private Stream<RunContents> runs() {
    return catalog == null ? Stream.empty() : catalog.runs().stream();
  }

  private boolean isLate() {
    return backlog.hasWriteOlderThan(intervals(LATE));
  }

  private Duration intervals(int count) {
    return host.policy().interval().multipliedBy(count);
  }
}
