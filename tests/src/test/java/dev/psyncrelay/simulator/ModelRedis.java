package dev.psyncrelay.simulator;

import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * A model of a Redis 7 server, as far as replication goes. {@link ReplicaLink} is its replica side.
 */
final class ModelRedis implements Host {
  private static final int NO_DATABASE = -1;
  private static final int KEYS_OF_AN_EDIT = 100_000_000;

  /**
   * The RDB on its disk.
   *
   * @param afterFlush FLUSHALL saved it, empty, under the offset from before the flush
   */
  @SuppressWarnings("ArrayRecordComponent")
  private record Saved(byte[] rdb, String id, long offset, boolean afterFlush) {}

  /** A wrong command that this server ran late because its link to a relay was slow. */
  record LateRun(Connection link, long offset) {}

  /** A replica of this server. Its stream is held back while its RDB is made. */
  private static final class Replica {
    final Connection connection;
    StringBuilder held;
    boolean streams;
    long forkedAt;
    boolean saveHangs;

    Replica(Connection connection) {
      this.connection = connection;
    }
  }

  final World world;
  final Network network;
  final Truth truth;
  Keyspace data = new Keyspace();
  Backlog backlog;

  /** Whether its id and offset are worth naming in PSYNC. */
  boolean hasHistory;

  long keysLoaded;
  int forks;

  /** A master that has never had a replica takes a new id at its first full sync. */
  boolean isNew;

  int forksForRelays;
  int fullSyncs;
  boolean writable;
  boolean savesOnFlush = true;

  /** As {@code replica-ignore-maxmemory no}. */
  boolean evicts;

  /** Its next save for a relay gets nowhere, though the keep-alives go on. */
  boolean nextSaveHangs;

  /** Runs in the middle of its next save for a relay. May be null. */
  Runnable duringNextSave;

  /** Null unless that is the cause of its flaw. */
  LateRun lateRun;

  private final String name;
  private final int backlogBytes;
  private final List<Replica> replicas = new ArrayList<>();
  private String runId;
  private ReplicaLink link;
  private Saved saved;
  private int streamDatabase = NO_DATABASE;
  private long evictedKeys;
  private boolean up;

  ModelRedis(World world, Network network, Truth truth, String name, int backlogBytes) {
    this.world = world;
    this.network = network;
    this.truth = truth;
    this.name = name;
    this.backlogBytes = backlogBytes;
    network.add(this);
    ping();
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public boolean isUp() {
    return up;
  }

  boolean isMaster() {
    return link == null;
  }

  boolean isLinkUp() {
    return up && link != null && link.isUp();
  }

  /** Null for a master. */
  String upstream() {
    return link == null ? null : link.upstream;
  }

  Truth.Position position() {
    return new Truth.Position(backlog.id, backlog.offset);
  }

  boolean isSpoilt() {
    return data.flaw != null;
  }

  /** A client writes to this replica, which may then be made read-only again. */
  void edit(boolean staysWritable) {
    writable = staysWritable;
    data.ballast = KEYS_OF_AN_EDIT + world.random.nextInt(KEYS_OF_AN_EDIT);
    spoil(Flaw.Cause.EDIT);
  }

  /** Too few keys go for the counts to show it, so only its counter and its setting do. */
  void evict() {
    evicts = true;
    if (data.evict()) {
      evictedKeys++;
      spoil(Flaw.Cause.EVICTION);
    }
  }

  void spoil(Flaw.Cause cause) {
    world.log(name, "is spoilt by its own " + cause);
    data.flaw = new Flaw(name, cause, Flaw.Reach.EXCUSED);
    lateRun = null;
  }

  /** {@code upstream} is null to start as a master. Counters and settings start anew. */
  void start(boolean fromRdb, String upstream) {
    kill();
    up = true;
    runId = world.newId();
    evictedKeys = 0;
    evicts = false;
    writable = false;
    link = null;
    // A replica that starts from the RDB of a flush is wrong with or without a relay.
    hasHistory = fromRdb && saved != null && (upstream == null || !saved.afterFlush);
    reset(
        hasHistory ? saved.id : world.newId(),
        hasHistory ? saved.offset : 0,
        hasHistory ? Keyspace.fromRdb(saved.rdb) : new Keyspace());
    if (upstream != null) {
      link = new ReplicaLink(this, upstream);
    } else if (hasHistory) {
      beginOwnHistory();
    } else {
      streamDatabase = NO_DATABASE;
      truth.begin(backlog.id, Backlog.NO_ID, 0, data);
      hasHistory = true;
    }
  }

  void reset(String id, long offset, Keyspace loaded) {
    data = loaded;
    lateRun = null;
    keysLoaded = loaded.size();
    backlog = new Backlog(id, offset, backlogBytes);
    dropReplicas();
  }

  void kill() {
    up = false;
    if (link != null) {
      link.close();
    }
    replicas.clear();
    network.onDeath(name);
  }

  void promote() {
    if (link != null) {
      link.close();
      link = null;
      hasHistory = true;
      if (saved != null && Keyspace.fromRdb(saved.rdb).flaw != null) {
        saved = null;
      }
      beginOwnHistory();
    }
  }

  private void beginOwnHistory() {
    backlog.shiftTo(world.newId());
    truth.begin(backlog.id, backlog.previousId, backlog.offset, data);
    streamDatabase = NO_DATABASE;
    dropReplicas();
  }

  void replicaOf(String upstream) {
    if (!up || upstream.equals(upstream())) {
      return;
    }
    if (link == null) {
      // A master that is demoted goes on as a new client would, in database 0.
      data.selected = 0;
    } else {
      link.close();
    }
    link = new ReplicaLink(this, upstream);
  }

  void save() {
    if (up && hasHistory) {
      saved = new Saved(rdb(data.flaw), backlog.id, backlog.offset, false);
    }
  }

  private byte[] rdb(Flaw flaw) {
    return data.toRdb(isMaster() ? Math.max(0, streamDatabase) : data.selected, backlog, flaw);
  }

  /** Runs the commands on a master, as a transaction if there are several. */
  void write(int database, List<List<String>> commands) {
    if (!up || !isMaster()) {
      return;
    }
    if (database != streamDatabase) {
      streamDatabase = database;
      propagate(List.of(List.of("SELECT", Integer.toString(database))));
    }
    if (savesOnFlush && commands.get(0).get(0).equals("FLUSHALL")) {
      saved =
          new Saved(
              new Keyspace().toRdb(database, backlog, null), backlog.id, backlog.offset, true);
    }
    var all = new ArrayList<>(commands);
    if (all.size() > 1) {
      all.add(0, List.of("MULTI"));
      all.add(List.of("EXEC"));
    }
    propagate(all);
  }

  void requestAcks() {
    if (up && isMaster()) {
      propagate(List.of(List.of("REPLCONF", "GETACK", "*")));
    }
  }

  private void ping() {
    world.after(10 * World.SECOND, this::ping);
    if (up && isMaster() && !replicas.isEmpty()) {
      propagate(List.of(List.of("PING")));
    }
  }

  private void propagate(List<List<String>> commands) {
    var stream = new StringBuilder();
    for (List<String> command : commands) {
      data.apply(command, world.nanos());
      stream.append('*').append(command.size()).append("\r\n");
      command.forEach(
          word ->
              stream.append('$').append(word.length()).append("\r\n").append(word).append("\r\n"));
    }
    feed(stream.toString());
    truth.record(backlog.id, backlog.offset, data, world.nanos());
  }

  void feed(String stream) {
    backlog.append(stream);
    for (Replica replica : replicas) {
      if (replica.held != null) {
        replica.held.append(stream);
      } else if (replica.streams) {
        send(replica, stream);
      }
    }
  }

  private static void send(Replica replica, String stream) {
    if (!stream.isEmpty()) {
      replica.connection.sendBytes(stream.getBytes(StandardCharsets.ISO_8859_1));
    }
  }

  void dropReplicas() {
    replicas.forEach(replica -> replica.connection.closeByServer());
    replicas.clear();
  }

  @Override
  public void psync(Connection connection, Psync request) {
    if (!isMaster() && !isLinkUp()) {
      connection.sendLine("-NOMASTERLINK Can't SYNC while not connected with my master");
      return;
    }
    var replica = new Replica(connection);
    replicas.add(replica);
    connection.onClientGone = () -> replicas.remove(replica);
    if (backlog.canContinue(request.id(), request.nextOffset())) {
      connection.sendLine("+CONTINUE " + backlog.id);
      replica.streams = true;
      send(replica, backlog.from(request.nextOffset()));
    } else if (world.chance(0.3)) {
      // As with repl-diskless-sync-delay.
      connection.sendLine("");
      world.after(world.between(10 * World.MILLI, 2 * World.SECOND), () -> fork(replica, request));
    } else {
      fork(replica, request);
    }
  }

  private void fork(Replica replica, Psync request) {
    if (!replicas.contains(replica)) {
      return;
    }
    if (isNew) {
      isNew = false;
      backlog = new Backlog(world.newId(), backlog.offset, backlogBytes);
      truth.begin(backlog.id, Backlog.NO_ID, backlog.offset, data);
    }
    forks++;
    forksForRelays += isMaster() && replica.connection.from.startsWith("relay") ? 1 : 0;
    world.log(name, "forks for " + replica.connection.from + " at " + backlog.offset);
    byte[] rdb = rdb(isSpoilt() ? data.flaw.with(reachOfFlaw(replica.connection)) : null);
    streamDatabase = NO_DATABASE;
    replica.connection.sendLine("+FULLRESYNC " + backlog.id + " " + backlog.offset);
    replica.held = new StringBuilder();
    replica.forkedAt = world.nanos();
    keepAlive(replica);
    long saveNanos =
        world.chance(0.1)
            ? world.between(4 * World.SECOND, 20 * World.SECOND)
            : world.between(World.MILLI, 3 * World.SECOND);
    if (network.host(replica.connection.from) instanceof SimulatedRelay) {
      if (duringNextSave != null) {
        world.after(saveNanos / 2, duringNextSave);
        duringNextSave = null;
      }
      if (nextSaveHangs) {
        world.log(name, "hangs in its save");
        nextSaveHangs = false;
        replica.saveHangs = true;
        return;
      }
    }
    world.after(
        saveNanos,
        () -> {
          if (replicas.contains(replica)) {
            network.excuses.onSave(name, replica.forkedAt, world.nanos());
            replica.connection.toClient(client -> client.onRdb(rdb));
            replica.streams = !request.snapshotOnly();
            send(replica, replica.streams ? replica.held.toString() : "");
            replica.held = null;
          }
        });
  }

  private void keepAlive(Replica replica) {
    world.after(
        World.SECOND,
        () -> {
          if (replica.held != null && replicas.contains(replica)) {
            replica.connection.sendLine("");
            keepAlive(replica);
          }
        });
  }

  /** Whether a relay still waits for a save that hangs. */
  boolean isAwaitedInVain() {
    return replicas.stream().anyMatch(replica -> replica.saveHangs);
  }

  @Override
  public void onConnected(Connection connection) {
    connection.shownFlaw = showsFlawTo(connection.from) ? data.flaw : null;
  }

  private boolean showsFlawTo(String client) {
    return isSpoilt()
        && network.host(client) instanceof SimulatedRelay relay
        && (writable
            || (evicts && evictedKeys > 0)
            || (data.ballast > 0 && relay.settledMaster() != null)
            || (lateRun != null && relay.hasHeardAck(lateRun.link, lateRun.offset)));
  }

  /** In a sync over two links, the server is judged on the first and forks for the second. */
  private Connection judgedOn(Connection link) {
    return link.askedInfo
        ? link
        : network.connections().stream()
            .filter(
                other -> other.askedInfo && other.to.equals(this) && other.from.equals(link.from))
            .reduce((older, newer) -> newer)
            .orElse(link);
  }

  private Flaw.Reach reachOfFlaw(Connection connection) {
    if (connection.toUpstream || !(network.host(connection.from) instanceof SimulatedRelay relay)) {
      return Flaw.Reach.EXCUSED;
    }
    boolean isLeaf = network.host(upstream()) instanceof SimulatedRelay;
    if (isLeaf && !relay.allowsLeaves()) {
      return Flaw.Reach.UNASKED_LEAF;
    }
    if (data.flaw.equals(judgedOn(connection).shownFlaw) && showsFlawTo(connection.from)) {
      return Flaw.Reach.PLAIN_TO_SEE;
    }
    return isLeaf ? Flaw.Reach.HIDDEN_IN_LEAF : Flaw.Reach.EXCUSED;
  }

  @Override
  public String config(String setting) {
    return switch (setting) {
      case "replica-read-only" -> writable ? "no" : "yes";
      case "replica-ignore-maxmemory" -> evicts ? "no" : "yes";
      case "repl-diskless-sync" -> "yes";
      case "repl-diskless-sync-delay" -> "2";
      default -> "";
    };
  }

  @Override
  public Map<String, String> info() {
    var info = new LinkedHashMap<String, Object>();
    info.put("redis_version", "7.0.15");
    info.put("run_id", runId);
    info.put("role", isMaster() ? "master" : "slave");
    if (!isMaster()) {
      info.put("master_port", PORT);
      info.put("master_link_status", isLinkUp() ? "up" : "down");
      info.put("slave_read_only", writable ? 0 : 1);
    }
    for (int i = 0; i < replicas.size(); i++) {
      Replica replica = replicas.get(i);
      info.put(
          "slave" + i,
          "ip="
              + replica.connection.from
              + ",port="
              + PORT
              + ",state="
              + (replica.streams ? "online" : "wait_bgsave"));
    }
    info.put(
        "rdb_bgsave_in_progress",
        replicas.stream().anyMatch(replica -> replica.held != null) ? 1 : 0);
    info.put("rdb_last_load_keys_loaded", keysLoaded);
    info.put(
        "current_save_keys_processed",
        // A real server has one child at a time, so no other save hides one that hangs.
        replicas.stream().anyMatch(replica -> replica.saveHangs)
            ? 1
            : replicas.stream()
                .filter(replica -> replica.held != null)
                .mapToLong(replica -> (world.nanos() - replica.forkedAt) / World.MILLI)
                .sum());
    info.put("evicted_keys", evictedKeys);
    info.put("used_memory", 1_000_000 + 50L * data.size());
    data.keysByDatabase()
        .forEach(
            (database, keys) -> info.put("db" + database, "keys=" + keys + ",expires=0,avg_ttl=0"));
    info.put("master_replid", backlog.id);
    info.put("master_replid2", backlog.previousId);
    info.put("master_repl_offset", backlog.offset);
    info.put("second_repl_offset", backlog.secondOffset);
    info.put("repl_backlog_active", 1);
    info.put("repl_backlog_size", backlog.capacity);
    info.put("repl_backlog_first_byte_offset", backlog.firstOffset());
    return Host.asText(info);
  }

  @Override
  public String toString() {
    return name
        + " ("
        + (!up
            ? "down"
            : isMaster() ? "master" : "of " + upstream() + (isLinkUp() ? "" : ", link down"))
        + ") at "
        + backlog.offset
        + " of "
        + backlog.id
        + (isSpoilt() ? ", with the " + data.flaw.cause() + " of " + data.flaw.origin() : "");
  }
}
