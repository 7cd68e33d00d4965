package dev.psyncrelay.replication.history;

import static dev.psyncrelay.protocol.StoredHistory.resp;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.protocol.StoredHistory;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CutOffWritesTest {
  @ParameterizedTest
  @CsvSource({
    "true, true, PING; SELECT 0; FLUSHALL",
    "true, true, PUBLISH __sentinel__:hello x; FLUSHALL",
    "true, true, MULTI; PUBLISH news x; EXEC; FLUSHALL",
    "true, true, MULTI; SET a 1; FLUSHALL; EXEC",
    "true, false, MULTI; SET a 1; EXEC; FLUSHALL",
    "true, false, SET a 1; FLUSHALL",
    "false, false, SET a 1; EXEC"
  })
  void findsTheFirstWrite(boolean atBoundary, boolean flushes, String commands, @TempDir Path dir)
      throws IOException {
    try (var stored = new StoredHistory(dir)) {
      stored.begin("id");
      long kept = stored.append(resp("SET kept 1"));
      stored.append(resp(commands.split("; ", -1)));
      assertThat(CutOffWrites.read(stored.history().log(), kept))
          .isEqualTo(new CutOffWrites(atBoundary, flushes));
    }
  }
}
