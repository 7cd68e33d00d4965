package dev.psyncrelay.simulator;

import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/**
 * A model server's link to its upstream. After every command, its data must be the master's, unless
 * it has a flaw that is no relay's doing.
 */
final class ReplicaLink {
  private static final long TIMEOUT = 60 * World.SECOND;

  /** The 10 s that relays may delay a command, and the hiccups of their lanes. */
  private static final long RELAYS_MAY_DELAY = 12 * World.SECOND;

  final String upstream;
  private final ModelRedis server;
  private final World world;
  private Attempt attempt;
  private boolean closed;

  ReplicaLink(ModelRedis server, String upstream) {
    this.server = server;
    this.upstream = upstream;
    world = server.world;
    world.after(world.between(World.MILLI, 100 * World.MILLI), this::everySecond);
  }

  boolean isUp() {
    return attempt != null && attempt.online;
  }

  void close() {
    closed = true;
    hangUp();
  }

  private void hangUp() {
    if (attempt != null) {
      attempt.connection.closeByClient();
      attempt = null;
    }
  }

  private void everySecond() {
    if (closed) {
      return;
    }
    world.after(World.SECOND, this::everySecond);
    if (attempt == null) {
      connect();
    } else if (world.nanos() - attempt.heardAt > TIMEOUT) {
      hangUp();
    } else if (attempt.online) {
      attempt.acknowledge();
    }
  }

  private void connect() {
    var next = new Attempt();
    Connection connection = server.network.connect(server.name(), upstream, next);
    if (connection != null) {
      next.connection = connection;
      attempt = next;
      var request =
          new Host.Psync(
              server.hasHistory ? server.backlog.id : "?",
              server.hasHistory ? server.backlog.offset + 1 : -1,
              Set.of("eof", "psync2"),
              false);
      connection.toServer(() -> connection.to.psync(connection, request));
    }
  }

  private final class Attempt implements Connection.Client {
    Connection connection;
    boolean online;
    long heardAt = world.nanos();
    private final long askedAt = world.nanos();
    private String[] fullResync;
    private long fullResyncAt;
    private String began;
    private final StringBuilder unparsed = new StringBuilder();
    private final List<List<String>> transaction = new ArrayList<>();
    private int parsed;

    @Override
    public void onLine(String line) {
      heardAt = world.nanos();
      if (line.startsWith("+FULLRESYNC")) {
        fullResync = line.split(" ", -1);
        fullResyncAt = world.nanos();
      } else if (line.startsWith("+CONTINUE")) {
        goOn(line.split(" ", -1)[1]);
      } else if (!line.isEmpty()) {
        world.require(
            line.startsWith("-NOMASTERLINK") || line.startsWith("-LOADING"),
            () -> "a replica would turn to SYNC after " + line);
        hangUp();
      }
    }

    private void goOn(String id) {
      if (connection.to instanceof ModelRedis
          && !server.isSpoilt()
          && !server.truth.matches(id, server.backlog.offset, server.data)) {
        // Redis itself continues after the RDB of a FLUSHALL. That is not the relay's fault.
        server.hasHistory = false;
        hangUp();
        return;
      }
      if (!id.equals(server.backlog.id)) {
        server.backlog.shiftTo(id);
        server.dropReplicas();
      }
      goOnline("resumed");
    }

    @Override
    public void onRdb(byte[] rdb) {
      server.reset(fullResync[1], Long.parseLong(fullResync[2]), Keyspace.fromRdb(rdb));
      server.hasHistory = true;
      server.fullSyncs++;
      // Any replica gets the writes that were made during its transfer this late.
      server.network.excuses.add(server.name(), fullResyncAt, world.nanos());
      server.network.excuses.addSavesAwaited(server.name(), askedAt);
      if (server.isSpoilt() && connection.to instanceof SimulatedRelay relay) {
        server.data.flaw.requireExcused(world, server.name(), relay);
      }
      goOnline("loaded");
    }

    private void goOnline(String how) {
      online = true;
      began = how + " at " + world.nanos() / World.MILLI;
      world.log(
          server.name(),
          how + " from " + upstream + " at " + server.backlog.offset + " of " + server.backlog.id);
      requireTrue();
      acknowledge();
    }

    @Override
    public void onBytes(byte[] stream) {
      heardAt = world.nanos();
      unparsed.append(new String(stream, StandardCharsets.ISO_8859_1));
      for (List<String> command = nextCommand(); command != null; command = nextCommand()) {
        // A cluster node cannot follow a relay, so whoever does is standalone.
        world.require(
            !command.get(0).equals("TRIMSLOTS") || connection.to instanceof ModelRedis,
            () -> server + " got a command that only a cluster node can run");
        transaction.add(command);
        if (!transaction.get(0).get(0).equals("MULTI") || command.get(0).equals("EXEC")) {
          transaction.forEach(each -> server.data.apply(each, world.nanos()));
          transaction.clear();
          server.feed(unparsed.substring(0, parsed));
          unparsed.delete(0, parsed);
          parsed = 0;
          if (server.data.lateWriteAt >= 0) {
            onLateCommand(server.data.lateWriteAt);
            server.data.lateWriteAt = -1;
          }
          requireTrue();
          if (command.get(0).equals("REPLCONF")) {
            acknowledge();
          }
        }
      }
    }

    /** Null if it has not arrived whole. */
    private List<String> nextCommand() {
      var words = new ArrayList<String>();
      int at = parsed;
      for (int left = -1; left != 0; ) {
        int lineEnd = unparsed.indexOf("\r\n", at);
        if (lineEnd < 0) {
          return null;
        }
        if (unparsed.charAt(at) != (left < 0 ? '*' : '$')) {
          throw new AssertionError(server + " got a broken stream");
        }
        int number = Integer.parseInt(unparsed, at + 1, lineEnd, 10);
        at = lineEnd + 2;
        if (left < 0) {
          left = number;
        } else if (unparsed.length() < at + number + 2) {
          return null;
        } else {
          words.add(unparsed.substring(at, at + number));
          at += number + 2;
          left--;
        }
      }
      parsed = at;
      return words;
    }

    private void onLateCommand(long writtenAt) {
      long age = world.nanos() - writtenAt;
      long excused = server.network.excuses.nanosFor(server.name(), writtenAt, world.nanos());
      world.require(
          connection.to instanceof ModelRedis || age - excused <= RELAYS_MAY_DELAY,
          () ->
              "rule 12, a wrong command came late: %s %s from %s, and ran offset %d after %d ms, of which %d are excused"
                  .formatted(
                      server.name(),
                      began,
                      upstream,
                      server.backlog.offset,
                      age / World.MILLI,
                      excused / World.MILLI));
      if (!server.isSpoilt()) {
        server.spoil(Flaw.Cause.LATE_COMMAND);
        if (connection.lastTransit > RELAYS_MAY_DELAY) {
          server.lateRun = new ModelRedis.LateRun(connection, server.backlog.offset);
        }
      }
    }

    private void requireTrue() {
      boolean matches = server.truth.matches(server.backlog.id, server.backlog.offset, server.data);
      if (matches) {
        // A later write may have removed the difference.
        server.data.flaw = null;
      }
      world.require(
          matches || server.isSpoilt(),
          () -> server + " differs from what its master had there: " + server.data);
    }

    void acknowledge() {
      long offset = server.backlog.offset;
      connection.toServer(() -> connection.onAck.accept(offset));
    }

    @Override
    public void onClosed() {
      attempt = null;
    }
  }
}
