package dev.psyncrelay.throttle;

import dev.psyncrelay.client.RedisClients;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.monitoring.status.ThrottleStatus;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Tls;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** A throttle in this JVM, with a made-up leaf that a test puts over its allowance at will. */
final class Rig {
  final LiveSettings settings;
  private final Events events = new Events(Clock.SYSTEM);
  private final Throttle throttle;
  private volatile List<LeafStatus> leaves = List.of();

  Rig(Lab lab, Peer master, long delayMillis, String... directives) throws IOException {
    var lines = new ArrayList<>(List.of(directives));
    lines.add("replicaof " + master.address());
    lines.add("replica-output-buffer-throttling 1mb 2mb 1mb " + delayMillis);
    settings = new LiveSettings(Settings.of(lines.toArray(String[]::new)));
    RedisClients clients = lab.own(new RedisClients(lab.own(new Tls(settings))));
    throttle = lab.own(Throttle.start(settings, () -> leaves, clients, events));
  }

  /** Calls for the whole DELAY, and waits until the throttle has tried to apply it. */
  void overflow() {
    var sync = new LeafStatus.Sync(0, 0, 1, Long.MAX_VALUE, 0);
    leaves =
        List.of(
            new LeafStatus(1, "leaf", 1, LeafStatus.State.LOADING, "", 0, 0, 0, 0, 0, 0, 0, sync));
    Await.until("the throttle reacts", () -> !status().reason().isEmpty());
  }

  void catchUp() {
    leaves = List.of();
    Await.until("the throttle lets go", () -> status().reason().isEmpty());
  }

  ThrottleStatus status() {
    return throttle.status();
  }

  List<String> events() {
    return events.recent().stream().map(Events.Event::message).toList();
  }

  void close() {
    throttle.close();
  }
}
