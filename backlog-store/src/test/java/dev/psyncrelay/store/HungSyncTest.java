package dev.psyncrelay.store;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What goes on while an fsync does not return. */
class HungSyncTest {
  private enum Work {
    SYNC,
    NOTES,
    INSTALL,
    TRIM,
    BEGIN
  }

  @AutoClose private final Bench bench = Bench.established();
  private final Store store = bench.store;
  private final History history = bench.current();

  HungSyncTest() throws IOException {}

  @ParameterizedTest
  @EnumSource
  void aWriterOpensDuringEachFsyncAndDropsTheUnfinishedCommand(Work work) throws IOException {
    store.dropSnapshot(history);
    reconnect();
    bench.append(history, 9, 50).append(ByteBuffer.allocate(70), false, Bench.SEGMENT_BYTES);
    var syncs = new AtomicInteger();
    bench.disk.beforeSync =
        () -> {
          syncs.incrementAndGet();
          var reconnecting = new FutureTask<>(this::reconnect);
          new Thread(reconnecting).start();
          assertThat(reconnecting).succeedsWithin(30, SECONDS);
        };

    switch (work) {
      case SYNC -> history.log().sync();
      case NOTES -> store.setNotes(Map.of("name", "value"));
      case INSTALL -> bench.install(history, history.log().lastOffset(), 50);
      case TRIM -> history.log().trim(100);
      case BEGIN -> store.begin("b", 0);
    }

    bench.disk.beforeSync = () -> {};
    assertThat(syncs).hasPositiveValue();
    assertThat(history.log().lastOffset()).isEqualTo(580 + 30L * syncs.get());
    bench.assertSpaceIsCounted();
    bench.reopen();
    bench.assertSound();
    assertThat(bench.damage).isEmpty();
  }

  private LogWriter reconnect() throws IOException {
    LogWriter writer = bench.append(history, 1, 30);
    writer.append(ByteBuffer.allocate(70), false, Bench.SEGMENT_BYTES);
    return writer;
  }

  @Test
  void noWriterOpensWhileTheLineageChanges() throws Exception {
    var idAtOpen =
        new FutureTask<>(
            () -> {
              store.openWriter(history);
              return history.lineage().id();
            });
    var opener = new Thread(idAtOpen);
    bench.disk.beforeSync =
        () -> {
          bench.disk.beforeSync = () -> {};
          opener.start();
          while (opener.isAlive() && opener.getState() != Thread.State.BLOCKED) {
            Thread.onSpinWait();
          }
        };

    store.continueAs(history, "b", history.log().lastOffset());

    assertThat(idAtOpen.get(30, SECONDS)).isEqualTo("b");
  }

  @Test
  void installSyncsOnlyTheManifestAfterTheWriterHasSynced() throws IOException {
    bench.append(history, 2, 50);
    try (SnapshotWriter writer = bench.writeSnapshot(history, 200, 50)) {
      writer.sync();
      assertThatThrownBy(() -> writer.write(new byte[1], 0, 1)).hasMessageContaining("is whole");
      bench.append(history, 2, 50);
      var syncs = new AtomicInteger();
      bench.disk.beforeSync = syncs::incrementAndGet;

      store.install(writer, 11, List.of());

      assertThat(syncs).as("two copies and their folder").hasValue(3);
    }
    assertThat(history.snapshot().offset()).isEqualTo(200);
  }

  @Test
  void installSyncsALogThatReachedTheSnapshotAfterTheWriterSynced() throws IOException {
    try (SnapshotWriter writer = bench.writeSnapshot(history, 200, 50)) {
      writer.sync();
      bench.append(history, 2, 50);
      store.install(writer, 11, List.of());
    }
    assertThat(history.log().syncedOffset()).isEqualTo(200);
  }
}
