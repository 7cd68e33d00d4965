package dev.psyncrelay.cli;

import static dev.psyncrelay.protocol.StoredHistory.SNAPSHOT_OFFSET;
import static dev.psyncrelay.protocol.StoredHistory.flipBit;
import static dev.psyncrelay.protocol.StoredHistory.rdb;
import static dev.psyncrelay.protocol.StoredHistory.resp;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.protocol.StoredHistory;
import dev.psyncrelay.tools.AofExport;
import dev.psyncrelay.tools.FolderSource;
import dev.psyncrelay.tools.ProgressListener;
import dev.psyncrelay.tools.Until;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ExportCommandTest {
  private static final byte[] RDB = rdb("REDIS0009", "a");
  private static final String START = new String(RDB, ISO_8859_1) + resp("SELECT 5");
  private static final String INCR = resp("INCR n");

  @TempDir Path dir;
  @TempDir Path outDir;
  private Path out;
  private StoredHistory stored;

  @BeforeEach
  void open() throws IOException {
    out = outDir.resolve("out.aof");
    stored = new StoredHistory(dir);
    stored.sync("first", RDB, 1);
  }

  @AfterEach
  void close() throws IOException {
    stored.close();
  }

  @Test
  void writesSnapshotSelectAndLogToAPrivateFile() throws IOException {
    stored.append(INCR + "\n");
    stored.append("\n" + INCR);
    export().succeeded();

    assertThat(Files.readString(out, ISO_8859_1)).isEqualTo(START + INCR + INCR);
    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(out)))
        .isEqualTo("rw-------");
    assertThat(outDir.toFile().list()).containsExactly("out.aof");
  }

  @Test
  void everyOffsetRoundsDownToAWholeCommandOrTransaction() throws IOException {
    String transaction = resp("MULTI", "INCR a", "EXEC");
    long last = stored.append(INCR + transaction);
    for (long offset = SNAPSHOT_OFFSET; offset <= last; offset++) {
      String first = offset >= SNAPSHOT_OFFSET + INCR.length() ? INCR : "";
      assertThat(exported("--until-offset", offset))
          .isEqualTo(START + first + (offset == last ? transaction : ""));
    }
  }

  @Test
  void stopsAtWhatHadArrivedByATime() throws IOException {
    long beforeAny = tick();
    stored.append(INCR);
    long between = tick();
    stored.append(resp("FLUSHALL"));

    assertThat(exported("--until-time", beforeAny)).isEqualTo(START);
    assertThat(exported("--until-time", Instant.ofEpochMilli(between))).isEqualTo(START + INCR);
    assertThat(exported("--until-time", tick())).isEqualTo(START + INCR + resp("FLUSHALL"));
  }

  @Test
  void listsTheOffsetBeforeEachFlushAndItsTransaction() throws IOException {
    long first = stored.append(INCR);
    long second = stored.append(resp("flushdb"));
    stored.append(resp("MULTI", "INCR n", "FLUSHALL", "EXEC", "SET k FLUSHALL"));

    assertThat(export().succeeded().lines().filter(line -> line.contains("--until-offset")))
        .satisfiesExactly(
            line -> assertThat(line).contains(first + "   FLUSHDB of db 5 at 2"),
            line -> assertThat(line).contains(second + "   FLUSHALL at 2"));
  }

  @Test
  void exportsThePreviousHistoryOnRequest() throws IOException {
    stored.append(INCR);
    export("--previous").assertFailed(1, "no previous history");
    stored.sync("second", rdb("REDIS0009"), 0);
    assertThat(exported("--previous")).isEqualTo(START + INCR);
    assertThat(exported()).doesNotContain(INCR);
  }

  @ParameterizedTest
  @CsvSource({
    "--until-offset,999",
    "--until-offset,1022",
    "--until-time,1",
    "--until-time,99999999999"
  })
  void aPointOutsideTheWindowGetsTheWindow(String option, String point) throws IOException {
    stored.append(INCR);
    export(option, point)
        .assertFailed(1, "outside the window", "from offset 1000 (2", "to offset 1021 (2");
    assertThat(outDir).isEmptyDirectory();
  }

  @Test
  void overwritesNothing() throws IOException {
    Files.writeString(out, "precious");
    export().assertFailed(1, "exists and is never overwritten");
    Files.delete(out);

    assertThatThrownBy(() -> exportWhile(() -> Files.writeString(out, "precious")))
        .hasMessageContaining("exists and is never overwritten");
    assertThat(out).hasContent("precious");
    assertThat(outDir.toFile().list()).containsExactly("out.aof");
  }

  @Test
  void aRewindDuringTheExportFailsIt() throws IOException {
    long branch = stored.append(INCR);
    stored.append(INCR);

    assertThatThrownBy(
            () ->
                exportWhile(
                    () -> {
                      stored.rewind(branch, "promoted");
                      stored.append(resp("DECR n"));
                    }))
        .hasMessageContaining("rewound");
    assertThat(outDir).isEmptyDirectory();
  }

  @Test
  void damageLeavesNoFileButThePartBeforeItCanBeExported() throws IOException {
    long good = stored.append(INCR);
    stored.append(INCR);
    // Keeps the damage out of the tail, which is checked on opening.
    stored.append(resp("SET big " + "x".repeat(2 << 20)));
    flipBit(stored.files(".log").get(1), 10);

    export().assertFailed(1, "fails its checksum");
    assertThat(outDir).isEmptyDirectory();
    assertThat(exported("--until-offset", good)).isEqualTo(START + INCR);

    flipBit(stored.files(".rdb").get(0), 10);
    export("--until-offset", good).assertFailed(1, ".rdb fails its checksum");
    assertThat(outDir).isEmptyDirectory();
  }

  @Test
  void damageAtTheEndOfTheLogIsNotPassedOverAsItsEnd() throws IOException {
    long good = stored.append(INCR);
    stored.append(INCR);
    flipBit(stored.files(".log").get(1), 10);

    export().assertFailed(1, "fails its checksum", "--until-offset " + good);
    export("--until-time", tick()).assertFailed(1, "--until-offset " + good);
    assertThat(exported("--until-offset", good)).isEqualTo(START + INCR);
  }

  @Test
  void aLogThatIsGoneIsNotPassedOverAsEmpty() throws IOException {
    stored.append(INCR);
    for (String suffix : new String[] {".log", ".idx"}) {
      for (Path file : stored.files(suffix)) {
        Files.delete(file);
      }
    }
    export().assertFailed(1, "has lost all its segments");
  }

  @Test
  void aGapLeavesOnlyTheSnapshot() throws IOException {
    stored.append(INCR);
    stored.append(INCR);
    Files.delete(stored.files(".log").get(0));

    export().assertFailed(1, "--until-offset 1000 exports the snapshot alone");
    assertThat(exported("--until-offset", SNAPSHOT_OFFSET)).isEqualTo(START);
  }

  @Test
  void aWrongCommandLineSaysWhatIsWrong() {
    export("--until-offset", "1", "--until-time", "1").assertFailed(2, "not both");
    export("--until-offset=-5").assertFailed(2, "takes a replication offset");
    export("--until-time", "yesterday").assertFailed(2, "takes a time like");
    export("--until-time", "--previous").assertFailed(2, "--until-time needs a value");
    export("--dir", "other").assertFailed(2, "--dir is given twice");
    out = outDir.resolve("missing/out.aof");
    export().assertFailed(1, "missing does not exist");
  }

  @Test
  void namesTheCommandsThatItCannotVouchFor() throws IOException {
    long first = stored.append(resp("HSETEX h PXAT 5 FIELDS 1 f v", "PUBLISH c m", "FLUSHDB"));
    assertThat(export().err()).isEmpty();
    Files.delete(out);

    stored.append(resp("MULTI", "HSETEX h FXX PXAT 9 FIELDS 1 f v", "EXEC"));
    stored.append(resp("HPERSIST h FIELDS 1 f", "hpersist h FIELDS 1 g", "JSON.SET\033 k $ 1"));
    ToolRun run = export();

    run.succeeded();
    assertThat(run.err().lines())
        .satisfiesExactly(
            line ->
                assertThat(line).contains("HSETEX (1 in the file, the first after offset " + first),
            line -> assertThat(line).contains("HPERSIST (2 in", "depends on when"),
            line -> assertThat(line).contains("JSON.SET", "does not know").doesNotContain("\033"));
  }

  @Test
  void warnsOfRelativeTtlsAndFollowsTheOperatorsRules() throws IOException {
    stored.append(resp("SET k v EX 5", "MY.ADD k", "MY.STAMP k", "JSON.SET k $ 1"));

    export("--replay-command", "my.add").assertFailed(2, "--replay-command: expected NAME safe");
    assertThat(export("--replay-command", "my.add safe my.stamp wrong").err().lines())
        .satisfiesExactly(
            line -> assertThat(line).contains("SET (1 in", "depends on when"),
            line -> assertThat(line).contains("MY.STAMP (1 in", "depends on when"));
  }

  @Test
  void theListOfUnknownCommandsIsBoundedAndHidesNoKnownOne() throws IOException {
    String[] unknown = IntStream.range(0, 100).mapToObj(i -> "M.C" + i).toArray(String[]::new);
    stored.append(resp(unknown) + resp("HPERSIST h FIELDS 1 f"));

    assertThat(export().err()).hasLineCount(34).contains("other commands (68 in", "HPERSIST");
  }

  @Test
  void damageInOneManifestOrAnotherHistoryIsOnlyAWarning() throws IOException {
    stored.append(INCR);
    stored.sync("second", RDB, 1);
    stored.append(INCR);
    flipBit(stored.files(".log").get(0), 10);
    flipBit(dir.resolve("manifest"), 30);

    assertThat(export().err()).contains("manifest fails its checksum", "history-1");
    assertThat(Files.readString(out, ISO_8859_1)).isEqualTo(START + INCR);
  }

  private interface Interference {
    void run() throws IOException;
  }

  private void exportWhile(Interference interference) throws IOException {
    ProgressListener afterTheSnapshot =
        (doneBytes, totalBytes) -> {
          try {
            if (doneBytes == RDB.length) {
              interference.run();
            }
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        };
    AofExport.toFile(
        new FolderSource(dir, false, damage -> {}),
        new Until.End(),
        out,
        Settings.of(),
        afterTheSnapshot,
        damage -> {});
  }

  /** A time at or after all that came before the call, and before all that follows. */
  private static long tick() {
    long now = System.currentTimeMillis();
    await().until(() -> System.currentTimeMillis() > now);
    return now;
  }

  private ToolRun export(Object... more) {
    Object[] args = Stream.concat(Stream.of("--dir", dir, "--out", out), Stream.of(more)).toArray();
    return ToolRun.of(ExportCommand::run, args);
  }

  private String exported(Object... more) throws IOException {
    export(more).succeeded();
    String text = Files.readString(out, ISO_8859_1);
    Files.delete(out);
    return text;
  }
}
