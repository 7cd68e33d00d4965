package dev.psyncrelay.bench;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.HdrHistogram.Histogram;

/** How fast {@code compare} and {@code log} read, and how long writes take during a comparison. */
final class ToolSpeed {
  private static final long QUIET_NANOS = 3_000_000_000L;
  private static final long PAUSE_NANOS = 1_000_000;
  private static final int KEYS = 1_000_000;
  private static final Load TWO_GIGABYTES = new Load(14_500_000, 100, 256, 2, 100_000);

  private ToolSpeed() {}

  static void run() {
    compare(KEYS);
    log();
  }

  /** The pattern matches nothing, so every command's keys are looked at and none is printed. */
  private static void log() {
    try (var rig = new Rig(Tier.RELAY, TWO_GIGABYTES.times(0))) {
      TWO_GIGABYTES.run(rig.master);
      long bytes = rig.master.offset();
      ((RelayProcess) rig.node).awaitStored(bytes);
      for (String where : List.of("the first time", "from the page cache")) {
        long started = System.nanoTime();
        check(rig.lab.run(Lab.launcher(), "log", "--dir", rig.node.dir(), "--match", "user:*"));
        Bench.print("MB a second that log scans " + where, bytes / 1e6 / Rig.secondsSince(started));
      }
    }
  }

  private static void check(Lab.Result result) {
    if (result.exitCode() != 0) {
      throw new IllegalStateException(result.output());
    }
  }

  private static void compare(int keys) {
    try (var lab = new Lab()) {
      RedisServer master = lab.master();
      master.populate(keys, 32);
      RelayProcess relay = lab.linkedRelay(master);
      lab.leaf(relay).awaitLinkUp();
      RespClient client = master.connect();
      long quietUntil = System.nanoTime() + QUIET_NANOS;
      print("without compare", timeWrites(client, keys, () -> System.nanoTime() - quietUntil > 0));

      long started = System.nanoTime();
      CompletableFuture<Lab.Result> run =
          CompletableFuture.supplyAsync(
              () -> lab.run(Lab.launcher(), "compare", "127.0.0.1:" + relay.port(), "--rate", 0));
      print("during compare", timeWrites(client, keys, run::isDone));
      check(run.join());
      Bench.print("keys a second that compare judges", keys / Rig.secondsSince(started));
    }
  }

  private static Histogram timeWrites(RespClient master, int keys, BooleanSupplier done) {
    var nanos = new Histogram(3);
    for (long i = 0; !done.getAsBoolean(); i++) {
      long start = System.nanoTime();
      master.call("SET", "key:" + (i % keys), i);
      nanos.recordValue(System.nanoTime() - start);
      LockSupport.parkNanos(PAUSE_NANOS);
    }
    return nanos;
  }

  private static void print(String when, Histogram nanos) {
    System.out.printf(
        Locale.ROOT,
        "ms for a SET on the master %s: p50 %.2f, p99 %.2f, max %.2f%n",
        when,
        LagProbe.millis(nanos, 50),
        LagProbe.millis(nanos, 99),
        LagProbe.millis(nanos, 100));
  }
}
