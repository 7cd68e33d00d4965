package dev.psyncrelay.replication.serve;

import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Horizon;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.replication.index.Marks;
import dev.psyncrelay.runtime.SafeText;
import java.util.Comparator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * How far along the log a leaf may go. It rests on the leaf's offset alone, so every relay comes to
 * the same answer.
 *
 * @param through {@link Horizon#OPEN} once the leaf may follow the live stream
 * @param stop the commands that lie after {@code through} and that it must not get; null if there
 *     are none, or the index does not reach further yet
 */
record Clearance(long through, @Nullable Mark stop) {
  static final Clearance OPEN = new Clearance(Horizon.OPEN, null);

  /**
   * What comes after an offset.
   *
   * @param checkThrough the log up to here was there before the leaf was, and has aged since. After
   *     it, only what the relay did not receive live is checked: a leaf that is slow by itself runs
   *     any replica's risk
   */
  static Clearance after(
      long offset, long checkThrough, HistoryView.Hazards log, boolean replayCheck) {
    long needed = Math.max(replayCheck ? checkThrough : 0, log.liveFrom());
    if (offset >= needed) {
      return OPEN;
    }
    Marks marks = log.marks();
    long known = marks.indexedThrough(offset);
    Mark wrong = replayCheck ? marks.first(Mark.Kind.WRONG, offset) : null;
    // If the first is young enough, so are those after it.
    boolean late = wrong != null && Math.max(offset, wrong.offsetBefore()) < log.lateThrough();
    Mark stop =
        Stream.of(
                late ? wrong : null,
                marks.first(Mark.Kind.SLOT_DROP, offset),
                marks.first(Mark.Kind.UNREADABLE, offset))
            .filter(
                mark ->
                    mark != null && Math.max(offset, mark.offsetBefore()) < Math.min(known, needed))
            .min(Comparator.comparingLong(Mark::offsetBefore))
            .orElse(null);
    if (stop != null) {
      return new Clearance(Math.max(offset, stop.offsetBefore()), stop);
    }
    return known >= needed ? OPEN : new Clearance(known, null);
  }

  boolean isOpen() {
    return through == Horizon.OPEN;
  }

  static String describe(Mark mark) {
    String command = SafeText.excerpt(mark.command());
    return switch (mark.kind()) {
      case WRONG -> command + ", which gives other data when it runs late";
      case SLOT_DROP -> command + ", which only a cluster node can run";
      case UNTIDY, WRITE -> command + ", which is better not run late";
      case UNKNOWN -> command + ", which is not known to be safe";
      case UNREADABLE -> "a part that cannot be read";
    };
  }
}
