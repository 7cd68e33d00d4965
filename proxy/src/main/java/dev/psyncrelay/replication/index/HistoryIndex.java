package dev.psyncrelay.replication.index;

import dev.psyncrelay.monitoring.status.Removal;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogCursor;
import dev.psyncrelay.store.SegmentView;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.stream.Stream;

/**
 * The index of one log until its next cut. A new one then starts from the stored marks, which the
 * store has cut too. On the index's lane, unless a method says otherwise.
 */
final class HistoryIndex {
  /** The longest that a want waits behind other work is the time for two of these. */
  private static final long SLICE_BYTES = 4 * 1024 * 1024;

  /** How far the last segment may grow before it is indexed: well within the log's buffer. */
  private static final long LAG_BYTES = 2 * 1024 * 1024;

  /** How far the last segment may grow before its marks are stored. */
  private static final long TAIL_BYTES = 8 * 1024 * 1024;

  private static final int LOG_RUNS = 1024;

  private final Log log;
  private final int generation;
  private final Marker marker;

  /** For each offset that the index is wanted after, how far it must reach. */
  private final ConcurrentSkipListMap<Long, Long> wants = new ConcurrentSkipListMap<>();

  /** The segments that are partly indexed or may still grow, by their first offsets. */
  private final Map<Long, SegmentIndex> unfinished = new TreeMap<>();

  private Marks found = Marks.NONE;

  /** What could not be read, until it is tried again. */
  private Marks unread = Marks.NONE;

  private volatile Marks published = Marks.NONE;
  private volatile List<Removal> removals = List.of();
  private long forgottenThrough;

  HistoryIndex(Log log, Marker marker) {
    this.log = log;
    this.marker = marker;
    generation = log.generation();
  }

  boolean isOf(History history) {
    return log.equals(history.log());
  }

  /** Any thread. */
  boolean isCut() {
    return generation != log.generation();
  }

  /** Any thread. */
  Marks marks() {
    // Read them first, so that marks of bytes from after a cut are never returned.
    Marks marks = published;
    return isCut() ? Marks.NONE : marks;
  }

  /** Newest first. Some may have been trimmed since. Any thread. */
  List<Removal> removals() {
    return removals;
  }

  /** Returns whether there is work to do for it. Any thread. */
  boolean want(long after) {
    long end = log.lastOffset();
    boolean lacking = published.indexedThrough(after) < end;
    if (lacking) {
      wants.put(after, end);
    }
    return lacking;
  }

  boolean isWanted() {
    return !wants.isEmpty();
  }

  /** The next offset to index for the want that is nearest the end. */
  OptionalLong nextWanted() {
    for (var want = wants.lastEntry(); want != null; want = wants.lastEntry()) {
      long through = published.indexedThrough(want.getKey());
      if (through < Math.min(want.getValue(), log.lastOffset())) {
        return OptionalLong.of(through + 1);
      }
      wants.remove(want.getKey(), want.getValue());
    }
    return OptionalLong.empty();
  }

  /** The next offset to index in the background. Leaves need the newest most. Any thread. */
  OptionalLong nextDue() {
    Marks marks = published;
    SegmentView tail = log.segmentAt(Long.MAX_VALUE);
    long beforeTail = tail.firstOffset() - 1;
    long through = marks.indexedThrough(beforeTail);
    long due = tail.lastOffset() - through > LAG_BYTES ? through + 1 : marks.lastHole(beforeTail);
    return due >= log.firstOffset() ? OptionalLong.of(due) : OptionalLong.empty();
  }

  long bytesFrom(long offset) {
    return log.lastOffset() + 1 - offset;
  }

  /**
   * Does one slice of the work that it takes to index this offset. If that throws, the rest of the
   * segment is marked as unreadable until {@link #forgetUnread}.
   */
  void indexTowards(long offset) throws IOException {
    forgetTrimmed();
    long written = log.writtenOffset();
    SegmentView segment = log.segmentAt(offset);
    if (isCut()) {
      return;
    }
    try {
      if (offset < segment.firstOffset()) {
        found = found.plus(Marks.unreadable(offset - 1, segment.firstOffset() - 1), LOG_RUNS);
      } else if (offset <= segment.lastOffset()) {
        extend(segment);
      } else {
        indexBuffered(found.indexedThrough(written));
      }
    } finally {
      published = unread.last(Mark.Kind.UNREADABLE) == null ? found : found.plus(unread, LOG_RUNS);
    }
  }

  private void extend(SegmentView segment) throws IOException {
    SegmentIndex index = unfinished.get(segment.firstOffset());
    if (index == null) {
      index = new SegmentIndex(segment, marker);
      unfinished.put(segment.firstOffset(), index);
      found = found.plus(index.marks(), LOG_RUNS);
    }
    if (index.indexedThrough() < segment.lastOffset()) {
      try {
        found = found.plus(index.extend(segment, SLICE_BYTES), LOG_RUNS);
      } catch (IOException e) {
        unread =
            unread.plus(Marks.unreadable(index.indexedThrough(), segment.lastOffset()), LOG_RUNS);
        throw e;
      }
    }
    Stream<Removal> ofOtherSegments =
        removals.stream()
            .filter(
                one ->
                    one.lastOffset() < segment.firstOffset()
                        || one.lastOffset() > segment.lastOffset());
    removals = Landmarks.newest(Stream.concat(ofOtherSegments, index.removals().stream()).toList());
  }

  /** No leaf should wait for the disk to take these bytes. Their segment reads them again later. */
  private void indexBuffered(long after) throws IOException {
    long end = log.lastOffset();
    try (LogCursor cursor = log.openCursor(after + 1)) {
      if (cursor != null && after < end) {
        found = found.plus(marker.mark(cursor.asStream(), after, end, new Landmarks()), LOG_RUNS);
      }
    } catch (IOException e) {
      unread = unread.plus(Marks.unreadable(after, end), LOG_RUNS);
      throw e;
    }
  }

  /** Stores the marks that are worth it, and lets go of the segments that are done. */
  void store() {
    for (var each = unfinished.entrySet().iterator(); each.hasNext() && !isCut(); ) {
      Map.Entry<Long, SegmentIndex> entry = each.next();
      SegmentView segment = log.segmentAt(entry.getKey());
      SegmentIndex index = entry.getValue();
      boolean trimmed = segment.firstOffset() != entry.getKey();
      boolean done = segment.isFinished() && index.indexedThrough() == segment.lastOffset();
      // The view must be from before any cut, or the store would take old marks for new bytes.
      if (!trimmed && !isCut() && index.unstoredBytes() >= (done ? 1 : TAIL_BYTES)) {
        index.store(segment);
      }
      if (trimmed || done) {
        each.remove();
      }
    }
  }

  private void forgetTrimmed() {
    long trimmedThrough = log.firstOffset() - 1;
    if (trimmedThrough > forgottenThrough) {
      forgottenThrough = trimmedThrough;
      found = found.after(trimmedThrough);
      unread = unread.after(trimmedThrough);
    }
  }

  /** Has what could not be read indexed again, as if a leaf wanted it. */
  void forgetUnread() {
    Mark first = unread.first(Mark.Kind.UNREADABLE, log.firstOffset() - 1);
    unread = Marks.NONE;
    published = found;
    if (first != null) {
      want(Math.max(first.offsetBefore(), log.firstOffset() - 1));
    }
  }
}
