package dev.psyncrelay.cli;

import static dev.psyncrelay.protocol.StoredHistory.flipBit;
import static dev.psyncrelay.protocol.StoredHistory.rdb;
import static dev.psyncrelay.protocol.StoredHistory.resp;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.store.ClockedStore;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogWriter;
import dev.psyncrelay.store.SnapshotWriter;
import dev.psyncrelay.store.Store;
import dev.psyncrelay.tools.AofExport;
import dev.psyncrelay.tools.FolderSource;
import dev.psyncrelay.tools.ProgressListener;
import dev.psyncrelay.tools.Until;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Where export starts and stops when there are restore points, or the clock was wrong. */
class RestoreWindowTest {
  private static final Instant START = Instant.parse("2024-01-01T00:00:00Z");
  private static final String INCR = resp("INCR n");

  /** As a server starts an RDB: its time (START + 5 s), the stream's database, and SELECTDB 0. */
  private static final String HEADER =
      "REDIS0009\u00fa\005ctime\0121704067205\u00fa\016repl-stream-db\0015\u00fe\0";

  @TempDir Path dir;
  @TempDir Path outDir;
  private Instant now = START;
  private Store store;
  private History history;
  private LogWriter writer;

  @BeforeEach
  void sync() throws IOException {
    store = ClockedStore.open(dir, () -> now);
    store.keepRestorePoints(1_000_000);
    history = store.begin("id", 0);
    writer = store.openWriter(history);
    refresh("first");
  }

  @AfterEach
  void close() throws IOException {
    store.close();
  }

  @Test
  void aFlushCanBeUndoneAfterARefresh() throws IOException {
    long before = append(10, INCR);
    append(20, resp("FLUSHDB"));
    refresh("second");
    long next = append(30, INCR);
    append(40, INCR);

    assertThat(export().succeeded()).contains("--until-offset " + before + "   FLUSHDB of db 5");
    assertThat(written()).isEqualTo(startOf("second") + INCR + INCR);
    assertThat(exported("--until-offset", before)).isEqualTo(startOf("first") + INCR);
    assertThat(exported("--until-time", second(15))).isEqualTo(startOf("first") + INCR);
    assertThat(exported("--until-offset", next)).isEqualTo(startOf("second") + INCR);
  }

  @ParameterizedTest
  @CsvSource({"10", "3000000"})
  void aDamagedSnapshotGivesWayToARestorePoint(int damagedByte) throws IOException {
    append(10, INCR);
    // Longer than what is checked when a snapshot is opened.
    install(rdb(HEADER, Stream.generate(() -> "key").limit(500_000).toArray(String[]::new)));
    append(20, INCR);
    flipBit(history.snapshot().file(), damagedByte);

    assertThat(export().err()).contains("warning", "fails its checksum");
    assertThat(written()).isEqualTo(startOf("first") + INCR + INCR);
  }

  @Test
  void damageBeforeTheSnapshotSpoilsNoExportAfterIt() throws IOException {
    long early = append(10, INCR);
    // Keeps the damage out of the tail, which is checked on opening.
    append(20, resp("SET big " + "x".repeat(2 << 20)));
    refresh("second");
    append(30, INCR);
    append(40, INCR);
    flipBit(history.snapshot().file().resolveSibling("%020d.log".formatted(1)), 10);

    assertThat(exported()).isEqualTo(startOf("second") + INCR + INCR);
    assertThat(exported("--until-time", second(35))).isEqualTo(startOf("second") + INCR);
    export("--until-offset", early).assertFailed(1, "fails its checksum");
  }

  @Test
  void anExportOutlivesTheDeletionOfItsSnapshot() throws IOException {
    long end = append(10, INCR);
    refresh("second");
    Path point = history.restorePoints().get(0).file();
    ProgressListener dropThePoint =
        (doneBytes, totalBytes) -> {
          try {
            store.dropOldestRestorePoint();
            store.tidy();
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        };
    AofExport.toFile(
        new FolderSource(dir, false, damage -> {}),
        new Until.Offset(end - 1),
        out(),
        Settings.of(),
        dropThePoint,
        warning -> {});

    assertThat(point).doesNotExist();
    assertThat(written()).isEqualTo(startOf("first"));
  }

  @Test
  void verifyListsAndChecksTheRestorePoints() throws IOException {
    append(10, INCR);
    refresh("second");
    Path point = history.restorePoints().get(0).file();
    assertThat(ToolRun.of(VerifyCommand::run, "--dir", dir).succeeded())
        .containsSubsequence("snapshot  " + history.snapshot().file(), "older     " + point);

    flipBit(point, 10);
    ToolRun run = ToolRun.of(VerifyCommand::run, "--dir", dir);
    run.assertFailed(1, "is damaged");
    assertThat(run.out()).containsOnlyOnce("DAMAGE: " + point);
  }

  @ParameterizedTest
  @CsvSource({
    "10 20 30 40, 25, 2, ''",
    "10 3615 20 30 40, 35, 4, clock went back",
    "10 -3585 20 30 40, 35, 4, clock went back",
    "10 20 3625 30, 15, 1, clock went back",
    "10 20 -3575 30, 15, 1, clock went back",
    "10 500 510, 100, 1, the link was down or the clock jumped"
  })
  void stopsAtTheRightWriteIfTheTimesShowWhichItIs(
      String arrivals, int wanted, int writes, String warning) throws IOException {
    appendAt(arrivals);
    ToolRun run = export("--until-time", second(wanted));

    assertThat(run.err()).contains(warning).hasLineCount(warning.isEmpty() ? 0 : 1);
    assertThat(written()).isEqualTo(startOf("first") + INCR.repeat(writes));
  }

  @ParameterizedTest
  @CsvSource({"10 3620 3630 40, 25", "10 -3580 -3570 40, 25", "10 45 20 30 40, 35"})
  void offersOffsetsIfTheTimesDoNotShowIt(String arrivals, int wanted) throws IOException {
    appendAt(arrivals);

    export("--until-time", second(wanted))
        .assertFailed(1, "clock was wrong", "--until-offset " + INCR.length());
    assertThat(outDir).isEmptyDirectory();
  }

  @Test
  void aClockThatIsStillAheadAtTheEndOfTheLogCutsNothingShort() throws IOException {
    append(10, INCR);
    now = Instant.now().plusSeconds(3600);
    assertThat(writer.append(ByteBuffer.wrap(INCR.getBytes(ISO_8859_1)), true, 1)).isTrue();

    export("--until-time", second(15)).assertFailed(1, "clock was wrong");
  }

  @Test
  void aSnapshotThatItsServerMadeAfterTheWantedTimeIsNotPassedOffAsOlder() throws IOException {
    append(10, INCR);

    export("--until-time", second(2)).assertFailed(1, "by its server's", "--until-offset 0");
    assertThat(exported("--until-time", second(6))).isEqualTo(startOf("first"));
  }

  private static Instant second(long sinceStart) {
    return START.plusSeconds(sinceStart);
  }

  private void appendAt(String seconds) throws IOException {
    for (String each : seconds.split(" ", -1)) {
      append(Long.parseLong(each), INCR);
    }
  }

  /** Each append gets a segment of its own. Returns its last offset. */
  private long append(long atSecond, String stream) throws IOException {
    now = second(atSecond);
    assertThat(writer.append(ByteBuffer.wrap(stream.getBytes(ISO_8859_1)), true, 1)).isTrue();
    history.log().sync();
    return history.log().lastOffset();
  }

  private void refresh(String key) throws IOException {
    install(rdb(HEADER, key));
  }

  private void install(byte[] rdb) throws IOException {
    long offset = history.log().lastOffset();
    try (SnapshotWriter snapshot = store.beginSnapshot(history, "id", offset, rdb.length)) {
      assertThat(snapshot.write(rdb, 0, rdb.length)).isTrue();
      store.install(snapshot, 9, null);
    }
    store.tidy();
    history.log().trim(0);
  }

  private static String startOf(String key) {
    return new String(rdb(HEADER, key), ISO_8859_1) + resp("SELECT 5");
  }

  private Path out() {
    return outDir.resolve("out.aof");
  }

  private ToolRun export(Object... more) {
    Stream<Object> args = Stream.concat(Stream.of("--dir", dir, "--out", out()), Stream.of(more));
    return ToolRun.of(ExportCommand::run, args.toArray());
  }

  private String exported(Object... more) throws IOException {
    export(more).succeeded();
    return written();
  }

  /** Takes the file away, so that the next export can have its name. */
  private String written() throws IOException {
    String text = Files.readString(out(), ISO_8859_1);
    Files.delete(out());
    return text;
  }
}
