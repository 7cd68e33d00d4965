package dev.psyncrelay.simulator;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Servers and relays on one network, and the steps that tests take with them. */
final class Site implements AutoCloseable {
  final World world;
  final Network network;
  final Truth truth = new Truth();
  final List<ModelRedis> servers = new ArrayList<>();
  final List<SimulatedRelay> relays = new ArrayList<>();

  private final RelayLog log;
  private int writes;

  Site(long seed) {
    world = new World(seed);
    network = new Network(world);
    log = new RelayLog(world);
    world.afterEachStep(() -> relays.forEach(SimulatedRelay::checkServedHistory));
  }

  /** {@code upstream} is null for a master. */
  ModelRedis redis(String name, Host upstream, int backlogBytes) {
    var server = new ModelRedis(world, network, truth, name, backlogBytes);
    server.start(false, upstream == null ? null : upstream.name());
    servers.add(server);
    return server;
  }

  /** Relays are named {@code relay0}, {@code relay1} and so on. */
  SimulatedRelay relay(Host upstream, boolean hiccups, List<String> configuration) {
    var relay =
        new SimulatedRelay(
            world,
            network,
            truth,
            "relay" + relays.size(),
            upstream.name(),
            hiccups,
            configuration);
    relays.add(relay);
    relay.start();
    return relay;
  }

  /** A write whose result depends on all earlier ones to its key. */
  List<String> nextWrite(int paddingBytes) {
    return List.of("APPEND", "k" + world.random.nextInt(4), ++writes + "x".repeat(paddingBytes));
  }

  /** A field gets a deadline and loses it again, which a replica must not do too late. */
  void persistAField(ModelRedis master, int database) {
    String deadline = Long.toString(world.millis() + Keyspace.FIELD_LIFE / World.MILLI);
    master.write(database, List.of(List.of("HPEXPIREAT", "k1", deadline, "FIELDS", "1", "f")));
    master.write(database, List.of(List.of("HPERSIST", "k1", "FIELDS", "1", "f")));
  }

  /** In the model, the key {@code kN} is in slot N. */
  List<String> nextSlotDrop() {
    String slot = Integer.toString(world.random.nextInt(4));
    return List.of("TRIMSLOTS", "RANGES", "1", slot, slot);
  }

  static boolean isCurrent(ModelRedis replica, ModelRedis master) {
    return replica.isLinkUp()
        && replica.backlog.id.equals(master.backlog.id)
        && replica.backlog.offset == master.backlog.offset;
  }

  String describe() {
    return Stream.concat(servers.stream(), relays.stream())
        .map(Object::toString)
        .collect(Collectors.joining("\n"))
        .replaceAll("([0-9a-f]{6})[0-9a-f]{34}", "$1");
  }

  @Override
  public void close() throws IOException {
    log.close();
    for (SimulatedRelay relay : relays) {
      relay.close();
    }
  }
}
