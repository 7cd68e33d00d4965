package dev.psyncrelay.replication.index;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What the index knows of one log. A command that it has indexed lies in a run of its kind, so ask
 * {@link #indexedThrough} before taking the lack of a mark for an answer. Immutable.
 */
public final class Marks {
  static final Marks NONE = new Marks(List.of(), List.of());

  private record Range(long after, long lastOffset) {}

  /** In order, with a hole between each two. */
  private final List<Range> indexed;

  /** The runs of each kind, in order. */
  private final Map<Mark.Kind, List<Mark>> runs = new EnumMap<>(Mark.Kind.class);

  private Marks(List<Range> indexed, List<Mark> marks) {
    this.indexed = indexed;
    marks.forEach(mark -> runs.computeIfAbsent(mark.kind(), kind -> new ArrayList<>()).add(mark));
    runs.values().forEach(some -> some.sort(Comparator.comparingLong(Mark::offsetBefore)));
  }

  /** The marks of a log that is indexed from its start. */
  public static Marks of(long indexedThrough, Mark... marks) {
    return between(Long.MIN_VALUE, indexedThrough, List.of(marks));
  }

  static Marks between(long after, long lastOffset, List<Mark> marks) {
    return new Marks(List.of(new Range(after, lastOffset)), marks);
  }

  static Marks unreadable(long after, long lastOffset) {
    return between(after, lastOffset, List.of(Mark.unreadable(after, lastOffset)));
  }

  /**
   * How far the index reaches from this offset without a hole: the end of a whole command outside
   * MULTI, or the offset itself if the next byte is not indexed.
   */
  public long indexedThrough(long after) {
    for (Range range : indexed) {
      if (range.after <= after && after < range.lastOffset) {
        return range.lastOffset;
      }
    }
    return after;
  }

  /** The first run that ends after this offset. It may start before it, or lie beyond a hole. */
  public @Nullable Mark first(Mark.Kind kind, long after) {
    List<Mark> some = runsOf(kind);
    int low = 0;
    for (int high = some.size(); low < high; ) {
      int middle = (low + high) >>> 1;
      if (some.get(middle).lastOffset() > after) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low < some.size() ? some.get(low) : null;
  }

  /** The last run that is known. */
  public @Nullable Mark last(Mark.Kind kind) {
    List<Mark> some = runsOf(kind);
    return some.isEmpty() ? null : some.get(some.size() - 1);
  }

  /** The last offset up to this one that is not indexed. */
  long lastHole(long offset) {
    for (Range range : indexed) {
      if (range.after < offset && offset <= range.lastOffset) {
        return range.after;
      }
    }
    return offset;
  }

  List<Mark> all() {
    return runs.values().stream().flatMap(List::stream).toList();
  }

  /** What both know, in at most {@code limit} runs of each kind. */
  Marks plus(Marks other, int limit) {
    var ranges = new ArrayList<Range>();
    for (Range next : inOrder(indexed, other.indexed, Comparator.comparingLong(Range::after))) {
      int last = ranges.size() - 1;
      if (last < 0 || ranges.get(last).lastOffset < next.after) {
        ranges.add(next);
      } else if (ranges.get(last).lastOffset < next.lastOffset) {
        ranges.set(last, new Range(ranges.get(last).after, next.lastOffset));
      }
    }
    var marks = new ArrayList<Mark>();
    for (Mark.Kind kind : Mark.Kind.values()) {
      var joined = new Runs(kind, limit);
      inOrder(runsOf(kind), other.runsOf(kind), Comparator.comparingLong(Mark::offsetBefore))
          .forEach(mark -> joined.add(mark.command(), mark.offsetBefore(), mark.lastOffset()));
      marks.addAll(joined.finish());
    }
    return new Marks(ranges, marks);
  }

  /** Without what is known of the log up to this offset. */
  Marks after(long offset) {
    return new Marks(
        indexed.stream()
            .filter(range -> range.lastOffset > offset)
            .map(range -> new Range(Math.max(range.after, offset), range.lastOffset))
            .toList(),
        all().stream().filter(mark -> mark.lastOffset() > offset).toList());
  }

  private List<Mark> runsOf(Mark.Kind kind) {
    return runs.getOrDefault(kind, List.of());
  }

  private static <T> List<T> inOrder(List<T> some, List<T> others, Comparator<T> order) {
    return Stream.concat(some.stream(), others.stream()).sorted(order).toList();
  }

  @Override
  public String toString() {
    return indexed + " " + all();
  }
}
