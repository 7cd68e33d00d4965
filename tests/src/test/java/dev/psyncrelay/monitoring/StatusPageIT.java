package dev.psyncrelay.monitoring;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.untilAsserted;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import tools.jackson.databind.JsonNode;

@AnyServer
@Tag("long")
class StatusPageIT extends MonitoringTest {
  private static final String MARKUP = "<img/src=x/onerror=document.title='run'>";

  @Test
  void aBrowserDrawsThePageAndShowsAnAnnouncedNameAsText() {
    Path chromium = tool("chromium");
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "repl-timeout 600");
    lab.leaf(relay, "replica-announce-ip \"" + MARKUP + "\"").awaitLinkUp();
    leafNamed(relay, "stuck").requestFullSync();
    untilAsserted(() -> assertThat(status(relay).get("lag")).isNotEmpty());

    assertThat(render(chromium, relay.url("/")))
        .contains(
            ":" + relay.port() + " · psync-relay</title>",
            master.replicationId() + "</div>",
            "To stuck:7000</span>")
        .contains("\">&lt;img/src=x/onerror=document.title='run'&gt;:")
        .doesNotContain("<img src")
        // The charts are drawn last, so nothing before them threw.
        .containsPattern("id=\"chart-rate\"[^>]*><svg");
  }

  @Test
  void thePageListsCandidatesAndLeavesThatHaveGoneAndShowsNoLagInAnOutage() {
    Path chromium = tool("chromium");
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "snapshot-discover leaves");
    RedisServer fit = lab.leaf(relay);
    RedisServer writable = lab.leaf(relay, "replica-read-only no");
    RedisServer gone = lab.leaf(relay, "replica-announce-ip \"" + MARKUP + "\"");
    master.writeStream(10_000);
    awaitSame(master, fit, writable, gone);
    untilAsserted(
        () ->
            assertThat(status(relay).at("/downstream/leaves"))
                .hasSize(3)
                .allMatch(leaf -> leaf.get("acked_offset").asLong() > 0));
    gone.kill();
    untilAsserted(
        () -> {
          JsonNode status = status(relay);
          assertThat(status.at("/gone_leaves/0/can_resume").asBoolean(false)).isTrue();
          assertThat(status.at("/fetch/sources"))
              .anyMatch(source -> source.get("fit").asBoolean())
              .anyMatch(source -> source.get("why").asString().contains("writ"));
          assertThat(status.at("/upstream/lag_bytes").isNumber()).isTrue();
        });

    assertThat(render(chromium, relay.url("/")))
        .containsPattern(":" + fit.port() + "</td><td[^>]*>leaf</td><td><span[^>]*>fit<")
        .containsPattern(":" + writable.port() + "</td><td[^>]*>leaf</td><td><span[^>]*>not fit<")
        .containsPattern("id=\"gone\"><tr><td[^\\n]*\">&lt;img[^\\n]*>yes</span> for ")
        .doesNotContain("<img src")
        .contains("<dt>Restore window</dt>", "1 (no other server)", "<span>lag ");

    master.kill();
    untilAsserted(() -> assertThat(status(relay).at("/upstream/problem").asString()).isNotEmpty());
    assertThat(render(chromium, relay.url("/")))
        .contains("<b>No stream for ")
        .doesNotContain("<span>lag ");
  }

  /** The document after its script has run. */
  private String render(Path chromium, String url) {
    var argv =
        new ArrayList<Object>(
            List.of(
                chromium,
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--user-data-dir=" + lab.newDir("browser"),
                "--virtual-time-budget=1500",
                "--dump-dom"));
    if (System.getProperty("user.name").equals("root")) {
      // Chromium does not start as root with its sandbox on.
      argv.add("--no-sandbox");
    }
    argv.add(url);
    Lab.Result result = lab.run(argv.toArray());
    assertThat(result.exitCode()).as(result.err()).isZero();
    return result.out();
  }
}
