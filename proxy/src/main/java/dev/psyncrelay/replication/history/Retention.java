package dev.psyncrelay.replication.history;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decides what to give up when the folder nears its limit, the least harmful first. */
final class Retention {
  /** Past this share of the limit, what is kept for a restore or for a slow leaf gives way. */
  private static final double CRITICAL = 0.9;

  /** A refresh that frees less than this share is not worth a fork. */
  private static final double WORTH_A_FORK = 0.1;

  /**
   * The folder after a trim.
   *
   * @param excessBytes as {@link DiskState#excessBytes}
   * @param starved a write waits for room
   * @param guardsCurrent the wipe guard needs the served history to outlast the incoming one
   */
  record Pressure(
      long usedBytes,
      long limitBytes,
      long excessBytes,
      long segmentBytes,
      boolean starved,
      boolean guardsCurrent) {}

  /** They are tried in turn until one frees something. */
  sealed interface Step {}

  enum Drop implements Step {
    OLDEST_RESTORE_POINT,
    /** The previous history, and then the files that were saved for the operator. */
    KEPT_FOR_RESTORES
  }

  record GiveUpPin(String name) implements Step {}

  /** The last resort: live leaves keep their stream, and new ones wait for the next snapshot. */
  record DropSnapshot(SnapshotView snapshot) implements Step {}

  /** {@code refresh} asks for a newer snapshot, so that the log before it can go. */
  record Orders(boolean refresh, List<Step> steps) {}

  private Retention() {}

  static Orders decide(StoreView store, Pressure disk, List<Pins.View> pins) {
    if (disk.excessBytes <= 0 && !disk.starved) {
      return new Orders(false, List.of());
    }
    // No master forks, and no leaf is dropped, because a bucket is out of reach.
    HistoryView followed = store.followed();
    long neededByOthers = followed == null ? 0 : neededFrom(followed) - disk.segmentBytes;
    if (pins.stream()
        .anyMatch(
            pin ->
                pin.name().equals(Pins.ARCHIVE)
                    && (pin.offset() < neededByOthers || pin.keepsSnapshot()))) {
      return new Orders(false, List.of(new GiveUpPin(Pins.ARCHIVE)));
    }
    var steps = new ArrayList<Step>(List.of(Drop.OLDEST_RESTORE_POINT));
    long replayBytes = replayBytes(store.followed());
    boolean critical = disk.starved || disk.usedBytes > disk.limitBytes * CRITICAL;
    // Trimming frees whole segments, so up to one is always left over.
    boolean refreshFallsShort = disk.excessBytes > replayBytes + disk.segmentBytes;
    if (critical || refreshFallsShort) {
      steps.add(Drop.KEPT_FOR_RESTORES);
    }
    HistoryView current = store.current();
    if (critical && current != null) {
      long needed = neededFrom(current) - disk.segmentBytes;
      pins.stream()
          .filter(pin -> pin.offset() < needed || pin.keepsSnapshot())
          .min(Comparator.comparingLong(Pins.View::offset))
          .ifPresent(pin -> steps.add(new GiveUpPin(pin.name())));
    }
    HistoryView expendable = disk.guardsCurrent ? store.incoming() : current;
    SnapshotView snapshot = expendable == null ? null : expendable.snapshots().last();
    if (disk.starved && snapshot != null) {
      steps.add(new DropSnapshot(snapshot));
    }
    return new Orders(replayBytes >= disk.limitBytes * WORTH_A_FORK, steps);
  }

  private static long replayBytes(@Nullable HistoryView history) {
    SnapshotView snapshot = history == null ? null : history.snapshots().last();
    return history == null || snapshot == null ? 0 : history.lastOffset() - snapshot.offset();
  }

  /** Giving up a pin frees log files only if it lies before the snapshots. */
  private static long neededFrom(HistoryView history) {
    return Stream.of(history.snapshots().last(), history.snapshots().arriving())
        .filter(Objects::nonNull)
        .mapToLong(SnapshotView::offset)
        .min()
        .orElse(history.lastOffset());
  }
}
