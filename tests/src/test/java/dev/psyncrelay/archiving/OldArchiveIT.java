package dev.psyncrelay.archiving;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assumptions.assumeThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.ServerBuild;
import java.io.IOException;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Properties;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The stored archive of format 1 has two snapshots, a failover and a branch that was cut off. */
@AnyServer
class OldArchiveIT extends ArchiveTest {
  private static final Path FIXTURE =
      Lab.projectRoot().resolve("archive/src/test/archives/format-1");

  private final Path folder = lab.newDir("archive");
  private final Properties expected = new Properties();

  @BeforeEach
  void copyTheFixture() throws IOException {
    Path stored = FIXTURE.resolve("archive");
    try (Stream<Path> paths = Files.walk(stored);
        Reader in = Files.newBufferedReader(FIXTURE.resolve("expected.properties"))) {
      for (Path path : paths.skip(1).toList()) {
        Files.copy(path, folder.resolve(stored.relativize(path)));
      }
      expected.load(in);
    }
  }

  @Override
  Lab.Result tool(String name, Object... options) {
    return lab.run(command(name, List.of("--archive", "file://" + folder), options));
  }

  @Test
  void itVerifiesAndGivesTheLatestData() {
    assertThat(tool("verify").out()).contains("No damage found.");
    assertThat(restored()).isEqualTo(expected.get("last.digest"));
  }

  @Test
  void aTimeChoosesTheBranchThatTheMasterThenHad() {
    // The tools refuse a time in the future.
    assumeThat(Instant.now()).isAfter(Instant.parse(expected.getProperty("last.time")));
    for (String moment : List.of("cut", "promoted")) {
      assertThat(restored("--until-time", expected.get(moment + ".time")))
          .as(moment)
          .isEqualTo(expected.get(moment + ".digest"));
    }
  }

  @Test
  void aDamagedSnapshotIsNamedAndAnOlderOneIsUsed() throws IOException {
    Path part;
    try (Stream<Path> paths = Files.walk(folder.resolve("v1/snapshots"))) {
      part =
          paths
              .filter(path -> path.toString().endsWith(".zst"))
              .max(Comparator.naturalOrder())
              .orElseThrow();
    }
    byte[] bytes = Files.readAllBytes(part);
    bytes[bytes.length / 2] ^= 1;
    Files.write(part, bytes);
    RedisServer server = lab.newServer("restored", ServerBuild.forLeaves());

    Lab.Result export = tool("export", "--out", server.dir().resolve("appendonly.aof"));

    assertThat(export.output()).contains(part.getFileName() + " is damaged", "an older snapshot");
    assertThat(export.exitCode()).isZero();
    assertThat(load(server)).isEqualTo(expected.get("last.digest"));
  }
}
