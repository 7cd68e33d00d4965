package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The program as an operator meets it. */
@AnyServer
class ProcessIT extends LabTest {
  private static final Path JAR = Lab.projectRoot().resolve("proxy/target/psync-relay.jar");

  @Test
  void theJarRunsAloneOutsideTheCheckout() throws IOException {
    Path copy = Files.copy(JAR, lab.newDir("elsewhere").resolve("relay.jar"));
    Path java = Path.of(System.getProperty("java.home"), "bin", "java");
    RedisServer master = lab.master();
    master.populate(100, 10);
    RelayProcess relay = lab.newRelay().withFlags("--replicaof", Peer.HOST, "" + master.port());

    relay.withLauncher(java.toString(), "-jar", copy.toString()).start();

    awaitSame(master, lab.leaf(relay));
    assertThat(relay.terminate()).isZero();
  }

  @Test
  void theJarHoldsNoServerAndNoTestLibrary() throws IOException {
    try (ZipFile jar = new ZipFile(JAR.toFile())) {
      assertThat(jar.stream().map(ZipEntry::getName))
          .anyMatch(name -> name.startsWith("dev/psyncrelay/"))
          .noneMatch(
              name -> name.matches(".*(redis-server|redis/embedded|testcontainers|junit).*"));
    }
  }

  @Test
  void helpAndVersionWorkFromAnyFolder() {
    Lab.Result help = lab.run(Lab.launcher(), "--help");
    assertThat(help.exitCode()).isZero();
    assertThat(help.out()).contains("replicaof", "check-config", "inspect");

    Lab.Result version = lab.run(Lab.launcher(), "--version");
    assertThat(version.exitCode()).isZero();
    assertThat(version.out()).containsPattern("psync-relay \\d+\\.\\d+\\.\\d+");
  }

  @ParameterizedTest
  @ValueSource(strings = {"port", "http-port"})
  void aTakenPortIsNamed(String directive) {
    RedisServer master = lab.master();
    RelayProcess relay = lab.newRelay("replicaof " + master.address());
    relay.configure(directive + " " + master.port());

    assertRefusesToStart(relay, Integer.toString(master.port()), "in use");
  }

  @Test
  void anUnusableFolderIsNamed() throws IOException {
    // Permissions would not stop root; a file in the path stops everybody.
    Path dir = Files.createFile(lab.dir().resolve("file")).resolve("data");
    RelayProcess relay = lab.newRelay("replicaof " + lab.master().address());
    relay.configure("dir \"" + dir + "\"");

    assertRefusesToStart(relay, dir.toString());
  }

  @Test
  void aSecondRelayOnTheSameFolderIsRefusedAndHarmsNothing() {
    RedisServer master = lab.master();
    RelayProcess first = lab.linkedRelay(master);
    RelayProcess second =
        lab.newRelay("replicaof " + master.address(), "dir \"" + first.dir() + "\"");

    assertRefusesToStart(second, first.dir().toString(), "another");

    master.call("INCR", "n");
    awaitSame(master, lab.leaf(first));
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  void filesArePrivateToTheUser() throws IOException {
    RedisServer master = lab.master();
    Path dir = lab.dir().resolve("made-by-the-relay");
    RelayProcess relay = lab.linkedRelay(master, "dir \"" + dir + "\"");
    master.call("INCR", "n");
    relay.awaitOffset(master.offset());
    assertThat(relay.terminate()).isZero();

    try (Stream<Path> walk = Files.walk(dir)) {
      List<Path> paths = walk.toList();
      assertThat(paths).anyMatch(path -> path.toString().endsWith(".rdb"));
      for (Path path : paths) {
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(path)))
            .as("permissions of %s", path)
            .endsWith("------");
      }
    }
  }

  private static void assertRefusesToStart(RelayProcess relay, String... words) {
    assertThat(relay.startAndAwaitExit()).isNotZero();
    assertThat(relay.log()).contains(words).doesNotContain("\tat ", "Exception");
  }
}
