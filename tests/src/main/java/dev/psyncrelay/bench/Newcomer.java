package dev.psyncrelay.bench;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.RedisServer;
import java.util.List;
import java.util.Locale;
import java.util.stream.DoubleStream;

/** How long one new leaf waits when every server has the stock delay before a fork. */
final class Newcomer {
  /** The lab's servers fork at once unless they are told otherwise. */
  private static final String STOCK_DELAY = "repl-diskless-sync-delay 5";

  private static final int LEAVES = 4;

  private Newcomer() {}

  static void run() {
    for (Tier tier : List.of(Tier.CHAINED, Tier.RELAY)) {
      try (var lab = new Lab()) {
        RedisServer master = lab.master(STOCK_DELAY);
        master.call("DEBUG", "POPULATE", 1000);
        RedisServer standby = lab.replica(master, STOCK_DELAY);
        standby.awaitLinkUp();
        Node feeder =
            tier == Tier.RELAY ? lab.relay(master, STOCK_DELAY) : lab.replica(master, STOCK_DELAY);
        feeder.awaitLinkUp();
        long forks = master.forks();
        double seconds =
            DoubleStream.generate(() -> join(lab, master, feeder))
                .limit(LEAVES)
                .average()
                .orElseThrow();
        System.out.printf(
            Locale.ROOT,
            "%-8s %5.1f s until the link is up, %d forks of the master%n",
            tier.label(),
            seconds,
            master.forks() - forks);
      }
    }
  }

  private static double join(Lab lab, RedisServer master, Node feeder) {
    // After a message, the relay's stored snapshot will not do.
    master.call("PUBLISH", "news", "old");
    feeder.awaitOffset(master.offset());
    RedisServer leaf = lab.master(STOCK_DELAY);
    long started = System.nanoTime();
    leaf.replicaOf(feeder);
    leaf.awaitLinkUp();
    return Rig.secondsSince(started);
  }
}
