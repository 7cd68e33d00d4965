package dev.psyncrelay.monitoring.metrics;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** Keeps the manual, the alert rules and the dashboard in step with the code. */
class MetricsManualTest {
  /** Linux exports all of these; other systems may not. */
  private static final String SYSTEM_DEPENDENT = ".*psync_relay_process_(cpu|open|max|resident).*";

  private static final boolean LINUX = System.getProperty("os.name").equals("Linux");

  private final String scrape = Scrape.ofEveryMetric().text();

  @Test
  void theManualListsOnlyExportedMetricsWithTheirLabelsAndHelp() throws IOException {
    List<String> rows =
        Pattern.compile("(?m)^# HELP (\\w+) (.*)\\n# TYPE .*\\n\\w+(.*) \\S+$")
            .matcher(scrape)
            .results()
            .filter(family -> !family.group(1).endsWith("_seconds_max"))
            .map(
                family ->
                    "| `%s%s` | %s |"
                        .formatted(family.group(1), labels(family.group(3)), family.group(2)))
            .toList();
    assertThat(read("docs/metrics.md").lines())
        .filteredOn(line -> line.startsWith("| `psync_relay_"))
        .isNotEmpty()
        .isSubsetOf(rows);
  }

  @Test
  void theManualExplainsEveryReasonAndState() throws IOException {
    Set<String> words = find("(?:reason|state)=\"(\\w+)\"", scrape);
    assertThat(words).isNotEmpty().isSubsetOf(find("`(\\w+)`", read("docs/metrics.md")));
  }

  @Test
  void rulesPanelsAndAdviceNameOnlyExportedMetrics() throws IOException {
    Set<String> exported = find("(?m)^(\\w+)", scrape);
    for (String file :
        List.of(
            "helm/psync-relay/files/alerts.yaml",
            "helm/psync-relay/files/dashboard.json",
            "docs/alerts.md")) {
      assertThat(find("(psync_relay_\\w+)", read(file)))
          .as(file)
          .filteredOn(name -> LINUX || !name.matches(SYSTEM_DEPENDENT))
          .isNotEmpty()
          .isSubsetOf(exported);
    }
  }

  @Test
  void everyAlertHasAdviceAndCasesThatFireAndStayQuiet() throws IOException {
    Set<String> alerts = find("- alert: (\\w+)", read("helm/psync-relay/files/alerts.yaml"));
    String cases = read("deploy/prometheus/alerts.test.yaml");
    assertThat(alerts)
        .isNotEmpty()
        .isEqualTo(find("(?m)^## (PsyncRelay\\w+)", read("docs/alerts.md")))
        .isEqualTo(find("alertname: (\\w+)\\s+exp_alerts:\\s+- ", cases))
        .isEqualTo(find("alertname: (\\w+), exp_alerts: \\[]", cases));
  }

  private static String labels(String braces) {
    Set<String> names = find("(\\w+)=\"", braces);
    return names.isEmpty() ? "" : names.stream().sorted().collect(joining(",", "{", "}"));
  }

  private static Set<String> find(String regex, String text) {
    var found = new HashSet<String>();
    Pattern.compile(regex).matcher(text).results().forEach(match -> found.add(match.group(1)));
    return found;
  }

  private static String read(String file) throws IOException {
    return Files.readString(Path.of("..", file));
  }
}
