package dev.psyncrelay.simulator;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/** What the master of each replication id held at each of its offsets, and when it wrote. */
final class Truth {
  record Position(String id, long offset) {}

  /** A change of the data, which ends at this offset. */
  record Write(long offset, long atNanos) {}

  /** Before its first offset, an id's history is that of its parent. */
  private static final class Line {
    final Line parent;
    final long firstOffset;
    final Map<Long, Integer> digests = new HashMap<>();
    final List<Write> writes = new ArrayList<>();
    int lastDigest;

    Line(Line parent, long firstOffset, int digest) {
      this.parent = parent;
      this.firstOffset = firstOffset;
      lastDigest = digest;
      digests.put(firstOffset, digest);
    }
  }

  private final Map<String, Line> lines = new HashMap<>();

  void begin(String id, String parent, long offset, Keyspace data) {
    lines.put(id, new Line(lines.get(parent), offset, data.digest()));
  }

  void record(String id, long offset, Keyspace data, long nowNanos) {
    Line line = lines.get(id);
    int digest = data.digest();
    line.digests.put(offset, digest);
    if (digest != line.lastDigest) {
      line.lastDigest = digest;
      line.writes.add(new Write(offset, nowNanos));
    }
  }

  boolean matches(String id, long offset, Keyspace data) {
    Line line = lineAt(id, offset);
    return line != null && Objects.equals(line.digests.get(offset), data.digest());
  }

  private Line lineAt(String id, long offset) {
    Line line = lines.get(id);
    while (line != null && offset < line.firstOffset) {
      line = line.parent;
    }
    return line;
  }

  /** Whether the stream up to {@code earlier} is a part of the stream up to {@code later}. */
  boolean leadsTo(Position earlier, Position later) {
    Line wanted = lineAt(earlier.id, earlier.offset);
    long sharedThrough = later.offset;
    for (Line line = lines.get(later.id); line != null; line = line.parent) {
      if (line.equals(wanted)) {
        return earlier.offset <= sharedThrough;
      }
      sharedThrough = Math.min(sharedThrough, line.firstOffset);
    }
    return false;
  }

  /** The first write under this very id that ends after the offset. */
  Optional<Write> firstWriteAfter(String id, long offset) {
    return lines.get(id).writes.stream().filter(write -> write.offset > offset).findFirst();
  }
}
