package dev.psyncrelay.monitoring;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static dev.psyncrelay.lab.Await.untilAsserted;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import tools.jackson.databind.JsonNode;

/** The metrics, the rules and the dashboard, against Prometheus's own programs. */
@AnyServer
@Tag("long")
class PrometheusIT extends MonitoringTest {
  private static final Path RULES = Lab.projectRoot().resolve("helm/psync-relay/files/alerts.yaml");
  private static final Path DASHBOARD = RULES.resolveSibling("dashboard.json");
  private static final String AWKWARD_HOST = "a\"}\\{b";

  @Test
  void theRulesPassTheirCases() {
    Path cases = Lab.projectRoot().resolve("deploy/prometheus/alerts.test.yaml");
    assertPasses(lab.run(tool("promtool"), "check", "rules", RULES));
    assertPasses(lab.run(tool("promtool"), "test", "rules", cases));
  }

  @Test
  void promtoolFindsNothingWrongWithAScrape() throws IOException {
    Path promtool = tool("promtool");
    RelayProcess relay = busyRelay();
    Path scrape = Files.writeString(lab.dir().resolve("scrape"), relay.get("/metrics").body());
    assertThat(scrape).content().contains("psync_relay_leaf_sync_sent_bytes", "psync_relay_jvm_");
    assertPasses(
        lab.run(
            new ProcessBuilder(promtool.toString(), "check", "metrics")
                .redirectInput(scrape.toFile())));
  }

  @Test
  void everyRuleAndPanelWorksOnWhatPrometheusScrapes() throws IOException {
    Path program = tool("prometheus");
    String api = startPrometheus(program, busyRelay());
    String dashboard = Files.readString(DASHBOARD);
    Set<String> named =
        Pattern.compile("psync_relay_\\w+")
            .matcher(Files.readString(RULES) + dashboard)
            .results()
            .map(MatchResult::group)
            // This relay follows no cluster. MetricsManualTest checks those names.
            .filter(name -> !name.startsWith("psync_relay_cluster_"))
            .collect(Collectors.toSet());
    assertThat(named).isNotEmpty();
    untilAsserted(
        () ->
            assertThat(data(api + "label/__name__/values"))
                .map(JsonNode::asString)
                .containsAll(named));
    assertThat(data(api + "label/leaf/values"))
        .map(JsonNode::asString)
        .contains(AWKWARD_HOST + ":7000");

    List<String> panels = JSON.readTree(dashboard).findValuesAsString("expr");
    assertThat(panels).isNotEmpty();
    for (String panel : panels) {
      String query =
          panel.replace("$job", ".+").replace("$instance", ".+").replace("$__rate_interval", "1m");
      // A filter hides a series that is zero, and this relay may have no other.
      String unfiltered = query.replace(" > 0", "");
      assertThat(query(api, query).isArray()).as(query).isTrue();
      untilAsserted(() -> assertThat(query(api, unfiltered)).as(unfiltered).isNotEmpty());
    }

    untilAsserted(
        () -> {
          JsonNode rules = data(api + "rules").at("/groups/0/rules");
          assertThat(rules)
              .isNotEmpty()
              .allMatch(rule -> rule.get("health").asString().equals("ok"));
          assertThat(rules)
              .filteredOn(rule -> !rule.get("alerts").isEmpty())
              .map(rule -> rule.get("name").asString())
              .contains("PsyncRelayLeafFailing")
              .isSubsetOf(
                  "PsyncRelayLeafFailing",
                  "PsyncRelayLeafLagging",
                  "PsyncRelayMasterForking",
                  "PsyncRelayBacklogWindowShort",
                  "PsyncRelayOutageCoverShort");
        });
  }

  @Test
  void redisExporterReadsTheRespPortAsAReplica() {
    Path exporter = tool("prometheus-redis-exporter");
    RedisServer master = lab.master("repl-ping-replica-period 3600");
    master.populate(123, 10);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    master.writeStream(20_000);
    awaitSame(master, leaf);
    String listen = Peer.HOST + ":" + lab.freePort();
    lab.spawn(
        exporter,
        "-web.listen-address",
        listen,
        "-redis.addr",
        "redis://" + Peer.HOST + ":" + relay.port());
    untilAsserted(
        () ->
            assertThat(series(fetch("http://" + listen + "/metrics")))
                .containsEntry("redis_up", 1.0)
                .containsEntry("redis_exporter_last_scrape_error{err=\"\"}", 0.0)
                .containsEntry("redis_connected_slaves", 1.0)
                .containsEntry("redis_master_repl_offset", (double) master.offset())
                .containsEntry("redis_db_keys{db=\"db0\"}", 123.0)
                .containsEntry(
                    "redis_master_link_up{master_host=\"%s\",master_port=\"%d\"}"
                        .formatted(Peer.HOST, master.port()),
                    1.0));
  }

  /** One leaf is online, one is stuck in its full sync and one keeps failing; a fetch is slow. */
  private RelayProcess busyRelay() {
    RedisServer master = lab.master();
    master.populate(600, 10);
    RelayProcess relay =
        lab.linkedRelay(
            master,
            "repl-timeout 600",
            "snapshot-discover none",
            "archive file://" + lab.newDir("archive"),
            "archive-interval 600");
    lab.writer(master, 20, 0);
    lab.leaf(relay).awaitLinkUp();
    until(
        "a leaf counts as failing",
        () -> {
          if (!status(relay).at("/downstream/failing_leaves").isEmpty()) {
            return true;
          }
          try (ScriptedLeaf quitter = leafNamed(relay, "quitter")) {
            if (quitter.psync("?", -1).startsWith("+FULLRESYNC")) {
              quitter.readSnapshot();
            }
          }
          return false;
        });
    leafNamed(relay, AWKWARD_HOST).requestFullSync();
    master.set("rdb-key-save-delay", 1_000_000);
    relay.call("RELAY", "SNAPSHOT");
    until("a fetch runs", () -> !status(relay).at("/fetch/running").isNull());
    return relay;
  }

  /** Returns the address of its API. */
  private String startPrometheus(Path program, RelayProcess relay) throws IOException {
    Path config =
        Files.writeString(
            lab.dir().resolve("prometheus.yaml"),
            """
            global: {scrape_interval: 3s, evaluation_interval: 1s}
            rule_files: ['%s']
            scrape_configs:
              - job_name: psync-relay
                static_configs: [{targets: ['%s:%d']}]
            """
                .formatted(RULES, Peer.HOST, relay.httpPort()));
    String listen = Peer.HOST + ":" + lab.freePort();
    lab.spawn(
        program,
        "--config.file=" + config,
        "--storage.tsdb.path=" + lab.newDir("tsdb"),
        "--web.listen-address=" + listen);
    return "http://" + listen + "/api/v1/";
  }

  private static JsonNode query(String api, String expression) {
    return data(api + "query?query=" + URLEncoder.encode(expression, UTF_8)).get("result");
  }

  private static JsonNode data(String url) {
    return JSON.readTree(fetch(url)).get("data");
  }

  private static void assertPasses(Lab.Result result) {
    assertThat(result.exitCode()).as(result.output()).isZero();
  }
}
