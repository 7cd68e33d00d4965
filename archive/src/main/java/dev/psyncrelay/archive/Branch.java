package dev.psyncrelay.archive;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.OptionalLong;
import java.util.TreeMap;

/** One line of descent: a run and its ancestors, each up to where the next one leaves it. */
public final class Branch {
  /** A run as far as it counts for this branch. */
  record Piece(RunContents contents, long through) {
    Run run() {
      return contents.run;
    }
  }

  /**
   * Offsets that can all be restored.
   *
   * @param snapshots those in the range, oldest first; the first one starts it
   */
  public record Range(List<ArchivedSnapshot> snapshots, long lastOffset, long lastMillis) {
    public long firstOffset() {
      return snapshots.get(0).offset();
    }

    public long firstMillis() {
      return snapshots.get(0).millis();
    }

    public boolean holds(long offset) {
      return firstOffset() <= offset && offset <= lastOffset;
    }
  }

  /** Oldest first. */
  final List<Piece> pieces;

  private final RunContents tip;
  private final NavigableMap<Long, Span> spans = new TreeMap<>();
  private final List<Range> ranges = new ArrayList<>();

  Branch(List<Piece> pieces) {
    this.pieces = pieces;
    tip = pieces.get(pieces.size() - 1).contents;
    List<ArchivedSnapshot> snapshots = new ArrayList<>();
    for (Piece piece : pieces) {
      for (Span span : piece.contents.spans.headMap(piece.through).values()) {
        long last = Math.min(span.last(), piece.through);
        new Span(span.after(), last, span.earliestMillis(), span.latestMillis()).addTo(spans);
      }
      piece
          .contents
          .wholeSnapshots()
          .filter(s -> s.offset() <= piece.through)
          .forEach(snapshots::add);
    }
    snapshots.sort(Comparator.comparingLong(ArchivedSnapshot::offset));
    for (int i = 0; i < snapshots.size(); i += ranges.get(ranges.size() - 1).snapshots.size()) {
      ranges.add(rangeFrom(snapshots.subList(i, snapshots.size())));
    }
  }

  private Range rangeFrom(List<ArchivedSnapshot> snapshots) {
    ArchivedSnapshot first = snapshots.get(0);
    Map.Entry<Long, Span> log = spans.floorEntry(first.offset());
    boolean continues = log != null && log.getValue().last() > first.offset();
    long last = log != null && continues ? log.getValue().last() : first.offset();
    long millis = log != null && continues ? log.getValue().latestMillis() : first.millis();
    return new Range(snapshots.stream().filter(s -> s.offset() <= last).toList(), last, millis);
  }

  public String name() {
    return tip.run.name();
  }

  /** The replication id at its end. */
  public String id() {
    return tip.run.id();
  }

  /** Oldest first. Empty until a snapshot is whole. */
  public List<Range> ranges() {
    return Collections.unmodifiableList(ranges);
  }

  /** Whether the stream just before it could not be shipped. */
  public boolean followsGap() {
    return pieces.get(0).run().parent().equals(Run.AFTER_GAP);
  }

  /** A branch gets a new name with each run, and keeps answering to the earlier ones. */
  public boolean wasNamed(String name) {
    return pieces.stream().anyMatch(piece -> piece.run().name().equals(name));
  }

  /** The last offset that the two have in common; empty if they have no run in common. */
  public OptionalLong sharedThrough(Branch other) {
    Map<Run, Long> theirs = new HashMap<>();
    other.pieces.forEach(piece -> theirs.put(piece.run(), piece.through));
    return pieces.stream()
        .filter(piece -> theirs.containsKey(piece.run()))
        .mapToLong(piece -> Math.min(piece.through, theirs.getOrDefault(piece.run(), 0L)))
        .max();
  }

  /** Whether they have nothing in common and were written at the same time, as by two masters. */
  public boolean rivals(Branch other) {
    return pieces.stream().noneMatch(piece -> other.hasIdOrWriterOf(piece.run()))
        && sharedThrough(other).isEmpty()
        && Math.max(earliestMillis(), other.earliestMillis())
            < Math.min(latestMillis(), other.latestMillis());
  }

  private boolean hasIdOrWriterOf(Run run) {
    return pieces.stream()
        .map(Piece::run)
        .anyMatch(own -> own.id().equals(run.id()) || own.writer().equals(run.writer()));
  }

  long earliestMillis() {
    return pieces.get(0).run().begunMillis();
  }

  /** When it was last written to. */
  public long latestMillis() {
    return tip.latestMillis();
  }

  RunContents tip() {
    return tip;
  }

  long end() {
    return tip.end();
  }

  boolean isCopyOfPartOf(Branch other) {
    return sharedThrough(other).isPresent()
        && other.pieces.stream()
            .anyMatch(piece -> piece.run().id().equals(id()) && piece.through >= end())
        && (other.id().equals(id()) || latestMillis() <= other.latestMillis())
        && ranges.stream().allMatch(other::restores);
  }

  private boolean restores(Range wanted) {
    return ranges.stream()
        .anyMatch(range -> range.holds(wanted.firstOffset()) && range.holds(wanted.lastOffset));
  }

  /** How far its log has reached, even if objects have since been lost. */
  public long shippedThrough() {
    return tip.logEnd();
  }

  /** A sentence for each stretch of log that was shipped after a snapshot, and is not there. */
  List<String> holes() {
    List<String> holes = new ArrayList<>();
    long shipped = shippedThrough();
    for (long at = ranges.isEmpty() ? shipped : ranges.get(0).lastOffset; at < shipped; ) {
      Map.Entry<Long, Span> next = spans.higherEntry(at);
      long lost = at + 1;
      Piece piece = pieces.stream().filter(p -> p.through >= lost).findFirst().orElseThrow();
      holes.add(
          "the log from offset %d to %d is missing from %s"
              .formatted(lost, next == null ? shipped : next.getKey(), piece.run().logFolder()));
      at = next == null ? shipped : next.getValue().last();
    }
    return holes;
  }
}
