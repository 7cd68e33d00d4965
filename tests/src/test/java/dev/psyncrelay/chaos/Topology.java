package dev.psyncrelay.chaos;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;

import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.util.ArrayList;
import java.util.List;

/**
 * A master with a standby, a relay with two leaves, and a second relay below it with one. Every
 * link runs through a proxy that can fail it.
 */
final class Topology {
  static final long MAX_DISK_BYTES = 8 * 1024 * 1024;

  private static final int BATCHES_PER_SECOND = 400;
  private static final int PADDING_BYTES = 1000;

  final RelayProcess relay;
  final RelayProcess lowerRelay;
  final FaultProxy toMaster;
  final FaultProxy standbyToMaster;
  final List<RedisServer> leaves = new ArrayList<>();

  /** Those of the leaves and of the lower relay. */
  final List<FaultProxy> lowerLinks = new ArrayList<>();

  RedisServer master;
  RedisServer standby;

  private final Lab lab;
  private Writer writer;

  Topology(Lab lab) {
    this.lab = lab;
    master = lab.master("repl-backlog-size 1mb", "repl-diskless-sync yes");
    master.populate(3000, 100);
    standbyToMaster = lab.proxy(master);
    standby = lab.replica(standbyToMaster, "repl-backlog-size 1mb", "repl-diskless-sync no");
    standby.awaitLinkUp();
    toMaster = lab.proxy(master);
    relay = startRelay(toMaster);
    lowerRelay = startRelay(lowerLink(relay));
    leaves.add(lab.leaf(lowerLink(relay), "hz 100"));
    leaves.add(lab.leaf(lowerLink(relay), "hz 100", "repl-diskless-load swapdb"));
    leaves.add(lab.leaf(lowerLink(lowerRelay), "hz 100"));
  }

  private FaultProxy lowerLink(Peer target) {
    FaultProxy link = lab.proxy(target);
    lowerLinks.add(link);
    return link;
  }

  private RelayProcess startRelay(Peer upstream) {
    RelayProcess started =
        lab.newRelay(
                "replicaof " + upstream.address(),
                "io-threads 2",
                "segment-size 64kb",
                "repl-backlog-size 1mb",
                "snapshot-max-replay 512kb",
                "max-disk " + MAX_DISK_BYTES,
                "repl-diskless-sync-delay 0")
            // A leak shows only after a collection, so the young generation is small.
            .withJavaOptions("-Dio.netty.leakDetection.level=paranoid", "-Xmn4m");
    started.start();
    started.awaitLinkUp();
    return started;
  }

  List<RelayProcess> relays() {
    return List.of(relay, lowerRelay);
  }

  void startWrites() {
    writer = lab.writer(master, BATCHES_PER_SECOND, PADDING_BYTES);
  }

  void stopWrites() {
    writer.stop();
  }

  /** The measure of time in a run: it passes only as the stream does. */
  void letWrite(int batches) {
    writer.awaitBatches(batches);
  }

  /** The old master dies under load, and comes back as the standby. */
  void failOver(int batchesTheStandbyMisses) {
    until("the standby follows", () -> standby.info().linkUp() && hasMastersId(standby));
    if (batchesTheStandbyMisses > 0) {
      standbyToMaster.refuse();
      letWrite(batchesTheStandbyMisses);
    }
    RedisServer old = master;
    old.kill();
    writer.close();
    master = standby;
    standby = old;
    master.promote();
    toMaster.retarget(master);
    standbyToMaster.retarget(master);
    standbyToMaster.heal();
    startWrites();
    standby.configure("replicaof " + standbyToMaster.address());
    standby.start();
  }

  private boolean hasMastersId(Node node) {
    return node.replicationId().equals(master.replicationId());
  }

  /** Needs the writes stopped. */
  void awaitAgreement() {
    for (RedisServer leaf : leaves) {
      until(leaf + " has the master's id", () -> hasMastersId(leaf));
    }
    awaitSame(master, leaves.toArray(RedisServer[]::new));
  }
}
