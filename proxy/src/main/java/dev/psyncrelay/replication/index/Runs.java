package dev.psyncrelay.replication.index;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Collects the runs of one kind, in bounded memory. When there are too many it joins the nearest,
 * which marks more of the log and never less. One thread.
 */
final class Runs {
  private final Mark.Kind kind;
  private final int limit;
  private List<Mark> ended = new ArrayList<>();

  // The last run is kept in fields, so that growing it makes no object.
  private @Nullable String command;
  private long offsetBefore;
  private long lastOffset;

  Runs(Mark.Kind kind, int limit) {
    this.kind = kind;
    this.limit = kind == Mark.Kind.WRITE ? 1 : limit;
  }

  /** Runs must come in the order of their starts. They may overlap. */
  void add(String name, long before, long last) {
    if (command != null && (before <= lastOffset || limit == 1)) {
      lastOffset = Math.max(lastOffset, last);
      return;
    }
    endRun();
    if (ended.size() >= 2 * limit) {
      joinNearest();
    }
    command = name;
    offsetBefore = before;
    lastOffset = last;
  }

  List<Mark> finish() {
    endRun();
    joinNearest();
    return List.copyOf(ended);
  }

  private void endRun() {
    if (command != null) {
      ended.add(new Mark(kind, command, offsetBefore, lastOffset));
      command = null;
    }
  }

  private void joinNearest() {
    int joins = ended.size() - limit;
    if (joins <= 0) {
      return;
    }
    long[] gaps = new long[ended.size() - 1];
    Arrays.setAll(gaps, i -> ended.get(i + 1).offsetBefore() - ended.get(i).lastOffset());
    Arrays.sort(gaps);
    long widestJoined = gaps[joins - 1];
    // Of the gaps that are just as wide, only the oldest are closed.
    int ties = 0;
    while (ties < joins && gaps[joins - 1 - ties] == widestJoined) {
      ties++;
    }
    var kept = new ArrayList<Mark>(2 * limit);
    Mark run = ended.get(0);
    for (Mark next : ended.subList(1, ended.size())) {
      long gap = next.offsetBefore() - run.lastOffset();
      if (gap < widestJoined || (gap == widestJoined && ties-- > 0)) {
        run = new Mark(kind, run.command(), run.offsetBefore(), next.lastOffset());
      } else {
        kept.add(run);
        run = next;
      }
    }
    kept.add(run);
    ended = kept;
  }
}
