package dev.psyncrelay.server.reads;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.ReadFrom;
import dev.psyncrelay.monitoring.status.ReadStatus;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.ReadTargets;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.EnumNames;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The servers that reads may go to now, and how much each is used. Owned by the event loop of
 * reads; the status is for any thread.
 */
final class Targets {
  private static final Duration SURVEY_GAP = Duration.ofMillis(500);
  private static final Duration SURVEY_LIFE = Duration.ofSeconds(4);
  private static final Duration SURVEY_TIMEOUT = Duration.ofSeconds(2);
  private static final int MOST_COUNTED = 256;

  /** The use of one address. */
  private static final class Use {
    final AtomicInteger connections = new AtomicInteger();
    final AtomicLong commands = new AtomicLong();
    volatile Peer.Kind kind = Peer.Kind.MASTER;
  }

  private final LiveSettings settings;
  private final Supplier<CompletableFuture<ReadTargets>> source;
  private final Executor loop;
  private final Map<Endpoint, Use> uses = new ConcurrentHashMap<>();
  private final AtomicLong commands = new AtomicLong();
  private final AtomicLong commandsOnMaster = new AtomicLong();
  private final Map<Peer, Long> restsUntilNanos = new HashMap<>();
  private ReadTargets known = ReadTargets.UNKNOWN;
  private @Nullable Endpoint knownMaster;
  private ReadFrom knownFor = ReadFrom.NONE;
  private long knownAtNanos = Clock.SYSTEM.nanos() - SURVEY_LIFE.toNanos();
  private CompletableFuture<?> survey = CompletableFuture.completedFuture(null);

  Targets(LiveSettings settings, Supplier<CompletableFuture<ReadTargets>> source, Executor loop) {
    this.settings = settings;
    this.source = source;
    this.loop = loop;
  }

  /** Completes once the list is recent enough to choose from. */
  CompletableFuture<?> refresh() {
    long age = Clock.SYSTEM.nanos() - knownAtNanos;
    Endpoint master = settings.current().replicaOf();
    ReadFrom readFrom = settings.current().readFrom();
    boolean applies = Objects.equals(master, knownMaster) && readFrom == knownFor;
    if (survey.isDone() && (!applies || age >= SURVEY_GAP.toNanos())) {
      survey =
          source
              .get()
              .completeOnTimeout(ReadTargets.UNKNOWN, SURVEY_TIMEOUT.toMillis(), MILLISECONDS)
              .exceptionally(failure -> ReadTargets.UNKNOWN)
              .thenAcceptAsync(found -> onSurvey(found, master, readFrom), loop);
    }
    return applies && age < SURVEY_LIFE.toNanos()
        ? CompletableFuture.completedFuture(null)
        : survey;
  }

  private void onSurvey(ReadTargets found, @Nullable Endpoint master, ReadFrom readFrom) {
    // A replica goes on answering while its master is away, and so do the last known servers.
    boolean keep =
        !found.masterAnswers()
            && !known.servers().isEmpty()
            && Objects.equals(master, knownMaster)
            && readFrom == knownFor;
    known = keep ? known : found;
    knownMaster = master;
    knownFor = readFrom;
    knownAtNanos = Clock.SYSTEM.nanos();
    restsUntilNanos.values().removeIf(until -> knownAtNanos - until >= 0);
  }

  ReadTargets known() {
    return known;
  }

  Optional<Peer> master() {
    return Optional.ofNullable(settings.current().replicaOf()).map(Peer::master);
  }

  /** Whether a connection may stay with this server. */
  boolean allows(Peer target) {
    return settings.current().readFrom() != ReadFrom.NONE
        && (known.servers().contains(target) || master().equals(Optional.of(target)));
  }

  /** The server with the fewest connections, other than the master. */
  Optional<Peer> leastUsed(Set<Peer> except) {
    return known.servers().stream()
        .filter(server -> !except.contains(server) && !restsUntilNanos.containsKey(server))
        .min(Comparator.comparingInt(this::connections).thenComparingLong(this::commands));
  }

  /** Whether moving one connection from this server would spare the master or even the load. */
  boolean hasBetterThan(Peer target, Set<Peer> except) {
    return leastUsed(except)
        .filter(other -> target.isMaster() || connections(other) + 1 < connections(target))
        .isPresent();
  }

  void rest(Peer target, Duration period) {
    restsUntilNanos.put(target, Clock.SYSTEM.nanos() + period.toNanos());
  }

  /** Counts a connection until the returned task is run. */
  Runnable countConnection(Peer target) {
    if (uses.size() >= MOST_COUNTED) {
      uses.values().removeIf(use -> use.connections.get() == 0);
    }
    Use use = uses.computeIfAbsent(target.endpoint(), unused -> new Use());
    use.kind = target.kind();
    use.connections.incrementAndGet();
    return use.connections::decrementAndGet;
  }

  void countCommand(Peer target) {
    commands.incrementAndGet();
    if (target.isMaster()) {
      commandsOnMaster.incrementAndGet();
    }
    Use use = uses.get(target.endpoint());
    if (use != null) {
      use.commands.incrementAndGet();
    }
  }

  private int connections(Peer target) {
    Use use = uses.get(target.endpoint());
    return use == null ? 0 : use.connections.get();
  }

  private long commands(Peer target) {
    Use use = uses.get(target.endpoint());
    return use == null ? 0 : use.commands.get();
  }

  ReadStatus status() {
    List<ReadStatus.Target> used =
        uses.entrySet().stream()
            .map(
                entry ->
                    new ReadStatus.Target(
                        entry.getKey().toString(),
                        EnumNames.label(entry.getValue().kind),
                        entry.getValue().connections.get(),
                        entry.getValue().commands.get()))
            .filter(target -> target.commands() > 0)
            .sorted(Comparator.comparing(ReadStatus.Target::address))
            .toList();
    return new ReadStatus(commands.get(), commandsOnMaster.get(), used);
  }
}
