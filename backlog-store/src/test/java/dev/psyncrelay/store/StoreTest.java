package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.store.FaultyDisk.Fault;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The folder, its histories and their snapshots. */
class StoreTest {
  @AutoClose private final Bench bench = Bench.established();
  private final Store store = bench.store;
  private final History history = bench.current();

  StoreTest() throws IOException {}

  @Test
  void oneStoreAtATimeHasTheFolder() throws IOException {
    assertThatThrownBy(() -> Store.open(bench.root, bench.damage::add))
        .hasMessageContaining("in use by another relay");
    store.close();
    Store.open(bench.root, bench.damage::add).close();
  }

  @Test
  void aClosedStoreChangesNothing() throws IOException {
    bench.append(history, 3, 50);
    store.close();
    var before = bench.contents();
    assertThatThrownBy(() -> store.begin("b", 0)).hasMessageContaining("closed");
    assertThatThrownBy(() -> store.rewind(history, 100)).hasMessageContaining("closed");
    assertThatThrownBy(() -> store.openWriter(history)).hasMessageContaining("closed");
    assertThatThrownBy(store::tidy).hasMessageContaining("closed");
    assertThat(bench.contents()).isEqualTo(before);
  }

  @Test
  void everyFileIsPrivate() throws IOException {
    bench.append(history, 9, 50);
    store.rewind(history, 350);
    try (Stream<Path> paths = Files.walk(bench.root)) {
      for (Path path : paths.toList()) {
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(path)))
            .as("%s", path)
            .isEqualTo(Files.isDirectory(path) ? "rwx------" : "rw-------");
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"manifest", "manifest.copy"})
  void aNewerFormatIsRefusedUntouched(String name) throws IOException {
    store.close();
    Files.delete(bench.root.resolve("lock"));
    Files.writeString(bench.root.resolve(name), "psync-relay-store 3\nanything\n");
    var before = bench.contents();
    assertThatThrownBy(bench::open).hasMessageContainingAll(name, "version 3", "newer release");
    assertThatThrownBy(() -> StoreFolder.read(bench.root, bench.damage::add))
        .hasMessageContaining("version 3");
    assertThat(bench.contents()).isEqualTo(before);
  }

  @Test
  void readingAFolderChangesNothing() throws IOException {
    bench.append(history, 9, 50).append(ByteBuffer.allocate(7), false, Bench.SEGMENT_BYTES);
    var before = bench.contents();
    History read = StoreFolder.read(bench.root, bench.damage::add).current();
    Bench.assertSound(read);
    assertThat(read.log().lastOffset()).isEqualTo(550);
    assertThat(bench.contents()).isEqualTo(before);
    assertThat(bench.damage).isEmpty();
  }

  @Test
  void notesAndAHoldOutlastARestart() throws IOException {
    var notes = Map.of("up stream", "h\u00f6st 6379\n%", "empty", "");
    var hold = new History.Hold(1000, 0, 12345);
    store.setNotes(notes);
    store.hold(store.begin("b", 0), hold);
    bench.reopen();
    assertThat(bench.store.notes()).isEqualTo(notes);
    History incoming = bench.store.histories().incoming();
    assertThat(incoming.hold()).isEqualTo(hold);
    assertThat(bench.store.promote(incoming)).isTrue();
    assertThat(incoming.hold()).isNull();
    assertThat(bench.store.histories().previous().lineage().id()).isEqualTo("a");
  }

  @Test
  void aDropThatNamesAReplacedSnapshotDropsNothing() throws IOException {
    Snapshot old = history.snapshot();
    bench.append(history, 2, 50);
    bench.install(history, 200, 50);
    Snapshot next = history.snapshot();
    assertThat(store.dropSnapshot(history, old)).isFalse();
    assertThat(history.snapshot()).isSameAs(next);
    assertThat(store.dropSnapshot(history, next)).isTrue();
    assertThat(history.storedSnapshot()).isNull();
  }

  @Test
  void aGapStartsANewHistoryWhileTheOldOneServes() throws IOException {
    bench.append(history, 2, 50);
    History next = store.begin("a", 900);
    assertThat(store.histories()).isEqualTo(new Histories(history, next, null));
    assertThat(next.log().openCursor(900)).isNull();
    assertThat(Bench.readAll(history.log().openCursor(101))).hasSize(100);
    assertThat(next.isAmbiguous(901)).isFalse();
  }

  @Test
  void offsetsThatAnIdHasUsedBeforeStayAmbiguous() throws IOException {
    bench.append(history, 8, 50);
    History second = store.begin("a", 150);
    bench.install(second, 150, 10);
    store.promote(second);
    store.dropPrevious();
    History third = store.begin("a", 160);
    assertThat(Stream.of(160, 161, 500, 501).map(offset -> third.isAmbiguous(offset)))
        .containsExactly(false, true, true, false);
  }

  @ParameterizedTest
  @ValueSource(longs = {-1, Long.MAX_VALUE})
  void anImpossibleOffsetStartsNoHistory(long offset) {
    assertThatThrownBy(() -> store.begin("b", offset)).hasMessageContaining("cannot start");
    assertThat(store.histories().incoming()).isNull();
  }

  @Test
  void aSnapshotCountsOnlyOnceTheLogHasReachedIt() throws IOException {
    try (SnapshotWriter ahead = bench.writeSnapshot(history, 200, 77)) {
      assertThatThrownBy(() -> store.install(ahead, 11, null)).hasMessageContaining("not join");
      assertThat(history.snapshot().offset()).isEqualTo(100);
      bench.append(history, 2, 50);
      store.install(ahead, 11, null);
    }
    assertThat(history.snapshot().offset()).isEqualTo(200);
    bench.assertSound();
  }

  @Test
  void aSnapshotFromOutsideTheHistoryIsRefused() throws IOException {
    store.continueAs(history, "b", 100);
    assertThatThrownBy(() -> store.beginSnapshot(history, "c", 100, 1))
        .hasMessageContaining("not in");
    assertThatThrownBy(() -> store.beginSnapshot(history, "a", 101, 1))
        .hasMessageContaining("not in");
    assertThatThrownBy(() -> store.beginSnapshot(history, "b", 99, 1))
        .hasMessageContaining("older");
  }

  @Test
  void aSnapshotOfAnotherLengthThanStatedIsRefused() throws IOException {
    try (SnapshotWriter writer = store.beginSnapshot(history, "a", 100, 10)) {
      writer.write(new byte[9], 0, 9);
      assertThatThrownBy(() -> store.install(writer, 11, null)).hasMessageContaining("not 10");
    }
  }

  @Test
  void aSnapshotOfBytesThatWereRewoundNeverCounts() throws IOException {
    bench.append(history, 4, 50);
    try (SnapshotWriter writer = bench.writeSnapshot(history, 300, 10)) {
      store.rewind(history, 200);
      store.continueAs(history, "b", 200);
      bench.append(history, 4, 50);
      assertThatThrownBy(() -> store.install(writer, 11, null)).hasMessageContaining("not join");
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 65_535, 65_536, 65_537, 131_072, 2_300_000})
  void anArrivingSnapshotIsReadableUpToItsLastBytes(int length) throws IOException {
    byte[] rdb = Bench.snapshotBytes(100, length);
    try (SnapshotWriter writer = store.beginSnapshot(history, "a", 100, Snapshot.UNKNOWN_LENGTH);
        SnapshotCursor cursor = history.arrivingSnapshot().openCursor()) {
      for (int at = 0; at < length; at += 100_000) {
        assertThat(writer.write(rdb, at, Math.min(100_000, length - at))).isTrue();
      }
      byte[] early = cursor.asStream().readAllBytes();
      assertThat(early.length).isBetween(length - 16 - 65_536, Math.max(0, length - 16));
      assertThat(cursor.finished()).isFalse();
      store.install(writer, 11, null);
      byte[] late = cursor.asStream().readAllBytes();
      assertThat(ByteBuffer.allocate(length).put(early).put(late).array()).isEqualTo(rdb);
      assertThat(cursor.finished()).isTrue();
    }
  }

  @Test
  void aReplacedSnapshotStaysUntilItsLastReaderLeaves() throws IOException {
    Snapshot old = history.snapshot();
    SnapshotCursor reader = old.openCursor();
    bench.install(history, 100, 60);
    store.tidy();
    assertThat(old.keptOnlyForReaders()).isTrue();
    assertThat(old.openCursor()).isNull();
    assertThat(Bench.readAll(reader)).isEqualTo(Bench.snapshotBytes(100, 50));
    store.tidy();
    assertThat(old.file()).doesNotExist();
    bench.assertSpaceIsCounted();
  }

  @Test
  void roomCanBeMadeOnAFullDisk() throws IOException {
    History next = store.begin("b", 0);
    bench.install(next, 0, 10);
    store.promote(next);
    bench.disk.failAfter(0, Fault.FULL);
    store.dropPrevious();
    store.tidy();
    assertThat(history.log().directory).doesNotExist();
  }

  @Test
  void powerLossAtAnyStepOfCreatingTheFolderIsNoDamage() throws IOException {
    for (int step = 0; step < 20; step++) {
      try (var fresh = new Bench()) {
        fresh.disk.failAfter(step, Fault.STOP);
        try {
          fresh.open();
        } catch (IOException e) {
          assertThat(fresh.disk.struck()).isTrue();
        }
        fresh.losePower(new Random(step));
        fresh.open();
        assertThat(fresh.damage).isEmpty();
      }
    }
  }
}
