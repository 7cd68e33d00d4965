package dev.psyncrelay.cli;

import dev.psyncrelay.archiving.Archiving;
import dev.psyncrelay.client.RedisClients;
import dev.psyncrelay.config.ArchivePlace;
import dev.psyncrelay.config.ClusterFollow;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.SentinelMonitor;
import dev.psyncrelay.monitoring.http.StatusServer;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.net.compression.Compression;
import dev.psyncrelay.net.dial.SocketDialer;
import dev.psyncrelay.net.leaf.LeafSockets;
import dev.psyncrelay.replication.Coordinator;
import dev.psyncrelay.replication.Lanes;
import dev.psyncrelay.replication.Surroundings;
import dev.psyncrelay.replication.follow.locate.ClusterFollower;
import dev.psyncrelay.replication.follow.locate.Context;
import dev.psyncrelay.replication.follow.locate.SentinelFollower;
import dev.psyncrelay.replication.history.VolumeGauge;
import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.replication.serve.LeafInput;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.replication.serve.WrittenKeys;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.RandomIds;
import dev.psyncrelay.runtime.ThreadLane;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.runtime.Transport;
import dev.psyncrelay.server.CommandServer;
import dev.psyncrelay.server.commands.RelayControl;
import dev.psyncrelay.server.reads.Reads;
import dev.psyncrelay.store.Store;
import dev.psyncrelay.throttle.Throttle;
import io.netty.channel.Channel;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.security.Security;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** A running relay. */
public final class Relay implements RelayControl, AutoCloseable {
  private static final Duration STOP_WAIT = Duration.ofSeconds(3);

  private final LiveSettings settings;
  private final String version;
  private final Timings timings = new Timings();
  private final long startedAtMillis = Clock.SYSTEM.millis();
  private final Events events = new Events(Clock.SYSTEM);
  private final AtomicLong damageFound = new AtomicLong();

  /** Closed last to first. */
  private final Deque<AutoCloseable> parts;

  private final Store store;
  private final Tls tls;
  private final Transport transport;
  private final Compression compression;
  private final LeafSockets leafSockets;
  private final Coordinator coordinator;
  private final RedisClients clients;
  private final Throttle throttle;
  private final Reads reads;
  private final @Nullable ClusterFollower cluster;
  private final @Nullable Archiving archiving;

  /** Opens the data folder and the ports. A failure's message is ready for the user. */
  public static Relay start(LiveSettings settings, String version) throws IOException {
    // A master's name may point elsewhere at each reconnect.
    Security.setProperty("networkaddress.cache.ttl", "0");
    Security.setProperty("networkaddress.cache.negative.ttl", "0");
    var parts = new ArrayDeque<AutoCloseable>();
    try {
      var relay = new Relay(settings, version, parts);
      relay.run();
      return relay;
    } catch (IOException | RuntimeException e) {
      try {
        closeAll(parts);
      } catch (IOException also) {
        e.addSuppressed(also);
      }
      throw e;
    }
  }

  private Relay(LiveSettings settings, String version, Deque<AutoCloseable> parts)
      throws IOException {
    this.settings = settings;
    this.version = version;
    this.parts = parts;
    tls = own(new Tls(settings));
    store = own(openStore(settings.current().dir(), events, damageFound));
    Lanes lanes = Lanes.of(name -> own(new ThreadLane(name)));
    compression = own(new Compression(events));
    transport = own(new Transport("io", settings.current().ioThreads()));
    leafSockets = own(new LeafSockets(settings, transport.loops(), Clock.SYSTEM));
    var outside =
        new Surroundings(
            Clock.SYSTEM,
            lanes,
            own(new SocketDialer(transport, tls, settings, compression, Clock.SYSTEM)),
            leafSockets,
            VolumeGauge.of(settings.current().dir()),
            ByteBuffer.allocateDirect(Surroundings.STREAM_BUFFER_BYTES));
    coordinator = new Coordinator(store, settings, RandomIds.next(), outside, events, timings);
    ArchivePlace archive = settings.current().archive();
    archiving =
        archive == null ? null : own(new Archiving(archive, store, coordinator, settings, events));
    clients = own(new RedisClients(tls));
    reads = own(new Reads(settings, coordinator::readTargets, tls, clients, events));
    throttle = own(Throttle.start(settings, this::leavesFedByMaster, clients, events));
    ClusterFollow follow = settings.current().clusterFollow();
    cluster =
        follow == null
            ? null
            : own(
                new ClusterFollower(
                    follow,
                    locating("cluster"),
                    coordinator.rememberedShard(),
                    coordinator::onShard));
  }

  private Context locating(String thread) {
    ThreadLane lane = own(new ThreadLane(thread));
    return new Context(
        lane,
        Clock.SYSTEM,
        target -> clients.link(target, lane),
        settings::current,
        events,
        () -> settings.current().replicaOf(),
        upstream -> follow(upstream).join());
  }

  /** Slowing a master helps only the leaves that get its stream. */
  private List<LeafStatus> leavesFedByMaster() {
    return coordinator.upstreamStatus().feedsServedHistory()
        ? coordinator.leafStatuses()
        : List.of();
  }

  private static Store openStore(Path dir, Events events, AtomicLong damageFound)
      throws IOException {
    try {
      return Store.open(
          dir,
          damage -> {
            damageFound.incrementAndGet();
            events.warn("Damage in the data folder: " + damage);
          });
    } catch (FileSystemException e) {
      throw new IOException(
          "cannot use dir %s (%s); name a folder that this user can write"
              .formatted(dir, Failures.describe(e)),
          e);
    }
  }

  private void run() throws IOException {

    // The ports come before the upstream, so that a relay that cannot start makes no master fork.
    CommandServer server = own(CommandServer.start(transport, settings, tls, this, reads, events));

    var shown = new RelayStatusSource(this::status, server::sentinelProblem, settings, coordinator);
    own(StatusServer.start(settings, shown, events, timings, Clock.SYSTEM));
    events.info(
        "psync-relay %s is listening on port %d, with %s and data in %s"
            .formatted(
                version,
                settings.current().port() != 0
                    ? settings.current().port()
                    : settings.current().tlsPort(),
                transport.name(),
                settings.current().dir()));
    // The last known master may be stale, so it is not dialled before these have been heard.
    SentinelMonitor monitor = settings.current().sentinelMonitor();
    if (monitor != null) {
      own(new SentinelFollower(
              monitor,
              locating("sentinel"),
              coordinator.rememberedEpoch(),
              coordinator::onSentinelEpoch))
          .start()
          .join();
    }
    if (cluster != null) {
      cluster.start().join();
    }
    own(() -> coordinator.stop().get(STOP_WAIT.toMillis(), TimeUnit.MILLISECONDS));
    coordinator.start();
    if (archiving != null) {
      archiving.start();
    }
  }

  private <T extends AutoCloseable> T own(T part) {
    parts.push(part);
    return part;
  }

  @Override
  public RelayStatus status() {
    return coordinator
        .status(
            version,
            startedAtMillis,
            damageFound.get(),
            throttle.status(),
            compression.status(),
            cluster == null ? null : cluster.status())
        .with(archiving == null ? null : archiving.status(), reads.status());
  }

  @Override
  public LeafInput serve(Channel channel, SyncRequest request) {
    if (request.asksForZstd()) {
      // First, since a leaf looks at its pipeline only once.
      compression.compress(channel);
    }
    return leafSockets.serve(channel, request, coordinator.leafListener());
  }

  @Override
  public Optional<String> refreshSnapshot(boolean fromMaster) {
    return coordinator.refreshSnapshot(fromMaster);
  }

  @Override
  public CompletableFuture<?> follow(Endpoint upstream) {
    return coordinator.follow(upstream);
  }

  @Override
  public CompletableFuture<Boolean> acceptHeldHistory() {
    return coordinator.acceptHeldHistory();
  }

  @Override
  public Holds holds() {
    return coordinator.holds();
  }

  @Override
  public CompletableFuture<WrittenKeys> writtenKeys(String id, long after, long through) {
    return coordinator.writtenKeys(id, after, through);
  }

  /** Ends all links and syncs the log. */
  @Override
  public void close() throws IOException {
    closeAll(parts);
    events.info("Stopped; the log is synced");
  }

  private static void closeAll(Deque<AutoCloseable> parts) throws IOException {
    IOException failure = null;
    while (!parts.isEmpty()) {
      try {
        parts.pop().close();
      } catch (Exception e) {
        failure = new IOException("cannot stop cleanly: " + Failures.describe(e), e);
      }
    }
    if (failure != null) {
      throw failure;
    }
  }
}
