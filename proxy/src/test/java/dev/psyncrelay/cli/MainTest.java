package dev.psyncrelay.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class MainTest {
  private final ByteArrayOutputStream out = new ByteArrayOutputStream();
  private final ByteArrayOutputStream err = new ByteArrayOutputStream();

  @Test
  void printsTheBuildsVersion() {
    assertThat(run("--version")).isZero();
    assertThat(out.toString(UTF_8)).matches("psync-relay [0-9]+\\.[0-9]+\\.[0-9]+\\S*\n");
  }

  @ParameterizedTest
  @ValueSource(strings = {"check-config", "inspect", "verify", "export"})
  void everyCommandHasHelp(String command) {
    assertThat(run(command + " --help")).isZero();
    assertThat(out.toString(UTF_8)).contains("psync-relay " + command);
  }

  @Test
  void helpShowsMainDirectivesThatExistWithTheirDefaults() {
    assertThat(run("--help")).isZero();
    List<MatchResult> listed =
        Pattern.compile("(?m)^  --([a-z-]+) .*?(?:\\(([0-9]+)\\))?$")
            .matcher(out.toString(UTF_8))
            .results()
            .toList();
    assertThat(listed).extracting(line -> line.group(1)).contains("replicaof", "port", "dir");

    out.reset();
    run("check-config --replicaof m 1 --masteruser u --masterauth a --requirepass b");
    for (MatchResult line : listed) {
      String value = line.group(2) == null ? "" : line.group(2) + "\n";
      assertThat("\n" + out.toString(UTF_8)).contains("\n" + line.group(1) + " " + value);
    }
  }

  @Test
  void checkConfigPrintsSettingsAndWarnsApart() {
    assertThat(run("check-config --slaveof m 1 --masterauth hunter2 --user u on >hunter2"))
        .isZero();
    assertThat(out.toString(UTF_8))
        .contains("replicaof m 1\n", "masterauth ********\n")
        .doesNotContain("hunter2", "warning");
    assertThat(err.toString(UTF_8)).startsWith("warning: users are defined");
  }

  @ParameterizedTest
  @CsvSource({
    "check-config --prot 1, the nearest is 'port'",
    "inspct dump.rdb, neither a command nor a file",
    "--maxmemory 1gb, only makes sense to Redis",
    "check-config missing.conf, cannot read missing.conf",
    "check-config --user u +@write, category '@write'",
    "check-config --tls-port 1, tls-port needs tls-cert-file"
  })
  void badSettingsGetOneLineAndStatusOne(String args, String cause) {
    assertThat(run(args)).isOne();
    assertThat(err.toString(UTF_8)).startsWith("psync-relay: ").contains(cause).hasLineCount(1);
    assertThat(out.size()).isZero();
  }

  @Test
  void checkConfigNoticesThatThereIsNoMaster() {
    assertThat(run("check-config")).isZero();
    assertThat(err.toString(UTF_8)).startsWith("warning: neither replicaof");
  }

  private int run(String args) {
    return Main.run(
        List.of(args.split(" ")),
        new PrintStream(out, true, UTF_8),
        new PrintStream(err, true, UTF_8));
  }
}
