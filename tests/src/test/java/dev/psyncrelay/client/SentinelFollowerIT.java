package dev.psyncrelay.client;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.SecretFiles;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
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
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

class SentinelFollowerIT extends LabTest {
  private final Events events = new Events();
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
    lab.own(new SentinelFollower(settings.current().sentinelMonitor(), context)).start().join();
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
  void outlastsDeadFrozenAndStaleSentinels() {
    RedisServer master = lab.master();
    RedisServer fresh = lab.sentinel("main", master, "sentinel config-epoch main 5");
    RedisServer stale = lab.sentinel("main", lab.master(), "sentinel config-epoch main 4");
    Peer frozen = frozenSentinel();
    int deadPort = lab.freePort();
    follow(
        "sentinel-monitor main %s 127.0.0.1 %d %s %s"
            .formatted(frozen.address(), deadPort, stale.address(), fresh.address()));
    Await.until("a master", () -> !masterPorts.isEmpty());

    fresh.kill();
    Await.until("the loss shows", () -> warningsAbout(fresh.port()) > 0);
    Await.stays("one master", Duration.ofMillis(1200), () -> masterPorts.size() == 1);
    assertThat(masterPorts).containsExactly(master.port());
    assertThat(warningsAbout(deadPort)).isEqualTo(1);
    assertThat(warningsAbout(frozen.port())).isEqualTo(1);
  }

  private Peer frozenSentinel() {
    RedisServer sentinel = lab.sentinel("main", lab.master());
    sentinel.freeze();
    return sentinel;
  }

  private long warningsAbout(int port) {
    return events.recent().stream()
        .filter(event -> event.warning() && event.message().contains(":" + port + " "))
        .count();
  }

  @Test
  void saysWhenSentinelDoesNotKnowTheNameEvenAfterAnOutage() {
    RedisServer sentinel = lab.sentinel("main", lab.master());
    sentinel.kill();
    follow("sentinel-monitor typo " + sentinel.address());
    Await.until("the outage shows", () -> warningsAbout(sentinel.port()) == 1);
    sentinel.start();
    Await.untilAsserted(
        () ->
            assertThat(events.recent().toString()).contains("No such master", "sentinel-monitor"));
    Await.stays("told once", Duration.ofMillis(1200), () -> warningsAbout(sentinel.port()) == 2);
    assertThat(masterPorts).isEmpty();
  }
}
