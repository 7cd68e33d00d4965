package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.MILLI;
import static dev.psyncrelay.simulator.World.SECOND;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** One run: a layout, a load and a series of faults, all picked by a seed, and then calm. */
final class Simulation {
  static final int FAULTS = 50;
  static final int REPL_TIMEOUT_SECONDS = 25;

  /** More than the longest time-out and the longest pause between attempts, twice over. */
  private static final long CONVERGES_WITHIN = 300 * SECOND;

  private final Site site;
  private final World world;
  private final Faults faults;
  private final Map<ModelRedis, SimulatedRelay> homes = new LinkedHashMap<>();
  private final List<SimulatedRelay> topRelays = new ArrayList<>();
  private final int paddingBytes;
  private int struck;

  private Simulation(Site site) {
    this.site = site;
    world = site.world;
    paddingBytes = world.pick(List.of(0, 0, 100, 3000));
    int backlogBytes = (paddingBytes + 40) * world.pick(List.of(5, 50, 1000));
    ModelRedis master = site.redis("redis0", null, backlogBytes);
    for (int i = 1, count = world.random.nextInt(3); i <= count; i++) {
      site.redis("redis" + i, master, backlogBytes);
    }
    int siblings = 1 + world.random.nextInt(2);
    for (int i = 0; i < siblings; i++) {
      topRelays.add(site.relay(master, true, configuration(siblings)));
    }
    if (world.chance(0.4)) {
      site.relay(topRelays.get(0), true, configuration(1));
    }
    for (int i = 0, count = 2 + world.random.nextInt(2); i < count; i++) {
      SimulatedRelay home = site.relays.get(site.relays.size() - 1 - i % site.relays.size());
      homes.put(site.redis("leaf" + i, home, backlogBytes), home);
    }
    faults = new Faults(site, master, topRelays, homes);
  }

  private List<String> configuration(int siblings) {
    var lines =
        new ArrayList<>(
            List.of(
                "repl-timeout " + REPL_TIMEOUT_SECONDS,
                "segment-size 64kb",
                "repl-backlog-size " + world.pick(List.of("2kb", "100kb", "900kb")),
                "max-disk " + world.pick(List.of("1mb", "100mb")),
                "snapshot-max-replay " + world.pick(List.of("500", "auto")),
                "repl-diskless-sync-delay " + world.pick(List.of(0, 1)),
                "full-sync-max-concurrent " + world.pick(List.of(0, 1)),
                "appendfsync " + world.pick(List.of("no", "everysec", "always")),
                "ack-policy " + world.pick(List.of("stored", "fsynced", "leaves 2"))));
    if (world.chance(0.25)) {
      lines.add("wipe-guard 50");
    }
    if (world.chance(0.25)) {
      lines.add("snapshot-discover " + world.pick(List.of("leaves", "replicas leaves")));
    }
    for (int i = 0; siblings > 1 && i < siblings; i++) {
      lines.add("sibling relay" + i + " " + Host.PORT);
    }
    return lines;
  }

  /** Returns the run's fingerprint. A failure names the seed, and has the end of the trace. */
  static long run(long seed) {
    try (var site = new Site(seed)) {
      try {
        new Simulation(site).run();
        return site.world.fingerprint();
      } catch (AssertionError | RuntimeException e) {
        throw new AssertionError(
            "Seed %d (-Dsim.seed=%d): %s%n%s%n%s"
                .formatted(seed, seed, e.getMessage(), site.world.trace(), site.describe()),
            e);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void run() {
    site.network.snapshotCutChance = world.pick(List.of(0.0, 0.3, 0.7));
    write();
    everySecond();
    if (world.chance(0.25)) {
      sayHello();
    }
    strikeSoon();
    while (struck < FAULTS || world.nanos() < faults.lastEffectAt()) {
      world.runFor(SECOND);
    }
    site.network.snapshotCutChance = 0;
    ModelRedis master = faults.mendAll();
    int forksBefore = master.forksForRelays;
    long calmAt = world.nanos();
    requireConvergence(master);
    // Once more, to show that it was no passing state.
    master.write(1, List.of(site.nextWrite(0)));
    requireConvergence(master);
    int forks = master.forksForRelays - forksBefore;
    // A relay may need a new history, and each leaf a snapshot from after it came.
    world.require(
        forks <= site.relays.size() + Math.max(site.relays.size(), homes.size()),
        () ->
            "the master forked too often: " + forks + " times for relays after " + calmAt / MILLI);
    world.runFor(0);
  }

  private void strikeSoon() {
    world.after(
        faults.busyUntil() - world.nanos() + world.between(5 * MILLI, 15 * SECOND),
        () -> {
          faults.strike();
          if (++struck < FAULTS) {
            strikeSoon();
          }
        });
  }

  private void everySecond() {
    world.after(SECOND, this::everySecond);
    faults.reloadSpoiltServers();
    freePinnedRelay();
    for (SimulatedRelay relay : site.relays) {
      relay.checkLinksEverySecond();
      if (faults.isCalm()) {
        relay.acceptHeldHistory();
      }
    }
  }

  /**
   * On one thread, two relays can wait for each other where real ones would not. A crash ends that.
   */
  private void freePinnedRelay() {
    if (site.relays.stream().anyMatch(relay -> relay.process().isPinned())) {
      for (SimulatedRelay relay : site.relays) {
        if (relay.isUp() && !relay.process().isPinned()) {
          world.log(relay.name(), "is crashed, as it may pin another");
          relay.stop(SimulatedRelay.Ending.CRASH);
          world.after(SECOND, relay::start);
        }
      }
    }
  }

  /** As a Sentinel does. */
  private void sayHello() {
    world.after(2 * SECOND, this::sayHello);
    for (ModelRedis server : site.servers) {
      if (!faults.isQuiet(server)) {
        server.write(0, List.of(List.of("PUBLISH", "__sentinel__:hello", "sentinel,26379")));
      }
    }
  }

  private void requireConvergence(ModelRedis master) {
    boolean converged =
        world.runUntil(
            CONVERGES_WITHIN,
            () ->
                site.servers.stream()
                        .allMatch(server -> server.equals(master) || Site.isCurrent(server, master))
                    && site.relays.stream()
                        .allMatch(
                            relay ->
                                relay.status().rolloutReady().ready()
                                    && relay.status().linkUp()
                                    && relay.status().upstream().via().isEmpty()));
    world.require(
        converged,
        () ->
            (site.servers.stream().anyMatch(ModelRedis::isAwaitedInVain)
                    ? "a relay waits for ever for a save that hangs: the master is "
                    : "not all have caught up: the master is ")
                + master);
  }

  /** Every server that believes itself a master takes writes. */
  private void write() {
    world.after(world.between(20 * MILLI, 2 * SECOND), this::write);
    for (ModelRedis server : site.servers) {
      if (!server.isMaster() || faults.isQuiet(server)) {
        continue;
      }
      int database = world.random.nextInt(10) < 8 ? 5 : world.random.nextInt(2);
      switch (world.random.nextInt(40)) {
        case 0, 1, 2 ->
            server.write(
                database, List.of(site.nextWrite(paddingBytes), site.nextWrite(paddingBytes)));
        case 3 -> server.write(database, List.of(List.of("DEL", "k0")));
        case 4 -> site.persistAField(server, database);
        case 5 -> server.write(database, List.of(List.of("PUBLISH", "news", "old")));
        case 6, 7 -> server.requestAcks();
        default -> server.write(database, List.of(site.nextWrite(paddingBytes)));
      }
    }
  }
}
