package dev.psyncrelay.archive;

import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a listing shows of one run. */
final class RunContents {
  final Run run;

  /** The log, by where each unbroken stretch starts. There is one, unless objects are lost. */
  final NavigableMap<Long, Span> spans = new TreeMap<>();

  /** By folder, whole or not. */
  final Map<String, ArchivedSnapshot> snapshots = new TreeMap<>();

  Bucket.@Nullable Entry marker;

  RunContents(Run run) {
    this.run = run;
  }

  long logEnd() {
    return spans.isEmpty() ? run.start() : spans.lastEntry().getValue().last();
  }

  /** A snapshot may be ahead of the log. */
  long end() {
    return wholeSnapshots().mapToLong(ArchivedSnapshot::offset).reduce(logEnd(), Math::max);
  }

  long latestMillis() {
    return LongStream.concat(
            spans.values().stream().mapToLong(Span::latestMillis),
            wholeSnapshots().mapToLong(ArchivedSnapshot::millis))
        .reduce(run.begunMillis(), Math::max);
  }

  Stream<ArchivedSnapshot> wholeSnapshots() {
    return snapshots.values().stream().filter(ArchivedSnapshot::isWhole);
  }
}
