package dev.psyncrelay.replication.history;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.index.LogIndex;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.SnapshotWriter;
import dev.psyncrelay.store.Store;
import io.micrometer.core.instrument.Timer;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HistorySwitchTest {
  /** As when RELAY ACCEPT comes between a PSYNC and its +CONTINUE. */
  @Test
  void aHistoryThatWasJustReplacedIsNotResumed(@TempDir Path dir) throws IOException {
    try (Store store = Store.open(dir, damage -> {})) {
      History old = established(store, "old");
      History accepted = established(store, "new");
      assertThat(store.promote(accepted)).isTrue();

      Lane atOnce =
          new Lane() {
            @Override
            public void execute(Runnable task) {
              task.run();
            }

            @Override
            public Timer after(Duration delay, Runnable task) {
              return () -> {};
            }
          };
      var owner = new Owner(atOnce, Clock.SYSTEM);
      var settings = new LiveSettings(Settings.of());
      var disk =
          new DiskState(settings, store.space(), VolumeGauge.of(dir), Clock.SYSTEM, () -> {});
      var events = new Events(Clock.SYSTEM);
      var index = new LogIndex(atOnce, settings, events, () -> {});
      var keeper = new StoreKeeper(owner, store, disk, index, atOnce, atOnce, events);
      var histories =
          new HistorySwitch(
              owner,
              keeper,
              atOnce,
              settings,
              new SyncCounts(),
              reason -> CompletableFuture.completedFuture(true),
              events);
      Epoch epoch = owner.epoch(failure -> {});

      assertThatThrownBy(() -> histories.resume(epoch, old, 0, old.lineage()).join())
          .hasMessageContaining("has just been replaced");
      histories.resume(epoch, accepted, 0, accepted.lineage()).join();
      assertThat(store.histories().all()).containsExactly(accepted, old);
    }
  }

  private static History established(Store store, String id) throws IOException {
    History history = store.begin(id, 0);
    try (SnapshotWriter writer = store.beginSnapshot(history, id, 0, 100)) {
      assertThat(writer.write(new byte[100], 0, 100)).isTrue();
      store.install(writer, 9, List.of());
    }
    return history;
  }
}
