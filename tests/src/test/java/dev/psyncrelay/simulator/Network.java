package dev.psyncrelay.simulator;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The hosts by name, and the connections between them. */
final class Network {
  /** How likely a snapshot from a relay is to be cut on its way. */
  double snapshotCutChance;

  /** Makes one link carry both the snapshot and the stream. */
  boolean refusesRdbOnly;

  final Excuses excuses = new Excuses();

  private final World world;
  private final Map<String, Host> hosts = new HashMap<>();
  private final Map<String, List<? extends Host>> addresses = new HashMap<>();
  private final Map<String, Long> partedUntil = new HashMap<>();
  private final Map<String, Long> frozenUntil = new HashMap<>();
  private final List<Connection> open = new ArrayList<>();
  private final Set<Connection> everHeld = new LinkedHashSet<>();
  private long allHealedAt;

  Network(World world) {
    this.world = world;
  }

  /** An address that leads to any one of the hosts, as a Service does. */
  void addAddress(String name, List<? extends Host> behind) {
    addresses.put(name, behind);
  }

  void add(Host host) {
    hosts.put(host.name(), host);
  }

  /** Null if there is none of that name. */
  Host host(String name) {
    return hosts.get(name);
  }

  /** Null if the connection is refused or would time out. */
  Connection connect(String from, String to, Connection.Client client) {
    Host host = addresses.containsKey(to) ? world.pick(addresses.get(to)) : hosts.get(to);
    if (host == null || !host.isUp() || isParted(from, to)) {
      return null;
    }
    var connection = new Connection(world, this, from, host, client);
    open.add(connection);
    host.onConnected(connection);
    return connection;
  }

  List<Connection> connections() {
    return List.copyOf(open);
  }

  void forget(Connection connection) {
    open.remove(connection);
  }

  void onHeld(Connection connection) {
    everHeld.add(connection);
  }

  /** A delay is otherwise excused only when it ends. */
  void excuseDelaysSoFar() {
    everHeld.forEach(Connection::excuseDelaySoFar);
  }

  /** Nothing gets through for a while, and nobody is told. */
  void part(String one, String other, long nanos) {
    partedUntil.put(one + " " + other, world.nanos() + nanos);
    partedUntil.put(other + " " + one, world.nanos() + nanos);
    allHealedAt = Math.max(allHealedAt, world.nanos() + nanos);
  }

  /** The host's process stands still for a while, and its connections stay open. */
  void freeze(String name, long nanos) {
    frozenUntil.put(name, world.nanos() + nanos);
    allHealedAt = Math.max(allHealedAt, world.nanos() + nanos);
  }

  boolean isParted(String one, String other) {
    return partedUntil(one, other) > world.nanos();
  }

  long partedUntil(String one, String other) {
    if (world.nanos() >= allHealedAt) {
      return 0;
    }
    return Math.max(
        partedUntil.getOrDefault(one + " " + other, 0L),
        Math.max(frozenUntil.getOrDefault(one, 0L), frozenUntil.getOrDefault(other, 0L)));
  }

  void heal(String one, String other) {
    part(one, other, 0);
  }

  /** The host's process has ended. */
  void onDeath(String name) {
    for (Connection connection : connections()) {
      if (connection.to.name().equals(name)) {
        connection.closeByServer();
      }
      if (connection.from.equals(name)) {
        connection.closeByClient();
      }
    }
  }
}
