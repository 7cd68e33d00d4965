package dev.psyncrelay.archive;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps an archive up to date with a store. It has no thread and no clock of its own: one thread
 * calls {@link #step} again and again, and that thread alone waits for the bucket.
 */
public final class Archiver implements AutoCloseable {
  private static final Duration REST = Duration.ofMillis(100);
  private static final Duration LONGEST_RETRY = Duration.ofSeconds(10);
  private static final Duration RIVAL_NAMED_FOR = Duration.ofDays(1);
  private static final int MOST_RANGES_SHOWN = 32;
  private static final int MOST_MARKER_BYTES = 1024;

  private final Host host;
  private final Bucket bucket;
  private final Holds holds = new Holds();
  private final Uploads uploads;
  private final Deadline nextTry;
  private @Nullable Turns turns;
  private @Nullable Catalog weighed;
  private @Nullable Pruning pruning;
  private List<ArchiveState.Restorable> otherRanges = List.of();
  private long unfollowedSinceMillis;
  private long bytesAtListing;
  private int failuresInARow;
  private long failures;
  private long gaps;
  private String problem = "";
  private String deleteProblem = "";
  private String otherMaster = "";
  private volatile ArchiveState state;

  /** Makes no request, but keeps the log from now on. */
  public Archiver(Host host, Bucket bucket) {
    this.host = host;
    this.bucket = bucket;
    uploads = new Uploads(bucket, host);
    nextTry = new Deadline(host);
    attach(host.histories().current());
    state = describe();
  }

  /** Any thread. */
  public Holds holds() {
    return holds;
  }

  /** Any thread. */
  public ArchiveState state() {
    return state;
  }

  /** Does a little work, and returns how long to wait before the next call. */
  public Duration step() {
    boolean busy = false;
    try {
      busy = work();
    } catch (IOException e) {
      onFailure(e);
    }
    state = describe();
    return busy ? Duration.ZERO : REST;
  }

  /** One step of a clean stop. Returns whether another is needed, which a failure rules out. */
  public boolean stepToStop() {
    try {
      followMaster();
      if (turns == null || !turns.hasRest(Turns.Phase.STOPPING)) {
        return false;
      }
      turns.step(isFollowed(turns) ? Turns.Phase.STOPPING : Turns.Phase.REPLACED);
      return true;
    } catch (IOException e) {
      host.warn("Cannot archive the last writes: " + host.describe(e));
      return false;
    }
  }

  private boolean work() throws IOException {
    followMaster();
    state = describe();
    Turns now = turns;
    if (now == null || !nextTry.hasCome()) {
      return false;
    }
    boolean shipped = now.step(isFollowed(now) ? Turns.Phase.FOLLOWED : Turns.Phase.REPLACED);
    weighListing(now);
    if (!problem.isEmpty()) {
      host.info("The archive works again");
    }
    problem = "";
    failuresInARow = 0;
    return prune() || shipped;
  }

  /** Moves on to the master's history once the one before it is shipped, or is gone. */
  private void followMaster() throws IOException {
    Histories histories = host.histories();
    if (turns != null && !histories.all().contains(turns.shipment.history)) {
      if (turns.shipment.backlog.hasWrite()) {
        gaps++;
        host.warn("A history was dropped before its last writes were archived");
      }
      attach(null);
    }
    if (turns != null) {
      turns.look();
    }
    History followed = histories.followed();
    if (turns == null || (!isFollowed(turns) && !turns.hasRest(Turns.Phase.REPLACED))) {
      attach(followed != null && followed.established() ? followed : histories.current());
    }
  }

  private boolean isFollowed(Turns now) {
    History followed = host.histories().followed();
    return followed == null || !followed.established() || followed.equals(now.shipment.history);
  }

  private void attach(@Nullable History history) {
    if (turns != null) {
      turns.shipment.close();
      holds.release();
    }
    pruning = null;
    turns =
        history == null || !history.established()
            ? null
            : new Turns(new Shipment(history, host, holds, uploads), host, bucket, () -> gaps++);
  }

  private void onFailure(IOException e) {
    failures++;
    Duration wait = REST.multipliedBy(1L << Math.min(++failuresInARow, 10));
    nextTry.setIn(Collections.min(List.of(wait, LONGEST_RETRY)));
    String text = host.describe(e);
    if (!text.equals(problem)) {
      host.warn("The archive falls behind: " + text);
    }
    problem = text;
  }

  /** Takes from a new listing what to show, and what to delete. */
  private void weighListing(Turns now) throws IOException {
    Catalog catalog = now.catalog();
    Branch own = now.branch();
    if (catalog == null || catalog.equals(weighed)) {
      return;
    }
    List<Branch> rivals =
        catalog.allBranches().stream().filter(other -> own != null && other.rivals(own)).toList();
    nameRival(rivals);
    weighed = catalog;
    bytesAtListing = uploads.bytes();
    otherRanges =
        catalog.branches().stream()
            .filter(
                other -> own == null || !other.wasNamed(own.name()) || !other.id().equals(own.id()))
            .flatMap(other -> other.ranges().stream().map(r -> restorable(other, r, 0)))
            .limit(MOST_RANGES_SHOWN)
            .toList();
    // While the wipe guard holds, the operator may still want the old data, however old it is.
    boolean held = host.histories().all().stream().anyMatch(history -> history.hold() != null);
    if (own != null && now.isWriting() && !held && (pruning == null || pruning.isDone())) {
      long cutoff = host.millis() - host.policy().retention().toMillis();
      pruning = new Pruning(Pruning.plan(catalog, own, rivals, cutoff));
    }
  }

  private void nameRival(List<Branch> rivals) throws IOException {
    if (rivals.isEmpty()
        || host.millis() - rivals.get(0).latestMillis() > RIVAL_NAMED_FOR.toMillis()) {
      otherMaster = "";
    } else if (otherMaster.isEmpty()) {
      Branch rival = rivals.get(0);
      Bucket.Entry marker = rival.tip().marker;
      var who = new ByteArrayOutputStream();
      if (marker != null && marker.bytes() <= MOST_MARKER_BYTES) {
        bucket.read(marker, who);
      }
      otherMaster =
          "branch %s of replication id %s, from %s"
              .formatted(
                  rival.name(), rival.id(), who.toString(UTF_8).strip().replaceAll("[^ -~]", "?"));
      host.warn(
          "Another master is archived in the same place: "
              + otherMaster
              + ". Give each master a prefix of its own");
    }
  }

  /** Returns whether there is more to delete. */
  private boolean prune() {
    if (pruning == null || pruning.isDone()) {
      return false;
    }
    try {
      pruning.deleteSome(bucket);
      deleteProblem = "";
      return true;
    } catch (IOException e) {
      String text = "objects older than archive-retention are kept: " + host.describe(e);
      if (!text.equals(deleteProblem)) {
        host.warn("The archive grows, since " + text);
      }
      deleteProblem = text;
      pruning = null;
      return false;
    }
  }

  private static ArchiveState.Restorable restorable(Branch branch, Branch.Range range, long until) {
    return new ArchiveState.Restorable(
        branch.name(), range.firstMillis(), Math.max(until, range.lastMillis()), until > 0);
  }

  private ArchiveState describe() {
    Turns now = turns;
    Shipment shipment = now == null ? null : now.shipment;
    History followed = host.histories().followed();
    boolean current = shipment != null && shipment.history.equals(followed);
    if (current || followed == null) {
      unfollowedSinceMillis = 0;
    } else if (unfollowedSinceMillis == 0) {
      unfollowedSinceMillis = host.millis();
    }
    Place place = shipment == null ? null : shipment.backlog.place();
    ArchivedSnapshot base = shipment == null ? null : shipment.base();
    long behind = shipment == null ? 0 : shipment.behindSinceMillis();
    // A rewind may have cut the history while an object waits to be sent again.
    long offset =
        current
                && followed != null
                && base != null
                && place != null
                && followed.lineage().covers(place.run().id(), base.offset())
            ? Math.min(place.offset(), followed.lineage().sharedThrough(place.run().id()).orElse(0))
            : 0;
    List<ArchiveState.Restorable> ranges = new ArrayList<>(otherRanges);
    Branch own = now == null ? null : now.branch();
    if (own != null && shipment != null) {
      for (Branch.Range range : own.ranges()) {
        // The base may be newer than the listing.
        boolean grows =
            base != null
                && base.offset() >= range.firstOffset()
                && range.equals(own.ranges().get(own.ranges().size() - 1));
        ranges.add(0, restorable(own, range, grows ? Math.max(1, shipment.placeMillis()) : 0));
      }
    }
    return new ArchiveState(
        now != null && now.isWriting(),
        offset,
        behind != 0 ? behind : unfollowedSinceMillis,
        base == null ? 0 : base.millis(),
        shipment != null && shipment.isSnapshotDue(),
        now != null && now.isInGap(),
        gaps,
        uploads.bytes(),
        weighed == null ? 0 : weighed.bytes() + uploads.bytes() - bytesAtListing,
        failures,
        List.copyOf(ranges),
        problem.isEmpty() ? deleteProblem : problem,
        otherMaster);
  }

  @Override
  public void close() {
    attach(null);
  }
}
