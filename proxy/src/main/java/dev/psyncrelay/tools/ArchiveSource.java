package dev.psyncrelay.tools;

import dev.psyncrelay.archive.ArchiveCheck;
import dev.psyncrelay.archive.Branch;
import dev.psyncrelay.archive.Bucket;
import dev.psyncrelay.archive.Catalog;
import dev.psyncrelay.archive.RangeReader;
import dev.psyncrelay.config.ArchivePlace;
import dev.psyncrelay.runtime.ThreadLane;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.OptionalLong;
import java.util.function.Consumer;

/** An archive, read with no relay. It chooses the branch that a point belongs to. */
public final class ArchiveSource implements StreamSource {
  private static final int PARALLEL_DOWNLOADS = 8;
  private static final Duration RIVAL_COUNTS_FOR = Duration.ofHours(1);

  /** What {@link #check} has read, and a sentence for each fault. */
  public record Check(long objects, long bytes, List<String> faults) {}

  private record Choice(Branch branch, Branch.Range range) {}

  private final ThreadLane threads = new ThreadLane("download", PARALLEL_DOWNLOADS);
  private final Path spoolFolder = Path.of(System.getProperty("java.io.tmpdir"));
  private final String url;
  private final String branchName;
  private final Consumer<String> warnings;
  private final Bucket bucket;

  /** {@code branchName} is empty to let the point choose. */
  public ArchiveSource(ArchivePlace place, String branchName, Consumer<String> warnings)
      throws IOException {
    this.branchName = branchName;
    this.warnings = warnings;
    url = place.url();
    bucket = Bucket.open(url, place.endpoint(), place.region(), () -> {});
  }

  private Catalog catalog() throws IOException {
    Catalog catalog = Catalog.read(bucket);
    if (catalog.objects() == 0) {
      throw new IOException(
          url + " holds no archive of format 1; give --archive the relay's archive setting");
    }
    return catalog;
  }

  @Override
  public List<Line> lines() throws IOException {
    Catalog catalog = catalog();
    catalog.missing().forEach(warnings);
    List<Branch> all = catalog.branches();
    return all.stream()
        .map(
            branch ->
                new Line(
                    branch.name(),
                    branch.id(),
                    origin(branch, all),
                    branch.ranges().stream().map(ArchiveSource::rangeOf).toList()))
        .toList();
  }

  private static String origin(Branch branch, List<Branch> all) {
    for (Branch later : all.subList(0, all.indexOf(branch))) {
      OptionalLong shared = branch.sharedThrough(later);
      if (shared.isPresent()) {
        return "leaves branch %s after offset %d".formatted(later.name(), shared.getAsLong());
      }
    }
    return all.stream()
        .filter(branch::rivals)
        .findFirst()
        .map(rival -> "is from another master than branch " + rival.name())
        .orElse(branch.followsGap() ? "begins after a gap" : "begins with a snapshot");
  }

  private static Range rangeOf(Branch.Range range) {
    return new Range(
        new AofExport.Point(range.firstOffset(), Instant.ofEpochMilli(range.firstMillis())),
        new AofExport.Point(range.lastOffset(), Instant.ofEpochMilli(range.lastMillis())),
        range.snapshots().size());
  }

  /** Reads every object. */
  public Check check(ProgressListener progress) throws IOException {
    Catalog catalog = catalog();
    List<String> faults =
        new ArrayList<>(
            ArchiveCheck.run(
                bucket,
                catalog,
                spoolFolder,
                threads,
                done -> progress.show(done, catalog.bytes())));
    catalog.branches().stream()
        .limit(1)
        .filter(latest -> latest.ranges().isEmpty())
        .forEach(latest -> faults.add(lacksSnapshot(latest)));
    return new Check(catalog.objects(), catalog.bytes(), faults);
  }

  private static String lacksSnapshot(Branch branch) {
    return "the latest branch, %s, has no whole snapshot: it is lost, or is still being shipped"
        .formatted(branch.name());
  }

  @Override
  public Window open(Until until) throws IOException {
    Catalog catalog = catalog();
    List<String> missing = catalog.missing();
    missing.forEach(warnings);
    List<Branch> branches =
        catalog.branches().stream()
            .filter(branch -> branchName.isEmpty() || branch.wasNamed(branchName))
            .toList();
    if (!branchName.isEmpty()) {
      // A name that two branches once shared means the one that still has it, or else the latest.
      branches =
          branches.stream()
              .min(Comparator.comparing(branch -> !branch.name().equals(branchName)))
              .map(List::of)
              .orElseThrow(
                  () ->
                      new IOException(
                          url + " has no branch " + branchName + "; points lists them"));
    }
    List<Choice> all = new ArrayList<>();
    for (Branch branch : branches) {
      int end = all.size();
      branch.ranges().forEach(range -> all.add(end, new Choice(branch, range)));
    }
    if (until instanceof Until.Offset point) {
      return window(read(byOffset(all, point.offset())));
    }
    return window(
        until instanceof Until.Time point
            ? byTime(all, point.time())
            : read(latest(branches, all)));
  }

  private Choice latest(List<Branch> branches, List<Choice> all) throws IOException {
    if (branches.isEmpty() || branches.get(0).ranges().isEmpty()) {
      throw new IOException(
          (branches.isEmpty() ? url + " has no branch" : lacksSnapshot(branches.get(0)))
              + "; points lists what can be restored");
    }
    Choice latest = all.get(0);
    if (latest.range.lastOffset() < latest.branch.shippedThrough()) {
      throw new IOException(
          "the log after offset %1$d is missing; --until-offset %1$d exports what can be read"
              .formatted(latest.range.lastOffset()));
    }
    long recent = latest.branch.latestMillis() - RIVAL_COUNTS_FOR.toMillis();
    requireOneMaster(
        latest, all.stream().filter(other -> other.branch.latestMillis() > recent).toList());
    return latest;
  }

  private Choice byOffset(List<Choice> all, long offset) throws IOException {
    List<Choice> fit = all.stream().filter(choice -> choice.range.holds(offset)).toList();
    if (fit.isEmpty()) {
      throw outside("offset " + offset);
    }
    Choice latest = fit.get(0);
    requireOneMaster(latest, fit);
    for (Choice other : fit) {
      if (other.branch.sharedThrough(latest.branch).orElse(-1) < offset) {
        warnings.accept(
            "offset %d is taken from branch %s; an earlier one has it too, for --branch %s"
                .formatted(offset, latest.branch.name(), other.branch.name()));
      }
    }
    return latest;
  }

  /**
   * After a rewind, two branches span the same time. The master's is the one that had a command.
   */
  private RangeReader byTime(List<Choice> all, Instant time) throws IOException {
    if (time.isAfter(Instant.now()) || time.isBefore(Instant.EPOCH)) {
      throw outside(time.toString());
    }
    long millis = time.toEpochMilli();
    List<Choice> fit =
        all.stream()
            .filter(choice -> choice.range.firstMillis() <= millis)
            .filter(
                choice ->
                    millis <= choice.range.lastMillis()
                        || (choice.equals(all.get(0))
                            && choice.range.lastOffset() >= choice.branch.shippedThrough()))
            .toList();
    if (fit.isEmpty()) {
      throw outside(time.toString());
    }
    requireOneMaster(fit.get(0), fit);
    RangeReader best = read(fit.get(0));
    for (Choice other : fit.subList(1, fit.size())) {
      RangeReader reader = read(other);
      if (reader.momentAt(millis).millis() > best.momentAt(millis).millis()) {
        best = reader;
      }
    }
    return best;
  }

  private void requireOneMaster(Choice chosen, List<Choice> others) throws IOException {
    for (Choice other : others) {
      if (other.branch.rivals(chosen.branch)) {
        throw new IOException(
            "%s holds two masters; choose --branch %s (replication id %s) or --branch %s (%s)"
                .formatted(
                    url,
                    chosen.branch.name(),
                    chosen.branch.id(),
                    other.branch.name(),
                    other.branch.id()));
      }
    }
  }

  private IOException outside(String point) {
    return new IOException(point + " is in no range of " + url + "; points lists them");
  }

  private RangeReader read(Choice choice) throws IOException {
    return new RangeReader(bucket, choice.branch, choice.range, spoolFolder, threads);
  }

  private Window window(RangeReader reader) {
    return new ArchiveWindow(reader, warnings);
  }

  @Override
  public void close() {
    threads.abandon();
    bucket.close();
  }
}
