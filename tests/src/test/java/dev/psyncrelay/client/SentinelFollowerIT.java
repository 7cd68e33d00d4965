package dev.psyncrelay.client;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.SecretFiles;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.follow.locate.Context;
import dev.psyncrelay.replication.follow.locate.SentinelFollower;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.ThreadLane;
import dev.psyncrelay.runtime.Tls;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** The protocol, on real Sentinels. {@code SentinelScenarioTest} has all that takes time. */
class SentinelFollowerIT extends LabTest {
  private final Events events = new Events(Clock.SYSTEM);
  private final List<Integer> masterPorts = new CopyOnWriteArrayList<>();

  private LiveSettings follow(String... directives) {
    var settings = new LiveSettings(Settings.of(directives));
    settings.onChange(
        (before, after) -> {
          if (after.replicaOf() != null) {
            masterPorts.add(after.replicaOf().port());
          }
        });
    RedisClients clients = lab.own(new RedisClients(new Tls(settings)));
    ThreadLane lane = lab.own(new ThreadLane("sentinel"));
    var context =
        new Context(
            lane,
            Clock.SYSTEM,
            target -> clients.link(target, lane),
            settings::current,
            events,
            () -> settings.current().replicaOf(),
            settings::setReplicaOf);
    lab.own(new SentinelFollower(settings.current().sentinelMonitor(), context, "", epoch -> {}))
        .start()
        .join();
    return settings;
  }

  @Test
  void followsAFailoverOnce() {
    RedisServer master = lab.master();
    RedisServer replica = lab.replica(master);
    replica.awaitLinkUp();
    RedisServer sentinel = lab.sentinel("main", master, "requirepass secret");
    follow("sentinel-monitor main " + sentinel.address(), "sentinel-pass secret");
    Await.until("it subscribes", () -> sentinel.text("CLIENT", "LIST").contains(" sub=1 "));
    assertThat(masterPorts).containsExactly(master.port());

    Await.untilAsserted(() -> sentinel.call("SENTINEL", "FAILOVER", "main"));
    sentinel.awaitLog("+switch-master");
    Await.untilAsserted(
        () -> assertThat(masterPorts).containsExactly(master.port(), replica.port()));
  }

  @Test
  void usesAChangedPasswordFile() throws IOException {
    RedisServer master = lab.master();
    RedisServer sentinel = lab.sentinel("main", master, "requirepass new");
    Path file = Files.writeString(lab.dir().resolve("password"), "old");
    LiveSettings settings =
        follow("sentinel-monitor main " + sentinel.address(), "sentinel-pass-file " + file);
    Await.until("the refusal", () -> events.recent().toString().contains("WRONGPASS"));

    Files.writeString(file, "new");
    var files = new SecretFiles(settings, (before, after) -> {});
    files.poll();
    files.poll();
    Await.until("a master", () -> masterPorts.contains(master.port()));
  }

  @Test
  void readsEpochsAndTellsARefusalFromAnOutage() {
    RedisServer master = lab.master();
    RedisServer fresh = lab.sentinel("main", master, "sentinel config-epoch main 5");
    RedisServer unaware = lab.sentinel("other", master);
    int deadPort = lab.freePort();
    follow(
        "sentinel-monitor main 127.0.0.1 %d %s %s"
            .formatted(deadPort, unaware.address(), fresh.address()));

    Await.untilAsserted(
        () ->
            assertThat(events.recent())
                .map(Events.Event::message)
                .anyMatch(
                    line -> line.matches(".*:" + deadPort + " .*nothing listens on that port"))
                .anyMatch(line -> line.matches(".*No such master.*Check sentinel-monitor.*"))
                .anyMatch(
                    line ->
                        line.endsWith(master.port() + " as the master of main (config-epoch 5)")));
  }
}
