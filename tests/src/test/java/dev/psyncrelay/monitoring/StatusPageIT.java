package dev.psyncrelay.monitoring;

import static dev.psyncrelay.lab.Await.untilAsserted;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

@AnyServer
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
            "<title>psync-relay</title>", master.replicationId() + "</div>", "To stuck:7000</span>")
        .contains("\">&lt;img/src=x/onerror=document.title='run'&gt;:")
        .doesNotContain("<img src")
        // The charts are drawn last, so nothing before them threw.
        .containsPattern("id=\"chart-rate\"[^>]*><svg");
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
