package dev.psyncrelay.deploy;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/** What {@code mvn package} makes, unpacked outside the checkout. */
@AnyServer
@EnabledIfSystemProperty(
    named = "lab.packagedVersion",
    matches = ".+",
    disabledReason = "-Dquick makes no packages")
class PackageIT extends LabTest {
  private static final Path PACKAGES = Lab.projectRoot().resolve("packaging/target");
  private static final String VERSION = System.getProperty("lab.packagedVersion");
  private static final String NAME = "psync-relay-" + VERSION;

  @Test
  void theArchiveRelaysAndHasItsLicences() throws IOException {
    Path root = untar(PACKAGES.resolve(NAME + ".tar.gz")).resolve(NAME);
    assertRelays(root, root.resolve("relay.conf"));
    assertHasTheManual(root);
    assertThat(root.resolve("psync-relay.service")).content().contains("/usr/local/bin/");

    Path docs = root.resolve("share/doc/psync-relay");
    assertThat(docs.resolve("LICENSE")).content().contains("Apache License");
    assertThat(docs.resolve("THIRD-PARTY.txt"))
        .content()
        .contains(
            "io.netty:",
            "commons-io:",
            "io.lettuce:",
            "io.micrometer:",
            "ch.qos.logback:",
            ":zstd-jni:")
        .doesNotContain("junit");
    assertThat(docs.resolve("licenses/lettuce-core/META-INF/LICENSE"))
        .content()
        .contains("MIT License");
    assertThat(docs.resolve("licenses/logback-core/META-INF/LICENSE.md"))
        .content()
        .contains("Eclipse Public License - v 2.0");
    assertThat(docs.resolve("licenses/HdrHistogram/META-INF/LICENSE.txt"))
        .content()
        .contains("BSD 2-Clause");
  }

  @Test
  void theDebianPackageRelays() throws IOException {
    Path root = lab.newDir("deb");
    Path deb = PACKAGES.resolve("psync-relay_" + VERSION + "_all.deb");
    succeed(assumeProgram("dpkg-deb"), "-x", deb, root);
    assertRelays(root.resolve("usr"), root.resolve("etc/psync-relay/relay.conf"));
    assertHasTheManual(root.resolve("usr"));
    assertThat(root.resolve("lib/systemd/system/psync-relay.service"))
        .content()
        .contains("ExecStart=/usr/bin/psync-relay /etc/psync-relay/relay.conf");
  }

  @Test
  void thePackagedChartIsTheChartWithoutItsExamples() throws IOException {
    Path chart = untar(PACKAGES.resolve("helm/" + NAME + ".tgz")).resolve("psync-relay");
    List<Path> wanted = filesIn(Chart.FOLDER).stream().filter(f -> !f.startsWith("ci")).toList();
    assertThat(filesIn(chart)).isEqualTo(wanted);
    for (Path file : wanted) {
      assertThat(chart.resolve(file)).hasSameBinaryContentAs(Chart.FOLDER.resolve(file));
    }
  }

  @Test
  void everyExampleInTheConfigurationFileIsValid() throws IOException {
    String[] examples =
        Files.readAllLines(Lab.projectRoot().resolve("packaging/relay.conf")).stream()
            .filter(line -> line.matches("#[a-z].*"))
            .map(line -> line.substring(1))
            .toArray(String[]::new);
    Settings settings = Settings.of(examples);
    assertThat(settings.warnings()).isEmpty();
    assertThat(settings.replicaOf().host()).isEqualTo("redis.example.com");
  }

  private void assertRelays(Path prefix, Path config) throws IOException {
    RedisServer master = lab.master("requirepass master-secret");
    master.populate(1000, 100);
    RelayProcess relay =
        lab.newRelay(
            Files.readString(config), "replicaof " + master.address(), "masterauth master-secret");
    relay.withLauncher(prefix.resolve("bin/psync-relay").toString()).start();
    RedisServer leaf = lab.leaf(relay);
    Writer writer = lab.writer(master);
    leaf.awaitLinkUp();
    writer.awaitBatches(50);
    writer.stop();
    awaitSame(master, leaf);
    assertThat(ProcessHandle.of(relay.pid()).orElseThrow().info().arguments().orElseThrow())
        .contains(prefix.resolve("share/psync-relay/psync-relay.jar").toString());
    assertThat(prefix.resolve("bin/psync-relay-leaf-ready")).isExecutable();
  }

  private void assertHasTheManual(Path prefix) throws IOException {
    String folder = "share/doc/psync-relay";
    String help = lab.run(prefix.resolve("bin/psync-relay"), "--help").out();
    List<String> pages =
        Pattern.compile("[\\w/-]+\\.md").matcher(help).results().map(MatchResult::group).toList();

    assertThat(help).contains(folder);
    assertThat(pages)
        .isNotEmpty()
        .allSatisfy(page -> assertThat(prefix.resolve(folder).resolve(page)).isNotEmptyFile());
    assertThat(filesIn(prefix.resolve(folder).resolve("docs")))
        .isEqualTo(filesIn(Lab.projectRoot().resolve("docs")));
  }

  private Path untar(Path archive) {
    Path folder = lab.newDir("unpacked");
    succeed("tar", "-xzf", archive, "-C", folder);
    return folder;
  }

  private void succeed(Object... argv) {
    Lab.Result result = lab.run(argv);
    assertThat(result.exitCode()).as(result.output()).isZero();
  }

  private static List<Path> filesIn(Path folder) throws IOException {
    try (Stream<Path> all = Files.walk(folder)) {
      return all.filter(Files::isRegularFile).map(folder::relativize).sorted().toList();
    }
  }
}
