package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.store.FaultyDisk.Fault;
import dev.psyncrelay.store.SegmentView.StoredMarks;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** Reading a segment, and the marks beside it. Here the marks are a copy of the segment's bytes. */
class SegmentViewTest {
  @AutoClose private final Bench bench = new Bench();
  private long millis;

  SegmentViewTest() throws IOException {
    bench.clock = () -> Instant.ofEpochMilli(++millis);
    bench.open();
    bench.install(bench.store.begin("a", 100), 100, 50);
  }

  @Test
  void marksAreOnlyLoadedForTheBytesThatTheyWereMadeFrom() throws IOException {
    var random = new Random(1);
    int loaded = 0;
    for (int round = 0; round < 150; round++) {
      History history = bench.current();
      bench.append(history, 1 + random.nextInt(3), 50);
      for (SegmentView segment : segments()) {
        segment.storeMarks(copyOf(segment));
      }
      long end = history.log().lastOffset();
      switch (random.nextInt(3)) {
        case 0 -> bench.store.rewind(history, Math.max(100, end - 50L * random.nextInt(4)));
        case 1 -> {
          bench.losePower(random);
          bench.open();
        }
        default -> history.log().sync();
      }
      // Under a new id, the same offsets get other bytes.
      bench.store.continueAs(bench.current(), "id" + round, bench.log().lastOffset());
      bench.append(bench.current(), random.nextInt(4), 50);
      for (SegmentView segment : segments()) {
        StoredMarks marks = segment.loadMarks();
        if (marks != null) {
          int length = (int) (marks.lastOffset() + 1 - segment.firstOffset());
          assertThat(marks.bytes()).isEqualTo(copyOf(segment).bytes().limit(length));
          loaded++;
        }
      }
      bench.assertSpaceIsCounted();
    }
    assertThat(loaded).isGreaterThan(100);
    assertThat(bench.damage).isEmpty();
  }

  @Test
  void marksGoWithTheirSegmentAndCannotBeStoredAfterIt() throws IOException {
    bench.store.dropSnapshot(bench.current());
    bench.append(bench.current(), 12, 50);
    var segments = segments();
    var marks = new ArrayList<StoredMarks>();
    for (SegmentView segment : segments) {
      marks.add(copyOf(segment));
      segment.storeMarks(copyOf(segment));
    }
    Path trimmed = bench.files(".marks").get(0);

    bench.log().trim(400);
    assertThat(bench.files(".marks")).hasSize(2);
    bench.store.rewind(bench.current(), 550);
    bench.append(bench.current(), 3, 50);
    segments.get(2).storeMarks(marks.get(2));
    assertThat(bench.files(".marks")).hasSize(1);

    // An older release trims the segment and leaves its marks.
    Files.writeString(trimmed, "left over");
    bench.reopen();
    assertThat(trimmed).doesNotExist();
    bench.assertSpaceIsCounted();

    bench.store.promote(bench.store.begin("b", 0));
    bench.store.dropPrevious();
    bench.store.tidy();
    assertThat(bench.files(".marks")).isEmpty();
    bench.assertSpaceIsCounted();
  }

  @Test
  void aFailedWriteOfMarksHarmsNothing() throws IOException {
    bench.append(bench.current(), 2, 50);
    SegmentView segment = segments().get(0);
    for (int step = 0; step < 2; step++) {
      bench.disk.failAfter(step, Fault.ERROR);
      assertThatThrownBy(() -> segment.storeMarks(copyOf(segment))).hasMessageContaining("ERROR");
      assertThat(segment.loadMarks()).isNull();
      bench.assertSpaceIsCounted();
    }
    bench.assertSound();
  }

  @Test
  void aStretchEndsAtACheckpointAndFailsOnAnyDamagedByte() throws IOException {
    bench.append(bench.current(), 5, 50);
    SegmentView segment = segments().get(0);
    try (SegmentView.Stretch stretch = segment.read(150, 60)) {
      assertThat(stretch.lastOffset()).isEqualTo(250);
      assertThat(stretch.readAllBytes()).isEqualTo(Bench.bytes("a", 151, 100));
    }
    Path file = bench.files(".log").get(0);
    for (int position = 0; position < 200; position++) {
      Bench.flipBit(file, position, 0);
      assertThatThrownBy(() -> copyOf(segment)).isInstanceOf(DamageException.class);
      Bench.flipBit(file, position, 0);
    }
    assertThat(bench.damage).hasSize(1);
    assertThat(bench.log().firstOffset()).isEqualTo(301);
  }

  private List<SegmentView> segments() {
    var all = new ArrayList<SegmentView>();
    for (long offset = bench.log().firstOffset(); offset <= bench.log().lastOffset(); ) {
      SegmentView segment = bench.log().segmentAt(offset);
      all.add(segment);
      offset = segment.lastOffset() + 1;
    }
    return all;
  }

  private static StoredMarks copyOf(SegmentView segment) throws IOException {
    try (SegmentView.Stretch stretch = segment.read(segment.firstOffset() - 1, Long.MAX_VALUE)) {
      return new StoredMarks(stretch.lastOffset(), ByteBuffer.wrap(stretch.readAllBytes()));
    }
  }
}
