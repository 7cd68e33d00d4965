package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SharedCheckTest {
  private static final int RDB_BYTES = (int) CheckedAhead.STEP_BYTES;

  @Test
  void aCheckThatItsCursorHasOvertakenDoesNotFail(@TempDir Path dir) throws IOException {
    try (Store store = Store.open(dir, damage -> {})) {
      History history = store.begin("id", 0);
      try (SnapshotWriter writer = store.beginSnapshot(history, "id", 0, RDB_BYTES)) {
        writer.write(new byte[RDB_BYTES], 0, RDB_BYTES);
        store.install(writer, 9, List.of());
      }
      for (int round = 0; round < 100; round++) {
        assertThat(overtakenCheck(history.snapshot())).succeedsWithin(Duration.ofMinutes(1));
      }
    }
  }

  /** The cursor's own check opens its files, and another's lets it take the bytes at once. */
  private static FutureTask<Boolean> overtakenCheck(Snapshot snapshot) throws IOException {
    try (SnapshotCursor cursor = snapshot.openCursor();
        SnapshotCursor other = snapshot.openCursor()) {
      var check =
          new FutureTask<>(
              () -> {
                cursor.check();
                return true;
              });
      new Thread(check).start();
      other.check();
      while (!cursor.finished() && !check.isDone()) {
        cursor.next(RDB_BYTES);
      }
      return check;
    }
  }
}
