package dev.psyncrelay.config;

import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.psyncrelay.server.access.Users;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.provider.MethodSource;

/** Replays its inputs in a normal build, and looks for new ones with JAZZER_FUZZ=1. */
class ConfigFuzzTest {
  @TempDir static Path dir;

  static Stream<byte[]> seeds() {
    return Stream.of(
            String.join("\n", Settings.of().describe()),
            "replicaof [::1] 6379\r\n# note\r\nmasterauth \"a\\x41\\n\"",
            "sentinel-monitor 'm n' a 1 b 2\nsnapshot-source a 1\nack-policy leaves 2",
            "slave-output-buffer-throttling 1mb 1GB 100k 50\nmax-disk 1g",
            "tls-ciphers A:B\ntls-protocols \"TLSv1.2 tlsv1.3\"",
            "user a on >p ~* &* +@all -config|set")
        .flatMap(
            text -> Stream.of(StandardCharsets.UTF_8, StandardCharsets.UTF_16).map(text::getBytes));
  }

  /**
   * Any input is refused in one clean line, or gives settings that read back from their own text.
   */
  @MethodSource("seeds")
  @FuzzTest(maxDuration = "30s")
  void readsOrRefuses(byte[] input) throws IOException {
    Settings settings;
    try {
      List<String> lines = TextFile.read(Files.write(dir.resolve("fuzz.conf"), input)).lines();
      if (lines.stream().anyMatch(ConfigFuzzTest::opensAFile)) {
        return;
      }
      settings = Settings.of(lines.toArray(String[]::new));
      Users.of(settings);
    } catch (ConfigException e) {
      assertThat(e.getMessage()).doesNotContainPattern("\\p{Cntrl}");
      return;
    }
    List<String> description = settings.describe();
    assertThat(Settings.of(description.toArray(String[]::new)).describe()).isEqualTo(description);
  }

  /** The fuzzer must not choose files to read. */
  private static boolean opensAFile(String line) {
    String stripped = line.strip();
    if (stripped.isEmpty() || stripped.startsWith("#")) {
      return false;
    }
    String name = Scalars.lowerCase(Words.split(stripped).get(0));
    return name.equals("include") || name.matches("aclfile|.*(auth|pass)-file");
  }
}
