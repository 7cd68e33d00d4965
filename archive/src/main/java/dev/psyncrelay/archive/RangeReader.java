package dev.psyncrelay.archive;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.concurrent.Executor;
import java.util.stream.IntStream;

/** Reads one range of a branch. It hands out no byte of an object that is damaged. One thread. */
public final class RangeReader {
  private static final int REMEMBERED_OBJECTS = 4;

  /**
   * Where the stream was at some time.
   *
   * @param millis when it got there
   * @param nextMillis when the next command came; empty at the end of the range
   * @param clockFell whether much earlier times follow, so that the place is in doubt
   */
  public record Moment(long offset, long millis, OptionalLong nextMillis, boolean clockFell) {}

  private final Downloads downloads;
  private final Branch.Range range;
  private final NavigableMap<Long, RestorePlan.Slice> byLastOffset = new TreeMap<>();
  private final Map<LogObject, Arrivals> recent = new LinkedHashMap<>();

  /**
   * Lists the range's objects.
   *
   * @param spoolFolder takes the objects that are fetched ahead
   * @param threads fetch them
   */
  public RangeReader(
      Bucket bucket, Branch branch, Branch.Range range, Path spoolFolder, Executor threads)
      throws IOException {
    this.range = range;
    downloads = new Downloads(bucket, spoolFolder, threads);
    for (RestorePlan.Slice slice :
        RestorePlan.log(bucket, branch, range.firstOffset(), range.lastOffset())) {
      byLastOffset.put(slice.last(), slice);
    }
  }

  public Branch.Range range() {
    return range;
  }

  public InputStream open(ArchivedSnapshot snapshot) {
    return new Unpacked(downloads, snapshot.parts(), (index, part) -> Unpacked.frameOf(part));
  }

  /** The stream after one offset of the range and through another. */
  public InputStream openLog(long after, long last) {
    List<RestorePlan.Slice> slices =
        byLastOffset.tailMap(after, false).values().stream()
            .takeWhile(slice -> Math.max(after, slice.after()) < last)
            .toList();
    return new Unpacked(
        downloads,
        slices.stream().map(RestorePlan.Slice::object).toList(),
        (index, spool) -> {
          RestorePlan.Slice slice = slices.get(index);
          remember(slice.object(), spool);
          long from = Math.max(after, slice.after());
          return Unpacked.slice(
              Unpacked.frameOf(spool),
              from - slice.object().span().after(),
              Math.min(last, slice.last()) - from);
        });
  }

  /** When the byte at this offset reached the relay. It is quick for a byte that was just read. */
  public long millisOf(long offset) throws IOException {
    for (ArchivedSnapshot snapshot : range.snapshots()) {
      if (snapshot.offset() == offset) {
        return snapshot.millis();
      }
    }
    Arrivals arrivals = arrivalsOf(sliceAt(offset));
    return arrivals.millis(arrivals.indexOf(offset));
  }

  /** An offset up to this one, and not far before it, that ends a command outside MULTI. */
  public long commandEndUpTo(long offset) throws IOException {
    if (offset == range.firstOffset() || byLastOffset.containsKey(offset)) {
      return offset;
    }
    RestorePlan.Slice slice = sliceAt(offset);
    Arrivals arrivals = arrivalsOf(slice);
    int before = arrivals.indexOf(offset + 1) - 1;
    return before < 0 ? slice.after() : Math.max(slice.after(), arrivals.offset(before));
  }

  /** Stops before the first command that came later. */
  public Moment momentAt(long millis) throws IOException {
    long offset = range.firstOffset();
    long reached = range.firstMillis();
    for (RestorePlan.Slice slice : byLastOffset.values()) {
      Span span = slice.object().span();
      if (span.latestMillis() <= millis && slice.last() == span.last()) {
        offset = slice.last();
        reached = span.latestMillis();
        continue;
      }
      Arrivals arrivals = arrivalsOf(slice);
      for (int i = arrivals.indexOf(offset + 1); offset < slice.last(); i++) {
        if (arrivals.millis(i) > millis) {
          return new Moment(
              offset, reached, OptionalLong.of(arrivals.millis(i)), fallsAfter(slice, i, millis));
        }
        offset = Math.min(slice.last(), arrivals.offset(i));
        reached = arrivals.millis(i);
      }
    }
    return new Moment(offset, reached, OptionalLong.empty(), false);
  }

  /** Siblings' clocks differ a little, which deserves no warning. */
  private boolean fallsAfter(RestorePlan.Slice slice, int index, long millis) throws IOException {
    long early = millis - 1000;
    Arrivals arrivals = arrivalsOf(slice);
    return IntStream.range(index, arrivals.size()).anyMatch(i -> arrivals.millis(i) < early)
        || byLastOffset.tailMap(slice.last(), false).values().stream()
            .anyMatch(later -> later.object().span().earliestMillis() < early);
  }

  private RestorePlan.Slice sliceAt(long offset) {
    return requireNonNull(byLastOffset.ceilingEntry(offset)).getValue();
  }

  private Arrivals arrivalsOf(RestorePlan.Slice slice) throws IOException {
    Arrivals known = recent.get(slice.object());
    if (known != null) {
      return known;
    }
    try (Spool spool = downloads.fetch(slice.object())) {
      return remember(slice.object(), spool);
    }
  }

  private Arrivals remember(LogObject object, Spool spool) throws IOException {
    Arrivals arrivals = Arrivals.readFrom(spool.open());
    recent.remove(object);
    recent.put(object, arrivals);
    // A reader's buffer may hold many small objects, so the bound is on the times that are kept.
    long kept = recent.values().stream().mapToLong(some -> Math.max(256, some.size())).sum();
    for (Iterator<Arrivals> oldest = recent.values().iterator();
        kept > (long) REMEMBERED_OBJECTS * Arrivals.MOST;
        oldest.remove()) {
      kept -= Math.max(256, oldest.next().size());
    }
    return arrivals;
  }
}
