package dev.psyncrelay.deploy;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** bin/psync-relay-leaf-ready against real leaves. */
@Tag("long")
class LeafReadyIT extends LabTest {
  @BeforeEach
  void needsRedisCli() {
    assumeProgram("redis-cli");
  }

  @Test
  void holdsUntilALeafWhoseLinkIsUpHasCaughtUp() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    FaultProxy network = lab.proxy(relay);
    RedisServer leaf = lab.leaf(network);
    awaitReady(leaf);

    network.limit(50_000);
    master.writeStream(8 << 20);
    relay.awaitOffset(master.offset());
    assertNotReady(check(leaf), "it is at offset");
    assertThat(leaf.info().linkUp()).isTrue();

    network.refuse();
    assertNotReady(check(leaf), "cannot be asked");

    network.heal();
    Writer writer = lab.writer(master);
    awaitReady(leaf);
    writer.stop();
  }

  @Test
  void aLeafStaysReadyWithoutTheMasterOrTheRelayUntilItRestarts() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    master.writeStream(100_000);
    awaitSame(master, leaf);

    master.kill();
    relay.awaitLinkDown();
    assertReady(check(leaf), "reached its relay's offset");

    relay.kill();
    leaf.awaitLinkDown();
    assertReady(check(leaf), "had caught up at the last check");

    leaf.restart();
    Await.untilAsserted(() -> assertNotReady(check(leaf), "cannot be asked"));
  }

  @Test
  void aHigherOffsetInAnotherHistoryDoesNotCount() {
    RedisServer other = lab.master();
    RedisServer leaf = lab.leaf(other);
    leaf.awaitLinkUp();
    other.writeStream(100_000);
    awaitSame(other, leaf);
    leaf.replicaOf(lab.linkedRelay(lab.master(), "user default on nopass +info +ping"));
    assertNotReady(check(leaf), "does not have its relay's history");
  }

  @Test
  void logsInAsTheLeafDoesAndNamesWhatIsRefused() {
    RedisServer master = lab.master();
    RelayProcess relay =
        lab.relay(
            master,
            "user default off",
            "user leaf on \">two words\" +ping +psync +replconf +info",
            "user blind on >other +ping");
    RedisServer leaf =
        lab.leaf(relay, "masteruser leaf", "masterauth \"two words\"", "requirepass own");
    awaitSame(master, leaf);

    assertNotReady(check(leaf), "the leaf cannot be asked: NOAUTH");
    assertNotReady(
        check(leaf, Map.of("REDISCLI_AUTH", "own", "RELAY_USER", "blind", "RELAY_AUTH", "other")),
        "NOPERM");
    assertReady(check(leaf, Map.of("REDISCLI_AUTH", "own")), "reached its relay's offset");
    assertNotReady(check(master), "is a master");
  }

  private void awaitReady(RedisServer leaf) {
    Await.untilAsserted(() -> assertReady(check(leaf), "reached its relay's offset"));
  }

  private Lab.Result check(RedisServer leaf) {
    return check(leaf, Map.of());
  }

  private Lab.Result check(RedisServer leaf, Map<String, String> variables) {
    String script = Lab.projectRoot().resolve("bin/psync-relay-leaf-ready").toString();
    var builder = new ProcessBuilder(script, "-p", Integer.toString(leaf.port()));
    builder.environment().put("TMPDIR", lab.dir().toString());
    builder.environment().putAll(variables);
    return lab.run(builder);
  }

  private static void assertReady(Lab.Result result, String reason) {
    assertThat(result.output()).startsWith("ready: ").contains(reason);
    assertThat(result.exitCode()).isZero();
  }

  private static void assertNotReady(Lab.Result result, String reason) {
    assertThat(result.output()).startsWith("not ready: ").contains(reason);
    assertThat(result.exitCode()).isEqualTo(1);
  }
}
