package dev.psyncrelay.monitoring;

import static dev.psyncrelay.lab.Await.until;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLink;
import dev.psyncrelay.lab.ScriptedMaster;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The metrics that need the master's INFO. The relay asks for it every two seconds. */
@AnyServer
@Tag("long")
class UpstreamLagIT extends MonitoringTest {
  private static final String LAG = "psync_relay_upstream_lag_bytes";
  private static final String COVER = "psync_relay_upstream_outage_cover_seconds";
  private static final double NONE = -1;
  private static final Duration OVER_A_POLL = Duration.ofSeconds(3);

  private final RedisServer master = lab.master("repl-ping-replica-period 3600");

  private static double metric(RelayProcess relay, String name) {
    return metrics(relay).getOrDefault(name, NONE);
  }

  private static void awaitLag(RelayProcess relay, double bytes) {
    Await.untilAsserted(() -> assertThat(metric(relay, LAG)).isEqualTo(bytes));
  }

  private static void claim(ScriptedMaster master, String id, long offset) {
    master.answerInfo(
        "role:master",
        "second_repl_offset:-1",
        "master_replid:" + id,
        "master_repl_offset:" + offset);
  }

  @Test
  void theLagIsCountedOnlyUnderTheSameIdAndIsNeverNegative() {
    String id = "a".repeat(40);
    ScriptedMaster scripted = lab.scriptedMaster();
    RelayProcess relay = lab.relay(scripted);
    ScriptedLink link = scripted.awaitSync();
    link.fullResync(id, 1000, master.rdb());
    relay.awaitLinkUp();

    claim(scripted, id, 2234);
    awaitLag(relay, 1234);
    claim(scripted, id, 999);
    awaitLag(relay, 0);
    claim(scripted, "f".repeat(40), 2234);
    awaitLag(relay, NONE);
  }

  @Test
  void theCoverTellsHowLongTheBacklogLastsUnderALoginThatIsNotAscii() {
    RespClient admin = master.connect();
    admin.sendRaw("ACL SETUSER zoë on >pä€ +ping +psync +replconf +info\r\n".getBytes(UTF_8));
    assertThat(admin.readLine()).isEqualTo("+OK");
    RelayProcess relay = lab.linkedRelay(master, "masteruser zoë", "masterauth pä€");

    until("an idle master", () -> metric(relay, COVER) > 600);
    // More than the backlog for each second of the minute that the rate is taken over.
    master.writeStream(2_000_000);
    relay.awaitOffset(master.offset());
    master.set("repl-backlog-size", "16kb");
    until("a busy master", () -> metric(relay, COVER) == 0);
    assertThat(master.list("ACL", "LOG")).isEmpty();
  }

  @Test
  void theMasterIsAskedOnlyOnceSomebodyReadsAndAgainAfterMaxclientsOrARestart() {
    RelayProcess relay = lab.linkedRelay(master);
    RespClient admin = master.connect();
    until("only the stream is left", () -> admin.info().number("connected_clients") == 1);
    Await.stays(
        "it is not asked", OVER_A_POLL, () -> admin.info().number("connected_clients") == 1);

    admin.call("CONFIG", "SET", "maxclients", 1);
    until(
        "a second try",
        () -> metric(relay, LAG) == NONE && admin.info().number("rejected_connections") > 1);
    admin.call("CONFIG", "SET", "maxclients", 100);
    awaitLag(relay, 0);
    until("a write rate", () -> metric(relay, COVER) != NONE);

    master.kill();
    assertThat(metric(relay, COVER)).as("the last value").isNotEqualTo(NONE);
    until("no value", () -> metric(relay, COVER) == NONE);
    master.start();
    awaitLag(relay, 0);
  }

  @Test
  void aRefusalIsNotRepeatedUntilTheUserChanges() {
    master.call("ACL", "SETUSER", "blind", "on", ">secret", "+ping", "+psync", "+replconf");
    master.call(
        "ACL", "SETUSER", "reader", "on", ">secret", "+ping", "+psync", "+replconf", "+info");
    RelayProcess relay = lab.linkedRelay(master, "masteruser blind", "masterauth secret");
    until("a warning", () -> metric(relay, LAG) == NONE && relay.log().contains("right +info"));
    RespClient admin = master.connect();
    String refusals = admin.info("errorstats").get("errorstat_NOPERM");

    Await.stays(
        "no more refusals",
        OVER_A_POLL,
        () ->
            metric(relay, LAG) == NONE
                && admin.info("errorstats").get("errorstat_NOPERM").equals(refusals));

    relay.set("masteruser", "reader");
    Await.await("a value before the pause of 30 s is over")
        .atMost(Duration.ofSeconds(20))
        .until(() -> metric(relay, LAG) == 0);
  }
}
