package dev.psyncrelay.replication.history;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DiskStateTest {
  @Test
  void anErrorIsRecentForFiveMinutesAndCountedForever(@TempDir Path dir) throws IOException {
    try (Store store = Store.open(dir, damage -> {})) {
      var nanos = new AtomicLong();
      Clock clock =
          new Clock() {
            @Override
            public long nanos() {
              return nanos.get();
            }

            @Override
            public long millis() {
              return 0;
            }
          };
      var disk =
          new DiskState(
              new LiveSettings(Settings.of()), store.space(), VolumeGauge.of(dir), clock, () -> {});
      assertThat(disk.failedLately()).isFalse();

      disk.onError();
      nanos.set(Duration.ofMinutes(5).toNanos() - 1);
      assertThat(disk.failedLately()).isTrue();
      nanos.incrementAndGet();
      assertThat(disk.failedLately()).isFalse();
      assertThat(disk.errors()).isEqualTo(1);
    }
  }

  @Test
  void aFailedAppendMeansAFullDiskOnlyWhileThereIsNoRoom(@TempDir Path dir) throws IOException {
    try (Store store = Store.open(dir, damage -> {})) {
      var free = new AtomicLong(1000);
      var disk =
          new DiskState(
              new LiveSettings(Settings.of()),
              store.space(),
              () -> new VolumeGauge.Reading(1L << 30, free.get()),
              Clock.SYSTEM,
              () -> {});
      disk.onAppend(DiskState.Append.FAILED);
      assertThat(disk.isFull()).isTrue();
      free.set(1L << 29);
      disk.measure();
      assertThat(disk.isFull()).isFalse();
    }
  }
}
