package dev.psyncrelay.replication.history;

import static dev.psyncrelay.protocol.StoredHistory.flipBit;
import static dev.psyncrelay.protocol.StoredHistory.rdb;
import static dev.psyncrelay.protocol.StoredHistory.resp;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.protocol.StoredHistory;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class KeyCensusTest {
  private StoredHistory stored;

  @BeforeEach
  void open(@TempDir Path dir) throws IOException {
    stored = new StoredHistory(dir);
  }

  @AfterEach
  void close() throws IOException {
    stored.close();
  }

  /** The snapshot has a, b and c in database 0, and the stream starts in database 5. */
  @ParameterizedTest
  @CsvSource({
    "3, ping; REPLCONF GETACK *; PUBLISH x y; MULTI; EXEC; SCRIPT FLUSH; FUNCTION FLUSH",
    "4, SET a 1",
    "1, SELECT 0; del a b missing",
    "2, SELECT 0; DELEX a",
    "5, SELECT 0; MSETEX 3 a 1 x 1 y 1 PXAT 5",
    "5, EVAL script 2 x y argument",
    "4, MODULE.WRITE x value",
    "7, JSON.MSET w $ 1 x $ 2; TS.MADD y 1 1 z 1 1",
    "3, FT._CREATEIFNX index SCHEMA a TEXT; _FT.DICTADD words a",
    "4, SELECT 0; LMOVEM a x LEFT LEFT; BLESS SET a NO-EVICT",
    "1, SET x 1; SWAPDB 0 5; FLUSHDB",
    "1, FLUSHALL ASYNC; SET x 1",
    "3, SET; MSET; SELECT x; MODULE.WRITE",
  })
  void followsTheLog(long keys, String commands) throws IOException {
    stored.sync("id", rdb("REDIS0009", "a", "b", "c"), 3);
    stored.append(resp(commands.split("; ", -1)));
    assertThat(estimate()).isEqualTo(keys);
  }

  @Test
  void countsTheLogOfAHistoryWithNoSnapshot() throws IOException {
    stored.begin("id");
    assertThat(estimate()).isZero();
    stored.append(resp("MSET a 1 b 2"));
    assertThat(estimate()).isEqualTo(2);
  }

  @Test
  void countsWhatItCanOfAnUnknownVersion() throws IOException {
    stored.sync("id", rdb("REDIS0099", "a", "b", "c"), 0);
    stored.append(resp("SET x 1"));
    assertThat(estimate()).isEqualTo(4);
  }

  @Test
  void takesTheKnownCountForADamagedSnapshot() throws IOException {
    stored.sync("id", rdb("REDIS0009", "a", "b", "c"), 3);
    flipBit(stored.files(".rdb").get(0), 30);
    assertThat(KeyCensus.estimate(stored.history(), 3)).isEqualTo(3);
    stored.append(resp("FLUSHALL"));
    assertThat(KeyCensus.estimate(stored.history(), 3)).isZero();
  }

  @Test
  void countsAroundADamagedSegment() throws IOException {
    stored.sync("id", rdb("REDIS0009", "a", "b", "c"), 3);
    stored.append(resp("SET x 1"));
    stored.append(resp("SET y 1"));
    flipBit(stored.files(".log").get(0), 10);
    assertThat(estimate()).isEqualTo(4);
  }

  private long estimate() throws IOException {
    return KeyCensus.estimate(stored.history(), 0);
  }
}
