package dev.psyncrelay.monitoring;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.untilAsserted;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RelayProcess.Response;
import java.util.List;
import org.junit.jupiter.api.Test;

@AnyServer
class HttpPortIT extends MonitoringTest {
  @Test
  void notReadyDuringTheFirstSyncButReadyThroughAnOutage() {
    RedisServer master = lab.master("rdb-key-save-delay 1000000");
    master.populate(600, 10);
    RelayProcess relay = lab.relay(master);
    untilAsserted(() -> assertThat(metrics(relay)).containsEntry("psync_relay_fetch_running", 1.0));
    assertProbes(relay, 503, "not ready: ");
    assertThat(metrics(relay)).containsEntry("psync_relay_ready", 0.0);

    // The fork keeps the delay that it started with, so only a new master can finish.
    master.configure("rdb-key-save-delay 0");
    master.restart();
    relay.awaitLinkUp();
    assertProbes(relay, 200, "ready: ");

    master.kill();
    untilAsserted(() -> assertThat(status(relay).at("/upstream/problem").asString()).isNotEmpty());
    assertProbes(relay, 200, "ready: ");
    assertThat(metrics(relay))
        .containsEntry("psync_relay_upstream_up", 0.0)
        .containsEntry("psync_relay_ready", 1.0)
        .hasEntrySatisfying(
            "psync_relay_upstream_down_seconds", down -> assertThat(down).isPositive());

    relay.set("replica-serve-stale-data", "no");
    assertProbes(relay, 503, "not ready: ");
    relay.set("replica-serve-stale-data", "yes");
    relay.restart();
    untilAsserted(() -> assertProbes(relay, 200, "ready: "));
    lab.leaf(relay).awaitLinkUp();
  }

  @Test
  void aLeafsSeriesFollowItAndGoWithIt() {
    RedisServer master = lab.master("repl-ping-replica-period 3600");
    master.populate(123, 10);
    RelayProcess relay = lab.linkedRelay(master, "repl-timeout 600");
    String[] sameAddress = {"replica-announce-ip twin", "replica-announce-port 7000"};
    RedisServer first = lab.leaf(relay, sameAddress);
    first.awaitLinkUp();
    RedisServer second = lab.leaf(relay, sameAddress);
    master.writeStream(100_000);
    awaitSame(master, first, second);
    untilAsserted(
        () ->
            assertThat(metrics(relay))
                .containsEntry("psync_relay_backlog_last_offset_bytes", (double) master.offset())
                .containsEntry(
                    "psync_relay_leaf_acked_offset_bytes{leaf=\"twin:7000\"}",
                    (double) master.offset())
                .containsEntry(
                    "psync_relay_leaf_acked_offset_bytes{leaf=\"twin:7000#2\"}",
                    (double) master.offset())
                .containsEntry("psync_relay_upstream_lag_bytes", 0.0)
                .containsEntry("psync_relay_snapshot_keys{db=\"0\"}", 123.0)
                .containsEntry("psync_relay_master_forks_total", (double) master.forks())
                .containsEntry("psync_relay_downstream_leaves{state=\"online\"}", 2.0));

    second.freeze();
    long before = master.offset();
    master.writeStream(100_000);
    untilAsserted(
        () ->
            assertThat(metrics(relay))
                .containsEntry("psync_relay_leaf_lag_bytes{leaf=\"twin:7000\"}", 0.0)
                .containsEntry("psync_relay_leaf_lag_seconds{leaf=\"twin:7000\"}", 0.0)
                .containsEntry(
                    "psync_relay_leaf_lag_bytes{leaf=\"twin:7000#2\"}",
                    (double) (master.offset() - before))
                .hasEntrySatisfying(
                    "psync_relay_leaf_lag_seconds{leaf=\"twin:7000#2\"}",
                    lag -> assertThat(lag).isBetween(0.5, 600.0)));

    first.kill();
    untilAsserted(
        () ->
            assertThat(metrics(relay).keySet())
                .filteredOn(name -> name.startsWith("psync_relay_leaf_"))
                .isNotEmpty()
                .allMatch(name -> name.contains("twin:7000#2")));
    second.kill();
    untilAsserted(
        () -> assertThat(relay.get("/metrics").body()).doesNotContain("psync_relay_leaf_"));
  }

  @Test
  void noSecretKeyOrValueIsShown() {
    RedisServer master = lab.master("requirepass hush-master");
    master.call("SET", "hush-key", "hush-value");
    RelayProcess relay =
        lab.relay(
            master,
            "masterauth hush-wrong",
            "requirepass hush-relay",
            "user watcher on >hush-user +info");
    untilAsserted(() -> assertThat(status(relay).at("/upstream/problem").asString()).isNotEmpty());
    assertNothingHushed(relay);

    relay.set("masterauth", "hush-master");
    relay.awaitLinkUp();
    RedisServer leaf = lab.leaf(relay, "masterauth hush-relay");
    master.call("SET", "hush-later-key", "hush-later-value");
    awaitSame(master, leaf);
    assertThat(status(relay).get("events")).isNotEmpty();
    assertThat(status(relay).at("/downstream/leaves")).hasSize(1);
    assertNothingHushed(relay);
  }

  private static void assertNothingHushed(RelayProcess relay) {
    for (String path : List.of("/status", "/metrics", "/readyz", "/")) {
      assertThat(relay.get(path).body()).as(path).isNotEmpty().doesNotContain("hush");
    }
  }

  private static void assertProbes(RelayProcess relay, int status, String verdict) {
    assertThat(relay.get("/livez").status()).isEqualTo(200);
    Response ready = relay.get("/readyz");
    assertThat(ready.body()).matches(verdict + "\\S.+\\n");
    assertThat(ready.status()).isEqualTo(status);
  }
}
