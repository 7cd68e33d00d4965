package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.simulator.ModelInformant.Belief;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/**
 * The servers {@code a}, {@code b} and {@code c}, of which {@code a} is the first master, and a
 * relay that learns of failovers only from Sentinels or cluster nodes.
 */
final class SteeredSite<I extends ModelInformant> implements AutoCloseable {
  private static final int BACKLOG_BYTES = 100_000;
  private static final List<String> SHARD = List.of("a", "b", "c");
  private static final List<String> OTHER_NODES = List.of("x", "y", "z");

  final Site site;
  final World world;
  final List<ModelRedis> servers = new ArrayList<>();
  final List<I> informants = new ArrayList<>();

  /** The master at each epoch. */
  final List<String> masters = new ArrayList<>(List.of("a"));

  SteeredRelay steered;
  ModelRedis master;
  ModelRedis leaf;

  private SteeredSite(long seed) {
    site = new Site(seed);
    world = site.world;
    master = site.redis("a", null, BACKLOG_BYTES);
    servers.add(master);
    servers.add(site.redis("b", master, BACKLOG_BYTES));
    servers.add(site.redis("c", master, BACKLOG_BYTES));
    write();
  }

  static SteeredSite<ModelSentinel> withSentinels(long seed, int count) {
    var made = new SteeredSite<ModelSentinel>(seed);
    for (int i = 0; i < count; i++) {
      made.informants.add(new ModelSentinel(made.world, "sentinel" + i, made.truth()));
    }
    made.steered =
        new SteeredRelay(made.site, made.informants, "sentinel-monitor main", made.informants);
    return made;
  }

  /** The relay is told only of the nodes {@code x}, {@code y} and {@code z} of other shards. */
  static SteeredSite<ModelClusterNode> withCluster(long seed) {
    var made = new SteeredSite<ModelClusterNode>(seed);
    Stream.concat(OTHER_NODES.stream(), SHARD.stream())
        .map(name -> new ModelClusterNode(made.world, name, made.truth(), SHARD, OTHER_NODES))
        .forEach(made.informants::add);
    made.steered =
        new SteeredRelay(
            made.site, made.informants, "cluster-follow 5", made.informants.subList(0, 3));
    return made;
  }

  Belief truth() {
    return new Belief(master.name(), masters.size() - 1);
  }

  /** Starts the relay, and a leaf of it. */
  void start() {
    steered.start();
    await(() -> steered.follows(master));
    leaf = site.redis("leaf", steered.relay, 500);
    awaitLeaf();
  }

  void restart() {
    steered.stop(SimulatedRelay.Ending.CRASH);
    steered.start();
  }

  void write() {
    master.write(0, List.of(site.nextWrite(0)));
  }

  /** Only these informants hear of it. The old master becomes a replica if it is up. */
  void failOver(ModelRedis promoted, List<I> told) {
    await(() -> !master.isUp() || Site.isCurrent(promoted, master));
    master = promoted;
    masters.add(promoted.name());
    world.log("test", "fails over to " + truth());
    promoted.promote();
    servers.stream()
        .filter(server -> !server.equals(promoted))
        .forEach(server -> server.replicaOf(promoted.name()));
    told.forEach(informant -> informant.learn(truth()));
  }

  /** Waits until a new write has reached the leaf. */
  void awaitLeaf() {
    write();
    await(() -> steered.follows(master) && Site.isCurrent(leaf, master));
  }

  void await(BooleanSupplier condition) {
    assertThat(world.runUntil(120 * SECOND, condition))
        .as(() -> world.trace() + "\n" + site.describe())
        .isTrue();
  }

  @Override
  public void close() throws IOException {
    site.close();
  }
}
