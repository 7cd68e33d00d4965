package dev.psyncrelay.cli;

import static dev.psyncrelay.protocol.StoredHistory.rdb;
import static dev.psyncrelay.protocol.StoredHistory.resp;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.protocol.StoredHistory;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class InspectCommandTest {
  @TempDir Path dir;

  @Test
  void printsStableJsonAndNothingElse() throws IOException {
    ToolRun run = inspect(file(rdb("REDIS0009", "a\"\n")), "--json");

    assertThat(run.err()).isEmpty();
    assertThat(run.succeeded())
        .isEqualTo(
            """
            {"magic":"REDIS","version":9,"keys":1,"expires":0,"bytes":43,"checksummed":true,\
            "inspected":true,"warning":null,"aux":{"repl-stream-db":"5"},\
            "types":{"string":{"keys":1,"expires":0,"bytes":7}},\
            "databases":[{"index":0,"keys":1,"expires":0,"bytes":7,\
            "types":{"string":{"keys":1,"expires":0,"bytes":7}}}],\
            "biggest_keys":[{"database":0,"name":"a\\\\\\"\\\\x0a","name_bytes":3,"type":"string",\
            "bytes":7}]}
            """);
  }

  @Test
  void printsTablesWithNoControlCharacters() throws IOException {
    assertThat(inspect(file(rdb("VALKEY080", "a", "\033[2J"))).succeeded())
        .containsPattern("keys +2\n")
        .containsPattern("0 +string +2 +0 +13 B\n")
        .contains("VALKEY", "\"\\x1b[2J\"");
  }

  @Test
  void anUnknownVersionIsAWarningWithNoCounts() throws IOException {
    ToolRun run = inspect("--json", file(rdb("REDIS0099", "a")));
    assertThat(run.succeeded()).contains("\"version\":99,\"keys\":null,\"expires\":null");
    assertThat(run.err()).contains("warning: unknown RDB version");
  }

  @Test
  void damageFailsWithItsPosition() throws IOException {
    ToolRun run = inspect(file(Arrays.copyOf(rdb("REDIS0009", "a"), 30)), "--json");
    run.assertFailed(1, "dump.rdb", "at byte 30", "truncated");
    assertThat(run.out()).isEmpty();
  }

  @Test
  void brokenRecordsFailEvenUnderARightChecksum() throws IOException {
    inspect(file(rdb("REDIS0009\0\u0080\177\0\0\0")))
        .assertFailed(1, "malformed", "at byte 10", "exceeds the rest of the file");
  }

  @Test
  void readsAnAofsPreambleAlsoInsideGzipOfSeveralMembers() throws IOException {
    byte[] rdb = rdb("REDIS0009", "a");
    byte[] commands = resp("INCR n").getBytes(UTF_8);

    assertThat(inspect(file(rdb, commands)).succeeded())
        .containsPattern("format +AOF; .* 21 B of commands are not read")
        .containsPattern("keys +1\n");
    assertThat(inspect(file(gzip(rdb))).succeeded()).containsPattern("compression +gzip");
    assertThat(inspect(file(gzip(rdb), gzip(commands)), "--json").succeeded())
        .contains("\"keys\":1,", "\"compression\":\"gzip\",\"aof_command_bytes\":21,");
  }

  @Test
  void damageInsideGzipIsStillDamage() throws IOException {
    byte[] rdb = rdb("REDIS0009", "a");
    byte[] packed = gzip(rdb);
    inspect(file(Arrays.copyOf(packed, packed.length - 1))).assertFailed(1, "gzip", "truncated");
    packed[packed.length - 5] ^= 1;
    inspect(file(packed)).assertFailed(1, "damaged gzip data");
    inspect(file(gzip(Arrays.copyOf(rdb, 30)))).assertFailed(1, "damaged RDB", "truncated");
  }

  @ParameterizedTest
  @CsvSource({
    "28b52ffd00, zstd -dc",
    "04224d1800, lz4 -dc",
    "425a683931, bzip2 -dc",
    "fd377a585a00, xz -dc",
    "504b03040a, a zip archive",
    "53616c7465645f5f, encrypted",
    "2a320d0a24360d0a, a plain AOF",
    "66696c6520612e726462207365712031, the manifest of an AOF",
    "3c68746d6c3e, not an RDB file",
    "'', empty"
  })
  void namesAnyOtherFormatAndDoesNotCallItDamaged(String hex, String name) throws IOException {
    byte[] bytes = HexFormat.of().parseHex(hex);
    for (byte[] contents : List.of(bytes, gzip(bytes))) {
      ToolRun run = inspect(file(contents));
      run.assertFailed(1, name);
      assertThat(run.err()).doesNotContain("damaged");
    }
  }

  @Test
  void pointsFromTheFilesOfARelayOrAnAofToWhatCanBeRead() throws IOException {
    try (var stored = new StoredHistory(dir.resolve("data"))) {
      stored.sync("first", rdb("REDIS0009", "a"), 1);
      stored.append(resp("INCR n"));
      Path log = stored.files(".log").get(0);
      Files.write(Path.of(log.toString().replaceFirst("log$", "marks")), new byte[] {1});
      for (String suffix : List.of("manifest", "bounds", ".log", ".idx", ".sums", ".marks")) {
        inspect(stored.files(suffix).get(0)).assertFailed(1, "verify --dir");
      }
      inspect(stored.files(".rdb").get(0)).succeeded();
    }
    Path base = Files.createFile(dir.resolve("appendonly.aof.1.base.rdb"));
    inspect(dir).assertFailed(2, "name its base file, " + base);
  }

  @Test
  void aWrongCommandLineSaysWhatIsWrong() {
    inspect().assertFailed(2, "name the RDB file", "Usage: psync-relay inspect");
    inspect("a.rdb", "b.rdb").assertFailed(2, "unexpected argument b.rdb");
    inspect("a.rdb", "--jsn").assertFailed(2, "unknown option --jsn");
    inspect(dir).assertFailed(2, "is a folder");
    inspect(dir.resolve("none.rdb")).assertFailed(1, "none.rdb does not exist");
    assertThat(inspect("--help").succeeded()).contains("--json");
  }

  @Test
  void theBarRedrawsSparinglyAndWipesItself() {
    var screen = new ByteArrayOutputStream();
    AtomicLong nanos = new AtomicLong();
    try (var bar = new ProgressBar(new PrintStream(screen, true, UTF_8), true, nanos::get)) {
      bar.show(1, 2048);
      nanos.set(200_000_000);
      bar.show(1024, 2048);
      bar.show(2000, 2048);
    }
    assertThat(screen.toString(UTF_8))
        .isEqualTo("\r\033[K[###############---------------] 50% of 2.0 KiB\r\033[K");
  }

  private Path file(byte[]... parts) throws IOException {
    var joined = new ByteArrayOutputStream();
    Stream.of(parts).forEach(joined::writeBytes);
    return Files.write(dir.resolve("dump.rdb"), joined.toByteArray());
  }

  private static byte[] gzip(byte[] bytes) throws IOException {
    var packed = new ByteArrayOutputStream();
    try (var out = new GZIPOutputStream(packed)) {
      out.write(bytes);
    }
    return packed.toByteArray();
  }

  private static ToolRun inspect(Object... args) {
    return ToolRun.of(InspectCommand::run, args);
  }
}
