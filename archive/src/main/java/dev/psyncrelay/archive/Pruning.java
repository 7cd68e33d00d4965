package dev.psyncrelay.archive;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Deletes what no moment in the window needs, a few objects at a time. */
final class Pruning {
  private static final int DELETES_AT_ONCE = 16;
  private static final int MOST_QUEUED = 10_000;

  /** The run's log through this offset, and its snapshots before it, can go. */
  record Order(RunContents contents, long before) {
    boolean takesAll() {
      return before == Long.MAX_VALUE;
    }
  }

  private final Deque<Order> orders;
  private final Deque<String> keys = new ArrayDeque<>();

  Pruning(List<Order> orders) {
    this.orders = new ArrayDeque<>(orders);
    // The snapshots go first, so that the log that goes next leaves no hole in a range.
    for (Order order : orders) {
      for (ArchivedSnapshot snapshot : order.contents.snapshots.values()) {
        if (snapshot.offset() < order.before) {
          keys.add(snapshot.doneKey());
          snapshot.parts().forEach(part -> keys.add(part.entry().key()));
        }
      }
    }
  }

  /**
   * Decides from a listing.
   *
   * @param own the branch that the relay is writing; nothing goes unless it can be restored
   * @param untouched branches of other masters
   */
  static List<Order> plan(Catalog catalog, Branch own, List<Branch> untouched, long cutoffMillis) {
    if (own.ranges().isEmpty()) {
      return List.of();
    }
    List<Branch> all = catalog.allBranches();
    Map<Run, Long> needed = new HashMap<>();
    untouched.forEach(branch -> need(branch, -1, needed));
    Stream.concat(Stream.of(own), all.stream().filter(b -> !isOver(b, all, cutoffMillis)))
        .forEach(branch -> need(branch, newestSnapshotBy(branch, cutoffMillis), needed));
    List<Order> orders = new ArrayList<>();
    for (RunContents contents : catalog.runs()) {
      long before = needed.getOrDefault(contents.run, Long.MAX_VALUE);
      if (before == Long.MAX_VALUE
          || (!contents.spans.isEmpty() && contents.spans.firstKey() < before)
          || contents.snapshots.values().stream().anyMatch(s -> s.offset() < before)) {
        orders.add(new Order(contents, before));
      }
    }
    return orders;
  }

  /** A branch holds the data until another one takes over, however long ago its last write was. */
  private static boolean isOver(Branch branch, List<Branch> all, long cutoffMillis) {
    return branch.latestMillis() < cutoffMillis
        && all.stream()
            .filter(other -> other.latestMillis() > branch.latestMillis())
            .anyMatch(other -> newestSnapshotBy(other, cutoffMillis) >= 0);
  }

  /** Its offset, or -1. */
  private static long newestSnapshotBy(Branch branch, long millis) {
    return branch.ranges().stream()
        .flatMap(range -> range.snapshots().stream())
        .takeWhile(snapshot -> snapshot.millis() <= millis)
        .mapToLong(ArchivedSnapshot::offset)
        .max()
        .orElse(-1);
  }

  private static void need(Branch branch, long from, Map<Run, Long> needed) {
    for (Branch.Piece piece : branch.pieces) {
      if (piece.through() >= from) {
        needed.merge(piece.run(), from, Math::min);
      }
    }
  }

  boolean isDone() {
    return orders.isEmpty() && keys.isEmpty();
  }

  void deleteSome(Bucket bucket) throws IOException {
    if (keys.isEmpty() && !orders.isEmpty()) {
      queueLog(bucket, orders.remove());
    }
    for (int i = 0; i < DELETES_AT_ONCE && !keys.isEmpty(); i++) {
      bucket.delete(keys.remove());
    }
  }

  private void queueLog(Bucket bucket, Order order) throws IOException {
    Run run = order.contents.run;
    String folder = run.logFolder();
    bucket.list(
        folder,
        "",
        entry -> {
          LogObject object = LogObject.parse(run, entry.key().substring(folder.length()), 0);
          // What was written after the plan's listing stays, since the plan did not weigh it.
          long through = Math.min(order.before, order.contents.logEnd());
          if (object != null && object.span().last() <= through && keys.size() < MOST_QUEUED) {
            keys.add(entry.key());
          }
        });
    if (keys.size() == MOST_QUEUED) {
      orders.addFirst(order);
    } else if (order.takesAll()) {
      keys.add(run.markerKey());
    }
  }
}
