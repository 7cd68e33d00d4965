package dev.psyncrelay.tools;

import dev.psyncrelay.archive.ArchivedSnapshot;
import dev.psyncrelay.archive.Branch;
import dev.psyncrelay.archive.RangeReader;
import java.io.IOException;
import java.io.InputStream;
import java.time.Instant;
import java.util.Optional;
import java.util.function.Consumer;

/** One range of an archive. */
final class ArchiveWindow implements Window {
  private final RangeReader reader;
  private final Branch.Range range;
  private final Consumer<String> warnings;

  ArchiveWindow(RangeReader reader, Consumer<String> warnings) {
    this.reader = reader;
    this.warnings = warnings;
    range = reader.range();
  }

  @Override
  public long firstOffset() {
    return range.firstOffset();
  }

  @Override
  public long lastOffset() {
    return range.lastOffset();
  }

  @Override
  public long resolve(Until until) throws IOException {
    if (until instanceof Until.Offset point) {
      if (!range.holds(point.offset())) {
        throw outside("offset " + point.offset());
      }
      long known = Math.max(startFor(point.offset()).offset(), knownEndUpTo(point.offset()));
      return CommandEnds.lastUpTo(this, known, point.offset());
    }
    return until instanceof Until.Time point ? lastArrivedBy(point.time()) : lastOffset();
  }

  /** A snapshot needs none of the log before it, which may be damaged. */
  private long knownEndUpTo(long offset) throws IOException {
    return startFor(offset).offset() == offset ? offset : reader.commandEndUpTo(offset);
  }

  private long lastArrivedBy(Instant time) throws IOException {
    if (time.isBefore(Instant.ofEpochMilli(range.firstMillis())) || time.isAfter(Instant.now())) {
      throw outside(time.toString());
    }
    RangeReader.Moment moment = reader.momentAt(time.toEpochMilli());
    Instant reached = Instant.ofEpochMilli(moment.millis());
    if (moment.clockFell()) {
      warnings.accept(
          "the relay's clock went back after offset %d, so some arrival times are wrong; check that this is the end you want"
              .formatted(moment.offset()));
    } else if (moment.nextMillis().isEmpty() && time.isAfter(reached)) {
      warnings.accept("this branch of the archive ends at " + reached + ", and has no later write");
    } else if (moment.nextMillis().isPresent()) {
      var step =
          new TimeSearch.Step(moment.offset(), moment.millis(), moment.nextMillis().getAsLong());
      if (step.isJump()) {
        warnings.accept(step.silence());
      }
    }
    return moment.offset();
  }

  private IOException outside(String point) {
    return new IOException(
        "%s is outside the range, which runs from offset %d (%s) to offset %d (%s)"
            .formatted(
                point,
                firstOffset(),
                Instant.ofEpochMilli(range.firstMillis()),
                lastOffset(),
                Instant.ofEpochMilli(range.lastMillis())));
  }

  @Override
  public Start startFor(long offset) {
    ArchivedSnapshot snapshot =
        range.snapshots().stream()
            .filter(one -> one.offset() <= offset)
            .reduce(range.snapshots().get(0), (older, newer) -> newer);
    return new Start() {
      @Override
      public long offset() {
        return snapshot.offset();
      }

      @Override
      public long bytes() {
        return snapshot.bytes();
      }

      @Override
      public Optional<Integer> streamDatabase() {
        try (InputStream in = open()) {
          return Optional.of(OpenSnapshot.headerOf(in).streamDb().orElse(0));
        } catch (IOException e) {
          return Optional.empty();
        }
      }

      @Override
      public InputStream open() {
        return reader.open(snapshot);
      }
    };
  }

  @Override
  public InputStream openLog(long after, long last) {
    return reader.openLog(after, last);
  }

  @Override
  public Instant timeOf(long offset) throws IOException {
    return Instant.ofEpochMilli(reader.millisOf(offset));
  }

  @Override
  public boolean isLocal() {
    return false;
  }

  @Override
  public void close() {}
}
