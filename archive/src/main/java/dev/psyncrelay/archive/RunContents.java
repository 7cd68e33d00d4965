package dev.psyncrelay.archive;

import java.time.DateTimeException;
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

  /** {@code path} is what follows the run's folder in the key. */
  void onSnapshotListed(String path, Bucket.Entry entry) {
    String[] words = path.split("/", -1);
    try {
      ArchivedSnapshot snapshot =
          words.length == 2
              ? snapshots.computeIfAbsent(words[0], name -> ArchivedSnapshot.parse(run, name))
              : null;
      if (snapshot != null) {
        snapshot.onListed(words[1], entry);
      }
    } catch (DateTimeException e) {
      // No relay made that name.
    }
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
