package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.MILLI;
import static dev.psyncrelay.simulator.World.SECOND;

import dev.psyncrelay.store.SimulatedVolume;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;

/** What goes wrong in a simulation, and what the operator does, wisely or not. */
final class Faults {
  enum Kind {
    CUT,
    STALL,
    PARTITION,
    RELAY_RESTART,
    DISK_ERROR,
    DISK_FULL,
    REFRESH,
    FAILOVER,
    FAIL_BACK,
    FALSE_ALARM,
    WRONG_UPSTREAM,
    SECOND_THOUGHTS,
    SAVE,
    FLUSH,
    MASTER_RESTART,
    REPLICA_RESTART,
    LEAF_MOVE,
    BURST,
    RESHARD,
    EDIT,
    EVICTION,
    SERVER_STALL,
    LEAF_AWAY,
    NEW_LEAF,
    COPY,
    UPPER_OUTAGE,
    DISK_STALL,
    FSYNC_HANG,
    DAMAGE,
    READ_ERRORS,
    SAVE_HANGS,
    DEATH_IN_SAVE
  }

  /** The store sends younger bytes from the page cache with no check. */
  private static final long FRESH_BYTES = 2 * SECOND;

  private final Site site;
  private final World world;
  private final List<SimulatedRelay> topRelays;
  private final Map<ModelRedis, SimulatedRelay> homes;
  private final Map<ModelRedis, Long> quietUntil = new HashMap<>();

  /** Each run has its own mix, so that rare sequences are common in some. */
  private final List<Kind> mix = new ArrayList<>();

  private ModelRedis master;
  private long lastEffectAt;
  private long busyUntil;
  private boolean calm;

  Faults(
      Site site,
      ModelRedis master,
      List<SimulatedRelay> topRelays,
      Map<ModelRedis, SimulatedRelay> homes) {
    this.site = site;
    this.master = master;
    this.topRelays = topRelays;
    this.homes = homes;
    world = site.world;
    for (int i = 0; i < 16; i++) {
      mix.add(world.pick(List.of(Kind.values())));
    }
  }

  boolean isQuiet(ModelRedis server) {
    return quietUntil.getOrDefault(server, 0L) > world.nanos();
  }

  long lastEffectAt() {
    return Math.max(lastEffectAt, world.nanos());
  }

  /** The next fault must wait for this, so that it does not cut into the steps of the last. */
  long busyUntil() {
    return Math.max(busyUntil, world.nanos());
  }

  boolean isCalm() {
    return calm;
  }

  /** Never lets time pass, since it runs as an event, and so also while a relay's call blocks. */
  void strike() {
    Kind kind = world.pick(mix);
    SimulatedRelay relay = world.pick(site.relays);
    ModelRedis other =
        world.pick(site.servers.stream().filter(server -> !server.equals(master)).toList());
    world.log("FAULT", kind + " (" + relay.name() + ", " + other.name() + ")");
    switch (kind) {
      case CUT -> anyConnection().ifPresent(Connection::cut);
      case STALL -> anyConnection().ifPresent(connection -> connection.stall(lasting(40 * SECOND)));
      case PARTITION ->
          anyConnection()
              .ifPresent(
                  connection ->
                      site.network.part(
                          connection.from, connection.to.name(), lasting(40 * SECOND)));
      case RELAY_RESTART -> restart(relay, 10 * MILLI, 30 * SECOND);
      case DISK_ERROR -> relay.volume().failOnce(world.random.nextInt(20));
      case DISK_FULL -> fill(relay);
      case REFRESH ->
          Optional.of(relay)
              .filter(Host::isUp)
              .ifPresent(running -> running.coordinator().refreshSnapshot(false));
      case FAILOVER -> failOver(other);
      case FAIL_BACK ->
          site.servers.stream()
              .filter(server -> server.isMaster() && server.isUp() && !server.equals(master))
              .findFirst()
              .ifPresent(this::switchTo);
      case FALSE_ALARM -> promoteAndTakeBack(other);
      case SECOND_THOUGHTS -> repointInMidSync(world.pick(topRelays));
      case WRONG_UPSTREAM -> misdirect(world.pick(topRelays), other);
      case SAVE -> world.pick(List.of(master, other)).save();
      case FLUSH -> flush();
      case MASTER_RESTART -> restartMaster(world.chance(0.7));
      case REPLICA_RESTART -> other.start(world.chance(0.5), properUpstream(other));
      case LEAF_MOVE -> anyLeaf().replicaOf(relay.name());
      case LEAF_AWAY -> leaveAndReturn(anyLeaf(), relay);
      case NEW_LEAF -> anyLeaf().start(false, relay.name());
      case COPY -> CopyTool.copy(site, relay);
      case EDIT -> spoil(other, () -> other.edit(world.chance(0.3)));
      case EVICTION -> spoil(other, other::evict);
      case SERVER_STALL -> site.network.freeze(other.name(), lasting(2 * SECOND, 40 * SECOND));
      case UPPER_OUTAGE -> restart(topRelays.get(0), 4 * SECOND, 40 * SECOND);
      case DISK_STALL -> stallDisk(relay, false);
      case FSYNC_HANG -> stallDisk(relay, true);
      case DAMAGE -> damage(relay.volume());
      case READ_ERRORS -> relay.process().failReadsFor(lasting(SECOND, 60 * SECOND));
      case SAVE_HANGS -> world.pick(site.servers).nextSaveHangs = true;
      case DEATH_IN_SAVE -> other.duringNextSave = () -> killSource(other);
      case RESHARD -> reshard();
      case BURST ->
          IntStream.range(0, 60).forEach(i -> master.write(5, List.of(site.nextWrite(200))));
    }
  }

  private Optional<Connection> anyConnection() {
    List<Connection> all = site.network.connections();
    Optional<Connection> chosen = all.isEmpty() ? Optional.empty() : Optional.of(world.pick(all));
    chosen.ifPresent(connection -> world.log("FAULT", "on " + connection));
    return chosen;
  }

  private ModelRedis anyLeaf() {
    return world.pick(homes.keySet().stream().filter(leaf -> !leaf.equals(master)).toList());
  }

  private long lasting(long longest) {
    return lasting(10 * MILLI, longest);
  }

  private long lasting(long shortest, long longest) {
    long nanos = world.between(shortest, longest);
    lastEffectAt = Math.max(lastEffectAt, world.nanos() + nanos);
    return nanos;
  }

  private void later(long longest, Runnable step) {
    world.after(lasting(longest), step);
  }

  /** The next step of this fault, with no other fault in between. */
  private void then(long nanos, Runnable step) {
    busyUntil = world.nanos() + nanos;
    lastEffectAt = Math.max(lastEffectAt, busyUntil);
    world.after(nanos, step);
  }

  /** It may restart, which hides its counters and settings. In time, the operator reloads it. */
  private void spoil(ModelRedis server, Runnable how) {
    if (!server.isUp() || server.isMaster() || !server.hasHistory) {
      return;
    }
    how.run();
    if (world.chance(0.4)) {
      server.save();
      server.start(true, server.upstream());
    }
  }

  /** Now and then, so that there are sound servers to promote. */
  void reloadSpoiltServers() {
    for (ModelRedis server : site.servers) {
      if (!calm && server.isUp() && server.isSpoilt() && world.chance(0.015)) {
        world.log(server.name(), "is emptied by the operator");
        server.start(false, server.upstream());
      }
    }
  }

  private void leaveAndReturn(ModelRedis leaf, SimulatedRelay relay) {
    leaf.replicaOf("nowhere");
    world.after(
        lasting(2 * SECOND, 40 * SECOND),
        () -> {
          if ("nowhere".equals(leaf.upstream())) {
            leaf.replicaOf(relay.name());
          }
        });
  }

  /** One at a time, because a blocked call cannot return before one that blocked after it. */
  private void stallDisk(SimulatedRelay relay, boolean onlyFsync) {
    if (site.relays.stream().noneMatch(any -> any.process().hasStalledDisk())) {
      relay.process().stallDisk(lasting(2 * SECOND, 60 * SECOND), onlyFsync);
    }
  }

  private void damage(SimulatedVolume volume) {
    volume
        .anySpot(world.random)
        .ifPresent(
            spot ->
                then(
                    FRESH_BYTES,
                    () -> {
                      world.log("FAULT", "on " + spot);
                      volume.damage(spot);
                    }));
  }

  private void killSource(ModelRedis server) {
    if (!calm && !server.equals(master)) {
      world.log(server.name(), "dies in its save");
      server.kill();
      startLater(server, world.chance(0.5));
    }
  }

  private void restart(SimulatedRelay relay, long shortest, long longest) {
    SimulatedRelay.Ending ending = world.pick(List.of(SimulatedRelay.Ending.values()));
    world.log(relay.name(), "ends: " + ending);
    relay.stop(ending);
    world.after(lasting(shortest, longest), relay::start);
  }

  private void fill(SimulatedRelay relay) {
    SimulatedVolume volume = relay.volume();
    volume.fill();
    later(30 * SECOND, volume::mend);
  }

  private void failOver(ModelRedis next) {
    if (world.chance(0.5)) {
      // As when the writes were paused first, so that nobody has more than the promoted server.
      quietUntil.put(master, world.nanos() + lasting(10 * SECOND));
      then(100 * MILLI, () -> promote(next));
    } else {
      promote(next);
    }
  }

  private void promote(ModelRedis next) {
    if (!next.isUp() || next.isSpoilt()) {
      return;
    }
    ModelRedis old = master;
    next.promote();
    world.log(next.name(), "is promoted at " + next.backlog.offset + " to " + next.backlog.id);
    quietUntil.put(next, world.nanos() + lasting(30 * SECOND));
    switch (world.random.nextInt(3)) {
      case 0 -> old.kill();
      case 1 -> later(10 * SECOND, () -> follow(old));
      default -> world.log(old.name(), "stays a master");
    }
    switchTo(next);
  }

  /** The promoted server never writes, so it has no database selected when it is demoted. */
  private void promoteAndTakeBack(ModelRedis next) {
    ModelRedis old = master;
    if (!next.isUp() || !old.isUp() || next.isMaster() || next.isSpoilt()) {
      return;
    }
    quietUntil.put(next, world.nanos() + 20 * SECOND);
    next.promote();
    switchTo(next);
    then(
        world.between(SECOND, 8 * SECOND),
        () -> {
          // An earlier fault may have demoted it meanwhile.
          if (old.isMaster()) {
            switchTo(old);
            later(8 * SECOND, () -> follow(next));
          }
        });
  }

  /** The master starts empty, and the operator tries to save the leaves' data. */
  private void repointInMidSync(SimulatedRelay relay) {
    master.start(false, null);
    then(
        world.between(100 * MILLI, 4 * SECOND),
        () -> {
          relay.replicaOf("nowhere");
          later(30 * SECOND, () -> relay.replicaOf(master.name()));
        });
  }

  /** Each learns of the new master in its own time. */
  private void switchTo(ModelRedis next) {
    world.log("FAULT", "the master is now " + next.name());
    master = next;
    topRelays.forEach(relay -> later(5 * SECOND, () -> relay.replicaOf(master.name())));
    site.servers.stream()
        .filter(server -> !server.isMaster())
        .forEach(server -> later(5 * SECOND, () -> follow(server)));
  }

  private void follow(ModelRedis server) {
    if (!server.equals(master)) {
      server.replicaOf(properUpstream(server));
    }
  }

  private String properUpstream(ModelRedis server) {
    return homes.containsKey(server) ? homes.get(server).name() : master.name();
  }

  private void misdirect(SimulatedRelay relay, ModelRedis server) {
    relay.replicaOf(
        world.pick(
            List.of("nowhere", server.name(), server.name(), world.pick(site.relays).name())));
    later(20 * SECOND, () -> relay.replicaOf(master.name()));
  }

  private void reshard() {
    for (int slots = 1 + world.random.nextInt(5); slots > 0; slots--) {
      List<List<String>> commands =
          world.chance(0.7)
              ? List.of(site.nextSlotDrop())
              : List.of(site.nextSlotDrop(), site.nextWrite(0));
      later(5 * SECOND, () -> master.write(5, commands));
    }
  }

  private void flush() {
    master.write(5, List.of(List.of("FLUSHALL")));
    if (world.chance(0.6)) {
      then(world.between(10_000, SECOND), () -> restartMaster(true));
    }
  }

  private void restartMaster(boolean fromRdb) {
    ModelRedis restarted = master;
    restarted.kill();
    world.log(restarted.name(), fromRdb ? "will start from its RDB" : "will start empty");
    startLater(restarted, fromRdb);
  }

  private void startLater(ModelRedis restarted, boolean fromRdb) {
    later(
        10 * SECOND,
        () -> {
          if (!restarted.isUp()) {
            restarted.start(fromRdb, restarted.equals(master) ? null : properUpstream(restarted));
          }
        });
  }

  /** Puts everything in its place, and returns the master. A save that hangs stays as it is. */
  ModelRedis mendAll() {
    calm = true;
    world.log("CALM", "the master is " + master.name());
    if (!master.isUp()) {
      master.start(true, null);
    }
    for (ModelRedis server : site.servers) {
      if (!server.isUp()) {
        server.start(true, properUpstream(server));
      }
      follow(server);
      server.nextSaveHangs = false;
    }
    topRelays.forEach(relay -> relay.replicaOf(master.name()));
    for (SimulatedRelay relay : site.relays) {
      relay.volume().mend();
      relay.start();
    }
    return master;
  }
}
