package dev.psyncrelay.simulator;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.follow.locate.ClusterFollower;
import dev.psyncrelay.replication.follow.locate.Context;
import dev.psyncrelay.replication.follow.locate.SentinelFollower;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Lane;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** A simulated relay whose master the real Sentinel or cluster follower chooses. */
final class SteeredRelay {
  /** Every master that the follower has named, in order. */
  final List<String> moves = new ArrayList<>();

  Consumer<String> onMove = master -> {};

  /** Null until it has a first master. */
  SimulatedRelay relay;

  /** Addresses at which each new connection reaches the next of these. */
  final Map<String, Iterator<? extends ModelInformant>> balancers = new HashMap<>();

  private final Site site;
  private final List<? extends ModelInformant> informants;
  private final String directive;
  private Settings settings;
  private Life life;
  private Events events;
  private String memory = "";

  /** {@code directive} lacks only the addresses, which are those of {@code configured}. */
  SteeredRelay(
      Site site,
      List<? extends ModelInformant> informants,
      String directive,
      List<? extends ModelInformant> configured) {
    this.site = site;
    this.informants = informants;
    this.directive =
        configured.stream()
            .map(informant -> " " + informant.name + " " + Host.PORT)
            .collect(Collectors.joining("", directive, ""));
    settings = Settings.of(this.directive);
  }

  void configure(String line) {
    settings = Settings.of(directive, line);
  }

  /** As in the program, the relay dials no master before the follower's first round has ended. */
  void start() {
    if (life != null) {
      return;
    }
    Life now = new Life();
    life = now;
    events = new Events(now);
    var context =
        new Context(
            now,
            now,
            target -> informant(target.endpoint().host()).link(target.password(), now),
            () -> settings,
            events,
            () -> relay == null ? null : new Endpoint(relay.upstream(), Host.PORT),
            master -> follow(master.host()));
    CompletableFuture<Void> firstRound =
        settings.sentinelMonitor() != null
            ? new SentinelFollower(
                    settings.sentinelMonitor(), context, memory, text -> memory = text)
                .start()
            : new ClusterFollower(
                    settings.clusterFollow(), context, memory, (text, replicas) -> memory = text)
                .start();
    firstRound.thenRun(() -> now.execute(this::startRelay));
  }

  private void startRelay() {
    if (relay != null) {
      relay.start();
    }
  }

  private ModelInformant informant(String name) {
    if (balancers.containsKey(name)) {
      return balancers.get(name).next();
    }
    return informants.stream().filter(each -> each.name.equals(name)).findFirst().orElseThrow();
  }

  private void follow(String master) {
    moves.add(master);
    onMove.accept(master);
    if (relay != null) {
      relay.replicaOf(master);
      return;
    }
    site.servers.stream()
        .filter(server -> server.name().equals(master))
        .forEach(server -> relay = site.relay(server, false, List.of()));
  }

  void stop(SimulatedRelay.Ending ending) {
    life = null;
    informants.forEach(ModelInformant::dropConnections);
    relay.stop(ending);
  }

  boolean follows(Host master) {
    return relay != null && relay.isUp() && relay.upstream().equals(master.name());
  }

  /** What the follower has logged since the last start. */
  List<String> log() {
    return events.recent().stream().map(Events.Event::message).toList();
  }

  /** The follower's clock and lane, from a start to a stop. */
  private final class Life implements Clock, Lane {
    @Override
    public long nanos() {
      return site.world.nanos();
    }

    @Override
    public long millis() {
      return site.world.millis();
    }

    @Override
    public void execute(Runnable task) {
      after(Duration.ZERO, task);
    }

    @Override
    public Timer after(Duration delay, Runnable task) {
      var cancelled = new AtomicBoolean();
      site.world.after(
          delay.toNanos(),
          () -> {
            if (equals(life) && !cancelled.get()) {
              site.world.running = "follower";
              task.run();
            }
          });
      return () -> cancelled.set(true);
    }
  }
}
