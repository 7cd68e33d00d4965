package dev.psyncrelay.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs bin/psync-relay in a pretend checkout, with a java that prints its arguments. */
class LauncherTest {
  @TempDir Path dir;
  private Path root;

  @BeforeEach
  void makeCheckout() throws IOException {
    root = Files.createDirectories(dir.resolve("a checkout")).toRealPath();
    Files.createDirectories(root.resolve("proxy/target"));
    Files.createFile(root.resolve("proxy/pom.xml"));
    Files.createDirectories(root.resolve("bin"));
    Files.copy(Path.of("../bin/psync-relay"), root.resolve("bin/psync-relay"), COPY_ATTRIBUTES);
    Files.createSymbolicLink(dir.resolve("link"), Path.of("a checkout/bin/psync-relay"));
    script("jdk/bin/java", "printf '%s\\n' \"$@\"");
    script("path/mvn", "echo built; touch proxy/target/psync-relay.jar");
  }

  @Test
  void buildsOnceAndPassesArgumentsUntouched() throws Exception {
    String jar = root.resolve("proxy/target/psync-relay.jar").toString();
    assertThat(launch(Map.of())).endsWith("-jar", jar, "--bind", "* -::*").doesNotContain("built");
    assertThat(dir.resolve("stderr")).content().contains("built");
    assertThat(launch(Map.of())).contains(jar);
    assertThat(dir.resolve("stderr")).isEmptyFile();
  }

  @Test
  void theEnvironmentOverridesTheJarAndTheJvmSettings() throws Exception {
    String jar = Files.createFile(dir.resolve("other.jar")).toString();
    assertThat(launch(Map.of("PSYNC_RELAY_JAR", jar, "JAVA_OPTS", "-XX:+UseG1GC -Xmx1g")))
        .containsSequence("-XX:+UseG1GC", "-Xmx1g", "-jar", jar)
        .doesNotContain("-XX:+UseSerialGC");
  }

  @Test
  void anInstalledLauncherRunsTheJarBesideItAndSaysWhenThatIsMissing() throws Exception {
    Files.delete(root.resolve("proxy/pom.xml"));
    Path jar = root.resolve("share/psync-relay/psync-relay.jar");
    assertThat(launch(Map.of())).isEmpty();
    assertThat(dir.resolve("stderr")).content().contains(jar + " is missing");
    Files.createDirectories(jar.getParent());
    Files.createFile(jar);
    assertThat(launch(Map.of())).containsSequence("-jar", jar.toString());
  }

  @Test
  void usesAClassArchiveThatLiesBesideTheJar() throws Exception {
    Path archive = root.resolve("proxy/target/psync-relay.jsa");
    assertThat(launch(Map.of())).noneMatch(option -> option.contains("SharedArchiveFile"));
    Files.createFile(archive);
    assertThat(launch(Map.of())).contains("-XX:SharedArchiveFile=" + archive);
  }

  @Test
  void theCompilerOptionsNamePackagesAndClassesThatExist() throws Exception {
    assertThat(prefixesOf("MaxNodeLimit|CompileThresholdScaling"))
        .filteredOn(prefix -> prefix.startsWith("dev.psyncrelay."))
        .map(prefix -> prefix.replace('.', '/') + (prefix.endsWith(".") ? "" : ".java"))
        .isNotEmpty()
        .allMatch(
            source ->
                Files.exists(Path.of("src/main/java", source))
                    || Files.exists(Path.of("../backlog-store/src/main/java", source)));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"replication.index.", "protocol.StreamScanner", "protocol.CommandReader", "rdb."})
  void codeThatTouchesEveryByteStaysOptimized(String name) throws Exception {
    String optimized = "dev.psyncrelay." + name;
    assertThat(prefixesOf("MaxNodeLimit"))
        .contains("dev.psyncrelay.net.")
        .noneMatch(prefix -> optimized.startsWith(prefix) || prefix.startsWith(optimized));
  }

  private List<String> prefixesOf(String commands) throws Exception {
    return Pattern.compile("CompileCommand=(?:" + commands + "),(\\S*)\\*::")
        .matcher(String.join(" ", launch(Map.of())))
        .results()
        .map(match -> match.group(1))
        .toList();
  }

  @Test
  void saysWhenJavaHomeIsWrong() throws Exception {
    assertThat(launch(Map.of("JAVA_HOME", dir.toString()))).isEmpty();
    assertThat(dir.resolve("stderr")).content().contains("has no bin/java");
  }

  private void script(String name, String body) throws IOException {
    Path file = dir.resolve(name);
    Files.createDirectories(file.getParent());
    Files.writeString(file, "#!/bin/sh\n" + body + "\n");
    Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rwx------"));
  }

  private List<String> launch(Map<String, String> variables) throws Exception {
    var builder = new ProcessBuilder(dir.resolve("link").toString(), "--bind", "* -::*");
    builder.environment().clear();
    builder.environment().put("PATH", dir.resolve("path") + ":" + System.getenv("PATH"));
    builder.environment().put("JAVA_HOME", dir.resolve("jdk").toString());
    builder.environment().putAll(variables);
    Process process = builder.redirectError(dir.resolve("stderr").toFile()).start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).isEqualTo(output.isEmpty() ? 1 : 0);
    return output.lines().toList();
  }
}
