package dev.psyncrelay.simulator;

import dev.psyncrelay.config.AckPolicy;
import dev.psyncrelay.config.AppendFsync;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.HistoryStatus;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.ThrottleStatus;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import dev.psyncrelay.monitoring.status.WireStatus;
import dev.psyncrelay.replication.Coordinator;
import dev.psyncrelay.replication.Lanes;
import dev.psyncrelay.replication.Surroundings;
import dev.psyncrelay.replication.history.VolumeGauge;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.serve.Fanout;
import dev.psyncrelay.replication.serve.LeafListener;
import dev.psyncrelay.replication.serve.LeafSession;
import dev.psyncrelay.replication.serve.RateLimiter;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.EnumNames;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.runtime.Pulse;
import dev.psyncrelay.simulator.Truth.Position;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.SimulatedVolume;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/** The real coordinator and the real store, with simulated threads, sockets and disk. */
final class SimulatedRelay implements Host, Dialer, Fanout, AutoCloseable {
  /** A change of history that had begun when REPLICAOF came may still end within this time. */
  private static final long LAST_STEP = 3 * World.SECOND;

  /** A master's PING period, and time to notice that the PING did not get through. */
  private static final long OUTAGE_SHOWS_WITHIN = 20 * World.SECOND;

  /** The {@code repl-timeout} of random runs, and the same allowance. */
  private static final long SILENCE_SHOWS_WITHIN =
      Simulation.REPL_TIMEOUT_SECONDS * World.SECOND + OUTAGE_SHOWS_WITHIN;

  private static final int STREAM_BUFFER_BYTES = 4096;

  enum Ending {
    CLEAN,
    CRASH,
    POWER_LOSS,
    LOST_VOLUME
  }

  private final World world;
  private final Network network;
  private final Truth truth;
  private final String name;
  private final List<String> configuration;
  private final boolean hiccups;
  private final List<SimulatedLeaf> leaves = new ArrayList<>();
  private final Map<SimulatedLink, Long> acknowledged = new LinkedHashMap<>();
  private final List<SimulatedLink> streams = new ArrayList<>();
  private final Set<String> idsOfThisUpstream = new HashSet<>();

  private SimulatedVolume volume = new SimulatedVolume();
  private SimulatedProcess process;
  private Lane loop;
  private Pulse pulse;
  private Store store;
  private Coordinator coordinator;
  private LiveSettings settings;
  private History served;
  private String upstream;
  private int upstreamNumber;
  private long pointedAt;
  private long fedAt;
  private Durability durability;

  SimulatedRelay(
      World world,
      Network network,
      Truth truth,
      String name,
      String upstream,
      boolean hiccups,
      List<String> configuration) {
    this.world = world;
    this.network = network;
    this.truth = truth;
    this.name = name;
    this.upstream = upstream;
    this.hiccups = hiccups;
    this.configuration = configuration;
    network.add(this);
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public boolean isUp() {
    return process != null && process.isAlive();
  }

  void start() {
    if (isUp()) {
      return;
    }
    var lines = new ArrayList<String>();
    // So small that it wraps often, and fills up in a stall.
    lines.add("write-buffer-size " + (hiccups ? "2kb" : "32kb"));
    lines.addAll(configuration);
    lines.add("port " + PORT);
    lines.add("replicaof " + upstream + " " + PORT);
    settings = new LiveSettings(Settings.of(lines.toArray(String[]::new)));
    process = new SimulatedProcess(world, name, hiccups, volume);
    durability = new Durability(world, name);
    loop = process.lane("coordinator");
    pulse = new Pulse(process);
    beat(process, pulse);
    try {
      store =
          volume.open(
              () -> Instant.ofEpochMilli(world.millis()),
              world::nanos,
              process,
              damage -> world.require(false, () -> name + " found damage: " + damage));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    served = store.histories().current();
    var outside =
        new Surroundings(
            process,
            Lanes.of(process::lane),
            this,
            this,
            () -> new VolumeGauge.Reading(0, 0),
            ByteBuffer.allocate(STREAM_BUFFER_BYTES));
    coordinator =
        new Coordinator(
            store, settings, world.newId(), outside, new Events(Clock.SYSTEM), new Timings());
    // In case the folder remembers an upstream from before the last one.
    coordinator.follow(new Endpoint(upstream, PORT));
    coordinator.start();
  }

  private void beat(SimulatedProcess life, Pulse ofLife) {
    if (life.isAlive()) {
      if (!life.isStreamThreadBlocked()) {
        ofLife.beat();
      }
      world.after(World.SECOND, () -> beat(life, ofLife));
    }
  }

  @Override
  public List<Pulse> pulses() {
    return List.of(pulse);
  }

  @Override
  public void announce(String version) {}

  void stop(Ending ending) {
    if (!isUp()) {
      return;
    }
    if (ending == Ending.POWER_LOSS && (!process.waitsForDisk() || isAcknowledging())) {
      // With no link open, the call that waits may be part of a change of history.
      durability.beforePowerLoss(
          store,
          settings.current().appendFsync() == AppendFsync.ALWAYS
              && process.isIdle()
              && !volume.hasFailedSinceOpen());
    }
    boolean clean = ending == Ending.CLEAN && !process.hasStalledDisk();
    process.kill();
    network.onDeath(name);
    leaves.clear();
    acknowledged.clear();
    streams.clear();
    if (!clean) {
      volume.killProcess();
    }
    try {
      store.close();
    } catch (IOException e) {
      world.log(name, "did not sync as it ended");
    }
    volume.killProcess();
    try {
      if (ending == Ending.POWER_LOSS) {
        volume.losePower(world.random);
        durability.afterPowerLoss(volume);
      } else if (ending == Ending.LOST_VOLUME) {
        volume.close();
        volume = new SimulatedVolume();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private boolean isAcknowledging() {
    return acknowledged.keySet().stream().anyMatch(SimulatedLink::isOpen);
  }

  void replicaOf(String next) {
    if (!next.equals(upstream)) {
      upstream = next;
      upstreamNumber++;
      pointedAt = world.nanos();
      idsOfThisUpstream.clear();
      if (isUp()) {
        coordinator.follow(new Endpoint(next, PORT));
      }
    }
  }

  String upstream() {
    return upstream;
  }

  int upstreamNumber() {
    return upstreamNumber;
  }

  /** The master that it has been told to follow, through other relays too. Null if in doubt. */
  ModelRedis settledMaster() {
    var passed = new HashSet<Host>();
    Host host = this;
    while (host instanceof SimulatedRelay relay && passed.add(relay)) {
      host = world.nanos() - relay.pointedAt < LAST_STEP ? null : network.host(relay.upstream);
    }
    return host instanceof ModelRedis server && server.isUp() && server.isMaster() ? server : null;
  }

  boolean allowsLeaves() {
    return configuration.stream().anyMatch(line -> line.matches("snapshot-discover .*leaves.*"));
  }

  /** Whether this life of the relay has had an acknowledgement of the offset on that link. */
  boolean hasHeardAck(Connection link, long offset) {
    return leaves.stream()
        .anyMatch(leaf -> leaf.connection.equals(link) && leaf.ackedOffset >= offset);
  }

  SimulatedProcess process() {
    return process;
  }

  SimulatedVolume volume() {
    return volume;
  }

  Coordinator coordinator() {
    return coordinator;
  }

  /** As an operator would, once the relay holds the present master's history. */
  void acceptHeldHistory() {
    History incoming = store.histories().incoming();
    ModelRedis master = settledMaster();
    if (incoming != null
        && incoming.hold() != null
        && master != null
        && incoming.lineage().id().equals(master.backlog.id)) {
      coordinator.acceptHeldHistory();
    }
  }

  void set(String directive, String value) {
    settings.set(List.of(directive, value));
  }

  RelayStatus status() {
    return coordinator.status(
        "sim", 0, 0, new ThrottleStatus(false, 0, "", 0, 0, 0), WireStatus.NONE, null);
  }

  void onOffered(String id, int byUpstreamNumber) {
    // The coordinator may dial for the old upstream until it has heard of the new one.
    if (byUpstreamNumber == upstreamNumber) {
      idsOfThisUpstream.add(id);
    }
  }

  /** Leaves must never be given the history of an upstream that has been replaced. */
  void checkServedHistory() {
    History now = isUp() ? store.histories().current() : served;
    if (!Objects.equals(now, served)) {
      served = now;
      ModelRedis master = settledMaster();
      world.require(
          idsOfThisUpstream.contains(now.lineage().id())
              || (master != null && master.backlog.id.equals(now.lineage().id()))
              || world.nanos() - Math.max(pointedAt, process.lastBlockedAt()) < LAST_STEP,
          () ->
              name
                  + " serves history "
                  + now.lineage().id()
                  + ", which came from an upstream that it no longer has");
    }
  }

  void onStream(SimulatedLink link) {
    streams.removeIf(other -> !other.isOpen());
    streams.add(link);
  }

  /** Rule 16: no leaf stays linked for long to a relay that has nothing to pass on. */
  void checkLinksEverySecond() {
    long now = world.nanos();
    for (SimulatedLink link : streams) {
      Host feeder = link.feeder();
      // The buffer hides a stalled disk while nothing arrives.
      if (feeder != null
          && (!process.cannotWrite()
              || network.isParted(name, feeder.name())
              || link.isHeld()
              || hasAllOf(feeder))) {
        fedAt = now;
      }
      if (feeder instanceof ModelRedis server && !server.isMaster()) {
        // No relay can tell how late a replica passes the stream on.
        network.excuses.add(name, now - World.SECOND, now + World.SECOND);
      }
    }
    for (SimulatedLeaf leaf : leaves) {
      if (!leaf.isOnline() || leaf.connection.isHeld()) {
        // The relay cannot know that the leaf has all that it was sent.
        leaf.busyAt = now;
      } else {
        world.require(
            now - Math.max(leaf.busyAt, fedAt) <= OUTAGE_SHOWS_WITHIN,
            () -> "rule 16, a link stayed up " + describeOutage() + ": " + leaf.connection);
        world.require(
            now - leaf.busyAt <= SILENCE_SHOWS_WITHIN,
            () -> "rule 16, a silent link outlasted repl-timeout: " + leaf.connection);
      }
    }
  }

  private boolean hasAllOf(Host feeder) {
    return feeder instanceof SimulatedRelay above
        && above.served != null
        && served != null
        && above.served.log().lastOffset() == served.log().lastOffset();
  }

  private String describeOutage() {
    if (!process.waitsForDisk()) {
      return "in an outage";
    }
    return process.cannotWrite() ? "on a stalled disk" : "behind a hung fsync";
  }

  /** A leaf must not lose writes that the master has, only because the relay lacks them. */
  private void checkRollback(String leaf, Psync request, History history, long snapshotOffset) {
    ModelRedis master = settledMaster();
    if (master == null || request.id() == null || !(network.host(leaf) instanceof ModelRedis)) {
      return;
    }
    History incoming = store.histories().incoming();
    if (incoming != null && incoming.hold() != null) {
      // The wipe guard gives the old data back on purpose.
      return;
    }
    var held = new Position(request.id(), request.nextOffset() - 1);
    // A fresh snapshot may be ahead of the log.
    var end =
        new Position(history.lineage().id(), Math.max(snapshotOffset, history.log().lastOffset()));
    world.require(
        end.offset() >= held.offset()
            || !truth.leadsTo(end, held)
            || !truth.leadsTo(held, master.position()),
        () -> "a needless rollback: %s takes %s from %s to %s".formatted(name, leaf, held, end));
  }

  /** Nothing acknowledged may be untrue. */
  void onAcknowledged(SimulatedLink link, long offset) {
    acknowledged.put(link, offset);
    acknowledged.keySet().removeIf(other -> !other.isOpen());
    if (offset == 0) {
      return;
    }
    History history = store.histories().followed();
    AckPolicy.Kind policy = settings.current().ackPolicy().kind();
    if (policy == AckPolicy.Kind.FSYNCED
        || (policy == AckPolicy.Kind.STORED
            && settings.current().appendFsync() == AppendFsync.ALWAYS)) {
      durability.onAcknowledged(history, offset);
    }
    boolean holds =
        switch (policy) {
          case STORED -> history.established() && offset <= history.log().writtenOffset();
          case FSYNCED -> history.established() && offset <= history.log().syncedOffset();
          case LEAVES ->
              acknowledged.values().stream().filter(other -> other >= offset).count()
                  <= leaves.stream()
                      .filter(
                          leaf ->
                              leaf.ackedOffset >= offset && leaf.id.equals(history.lineage().id()))
                      .map(leaf -> leaf.connection.from)
                      .distinct()
                      .count();
        };
    world.require(holds, () -> name + " acknowledged offset " + offset + " untruly");
  }

  @Override
  public void psync(Connection connection, Psync request) {
    leaves.removeIf(leaf -> leaf.isGone() && leaf.ackedOffset == 0);
    LeafListener listener = coordinator.leafListener();
    var leaf =
        new SimulatedLeaf(
            world,
            process,
            loop,
            connection,
            outlet -> {
              var session =
                  new LeafSession(
                      SimulatedLeaf.requestOf(connection, request),
                      sender -> outlet,
                      listener,
                      settings,
                      new RateLimiter(world.nanos()),
                      process);
              listener.onArrived(session);
              return session;
            });
    leaf.onFullSync =
        offset -> checkRollback(connection.from, request, store.histories().current(), offset);
    leaves.add(leaf);
  }

  @Override
  public Map<String, String> info() {
    RelayStatus status = status();
    HistoryStatus history = status.history();
    boolean shifted = history != null && history.previousId() != null;
    var info = new LinkedHashMap<String, Object>();
    info.put("run_id", status.runId());
    info.put("role", "slave");
    info.put("relay_version", status.version());
    info.put("master_port", PORT);
    info.put("master_link_status", status.linkUp() ? "up" : "down");
    info.put("relay_upstream_via", status.upstream().via());
    info.put("connected_slaves", status.leaves().size());
    info.put("relay_upstream_state", EnumNames.label(status.upstream().state()));
    boolean syncing =
        status.upstream().state() == UpstreamStatus.State.SYNCING
            || (!status.linkUp() && status.fetch().running() != null);
    info.put("master_sync_in_progress", syncing ? 1 : 0);
    info.put("relay_upstream_catching_up", status.upstream().catchingUp() ? 1 : 0);
    info.put("relay_fetch_in_progress", status.fetch().running() == null ? 0 : 1);
    info.put("relay_fetch_master_only", status.fetch().masterOnly() ? 1 : 0);
    info.put("relay_upstream_chain", String.join(" ", status.upstream().chain()));
    info.put("master_replid", history == null ? Backlog.NO_ID : history.replicationId());
    info.put("master_replid2", shifted ? history.previousId() : Backlog.NO_ID);
    info.put("master_repl_offset", history == null ? 0 : history.lastOffset());
    info.put("second_repl_offset", shifted ? history.previousIdLastOffset() + 1 : -1);
    info.put("repl_backlog_active", history == null ? 0 : 1);
    info.put("repl_backlog_first_byte_offset", history == null ? 0 : history.firstOffset());
    return Host.asText(info);
  }

  @Override
  public CompletableFuture<PeerLink> dial(Peer peer) {
    return SimulatedLink.dial(world, network, this, process, peer);
  }

  @Override
  public CompletableFuture<List<Endpoint>> resolve(Endpoint address) {
    return CompletableFuture.completedFuture(List.of(address));
  }

  @Override
  public void publish(History history, long firstOffset, ByteBuffer bytes) {
    // The world goes on while a leaf's read waits for the disk.
    for (SimulatedLeaf leaf : List.copyOf(leaves)) {
      leaf.onAppend(history, firstOffset, bytes, settings.current().replicaBufferLimit());
    }
  }

  @Override
  public void onSnapshotProgress() {
    List.copyOf(leaves).forEach(SimulatedLeaf::onSnapshotProgress);
  }

  @Override
  public void close() throws IOException {
    volume.close();
  }

  @Override
  public String toString() {
    return name
        + " (of "
        + upstream
        + ") "
        + (isUp()
            ? info() + " " + status().upstream().problem() + " " + status().fetch().problem()
            : "down");
  }
}
