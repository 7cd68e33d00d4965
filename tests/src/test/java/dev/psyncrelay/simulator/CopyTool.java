package dev.psyncrelay.simulator;

import dev.psyncrelay.simulator.Truth.Position;
import java.util.Set;

/** A client that takes a snapshot from a relay and reads nothing after it, as a backup does. */
final class CopyTool implements Connection.Client {
  static final String NAME = "tool";

  /** A write may be on its way to the relay for this long. */
  private static final long IN_FLIGHT = 2 * World.SECOND;

  private static final long PATIENCE = 90 * World.SECOND;

  private final Site site;
  private final World world;
  private final SimulatedRelay relay;
  private final long askedAt;
  private final ModelRedis master;
  private final Position masterWas;
  private Connection connection;

  private CopyTool(Site site, SimulatedRelay relay) {
    this.site = site;
    this.relay = relay;
    world = site.world;
    askedAt = world.nanos();
    master = relay.settledMaster();
    masterWas = master == null ? null : master.position();
  }

  /** Asks with SYNC or with PSYNC, and with or without {@code rdb-only}. */
  static void copy(Site site, SimulatedRelay relay) {
    var tool = new CopyTool(site, relay);
    Connection connection = site.network.connect(NAME, relay.name(), tool);
    if (connection != null) {
      tool.connection = connection;
      World world = site.world;
      var request =
          new Host.Psync(world.chance(0.5) ? null : "?", -1, Set.of("eof"), world.chance(0.5));
      connection.toServer(() -> relay.psync(connection, request));
      world.after(PATIENCE, connection::closeByClient);
    }
  }

  @Override
  public void onLine(String line) {
    if (line.startsWith("-")) {
      connection.closeByClient();
    }
  }

  @Override
  public void onRdb(byte[] rdb) {
    connection.closeByClient();
    Keyspace copy = Keyspace.fromRdb(rdb);
    Position at = Keyspace.positionOf(rdb);
    world.log(NAME, "copied " + at.offset() + " of " + at.id() + " from " + relay.name());
    if (copy.flaw != null) {
      copy.flaw.requireExcused(world, "a copy", relay);
    } else {
      world.require(
          site.truth.matches(at.id(), at.offset(), copy),
          () -> "a copy differs from what its master had: " + copy + " from " + relay.name());
    }
    if (master != null
        && master.equals(relay.settledMaster())
        && site.truth.leadsTo(at, masterWas)) {
      site.truth.firstWriteAfter(masterWas.id(), at.offset()).ifPresent(this::requireRecent);
    }
  }

  private void requireRecent(Truth.Write missing) {
    site.network.excuseDelaysSoFar();
    long age = askedAt - missing.atNanos();
    world.require(
        age - site.network.excuses.nanosFor(NAME, missing.atNanos(), askedAt) <= IN_FLIGHT,
        () ->
            "a copy lacks a write: the one at offset %d was %d ms old when %s was asked"
                .formatted(missing.offset(), age / World.MILLI, relay.name()));
  }

  @Override
  public void onBytes(byte[] stream) {}

  @Override
  public void onClosed() {}
}
