package dev.psyncrelay.fullsync;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.Info;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A transfer of 3 s, under writes that pass the leaf's buffer limit in 1 s. */
@Tag("long")
class ThrottlingIT extends FullSyncTest {
  private static final String THROTTLING = "replica-output-buffer-throttling";
  private static final int DELAY_MILLIS = 200;

  private final RedisServer master = masterOf(3 * MB);
  private final int gatePort = lab.freePort();

  @ParameterizedTest
  @ValueSource(strings = {"pause", "gate"})
  void aSlowLeafLoopsWithoutThrottlingAndConvergesWithIt(String via) throws InterruptedException {
    RelayProcess relay =
        relayOf(
            master,
            "gate-port " + gatePort,
            "full-sync-rate-limit 1mb",
            "client-output-buffer-limit replica 3mb 0 0");
    if (via.equals("pause")) {
      warmUpPausing(relay);
    }
    var application = new Application(lab.connect(via.equals("gate") ? () -> gatePort : master));
    RedisServer leaf = lab.leaf(relay);
    Await.until(
        "the leaf is dropped twice",
        () -> {
          if (leaf.info().linkUp()) {
            // A stall of the writer let it through. A new id makes it start over.
            leaf.promote();
            leaf.replicaOf(relay);
          }
          return stat(relay, "leaf_drops_buffer_limit") >= 2;
        });
    assertThat(leaf.info().linkUp()).isFalse();
    assertThat(stat(relay, "throttled_ms")).isZero();

    // The sync must not end before a poll has seen the delay.
    relay.set("full-sync-rate-limit", "32kb");
    relay.call("CONFIG", "SET", "throttle-via", via, THROTTLING, "256kb 1mb 1mb " + DELAY_MILLIS);
    Await.until(
        "INFO names the leaf",
        () -> {
          Info info = relay.info();
          return info.number("relay_throttle_delay_ms") > 0
              && info.get("relay_throttle_reason").contains(":" + leaf.port());
        });
    relay.set("full-sync-rate-limit", "1mb");
    leaf.awaitLinkUp();
    relay.awaitLog("Throttling ended: no leaf is syncing");
    Await.until("the write rate recovers", application::writesUnhindered);
    Await.until("INFO shows no delay", () -> stat(relay, "throttle_delay_ms") == 0);

    application.stop();
    awaitSame(master, leaf);
    assertThat(stat(relay, "throttle_pauses") > 0).isEqualTo(via.equals("pause"));
    assertThat(stat(relay, "throttled_ms")).isPositive();
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  /** On a busy machine, loading Lettuce can take longer than a whole sync. */
  private void warmUpPausing(RelayProcess relay) {
    relay.set(THROTTLING, "1gb 1gb 1gb 1");
    RespClient client = master.connect();
    Await.until("the relay's greeting", () -> client.info("commandstats").has("cmdstat_hello"));
    relay.set(THROTTLING, "off");
  }

  @Test
  void aLeafThatHangsThrottlesNobodyPastReplTimeout() {
    master.set("repl-ping-replica-period", 1);
    RelayProcess relay = relayOf(master, THROTTLING + " 64kb 128kb 1gb 50");
    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(1);
    leaf.requestFullSync();
    write(master, relay, 256 * KB);
    awaitStat(relay, "throttle_pauses", 1);
    relay.set("repl-timeout", 3);
    relay.awaitLog("Throttling ended");
    Await.until("INFO shows no delay", () -> stat(relay, "throttle_delay_ms") == 0);
  }

  @Test
  @AnyServer
  void aMasterThatFeedsNoLeafIsNotSlowed() {
    FaultProxy network = lab.proxy(master);
    RelayProcess relay =
        relayOf(
            network,
            THROTTLING + " 64kb 128kb 1gb 50",
            "throttle-via gate",
            "gate-port " + gatePort);
    lab.scriptedLeaf(relay).handshake(1).requestFullSync();
    write(master, relay, 256 * KB);
    awaitStat(relay, "throttle_delay_ms", 50);

    network.refuse();
    Await.until("INFO shows no delay", () -> stat(relay, "throttle_delay_ms") == 0);
    network.heal();
    // The same leaf, so it was not its leaving that ended the delay.
    awaitStat(relay, "throttle_delay_ms", 50);
  }

  @Test
  @AnyServer
  void warnsOfAHighAboveTheLimitAndStopsWhenTurnedOff() {
    RelayProcess relay =
        relayOf(master, "client-output-buffer-limit replica 8mb 0 0", "full-sync-rate-limit 32kb");
    relay.set("slave-output-buffer-throttling", "64kb 16mb 1kb 50");
    relay.awaitLog("is above the hard client-output-buffer-limit");
    lab.leaf(relay);
    awaitLeaves(relay, "snapshot", 1);
    write(master, relay, MB);
    awaitStat(relay, "throttle_pauses", 1);

    relay.set(THROTTLING, "off");
    relay.awaitLog("Throttling ended: it was turned off");
    assertThat(stat(relay, "throttle_enabled")).isZero();
    Await.until("INFO shows no delay", () -> stat(relay, "throttle_delay_ms") == 0);
  }

  @Test
  @AnyServer
  void lettuceLoadsOnlyOnceAFeatureUsesIt() throws IOException {
    Path classes = lab.dir().resolve("classes.txt");
    RelayProcess relay = lab.newRelay("replicaof " + master.address(), "gate-port " + gatePort);
    relay.withJavaOptions("-Xlog:class+load:file=" + classes).start();
    awaitSame(master, lab.leaf(relay));
    assertThat(lab.connect(() -> gatePort).text("PING")).isEqualTo("PONG");
    assertThat(Files.readAllLines(classes)).noneMatch(line -> line.contains("io.lettuce."));

    relay.set(THROTTLING, "1mb 2mb 1mb 50");
    Await.until("it loads", () -> Files.readString(classes).contains("io.lettuce."));
  }

  /** Writes 32 kB, waits for the reply, and rests for 10 ms. */
  private static final class Application {
    private final AtomicLong writes = new AtomicLong();
    private final Thread thread;
    private volatile boolean going = true;

    Application(RespClient client) {
      thread = new Thread(() -> write(client), "application");
      thread.setDaemon(true);
      thread.start();
    }

    private void write(RespClient client) {
      byte[] value = new byte[32 * KB];
      while (going) {
        client.send("SET", "value", value);
        client.send("INCR", "writes");
        client.read();
        writes.set((Long) client.read());
        LockSupport.parkNanos(10_000_000);
      }
    }

    /** Whether one DELAY sees more writes than the one or two that throttling lets through. */
    boolean writesUnhindered() throws InterruptedException {
      long before = writes.get();
      Thread.sleep(DELAY_MILLIS);
      return writes.get() - before >= 8;
    }

    void stop() throws InterruptedException {
      going = false;
      thread.join();
    }
  }
}
