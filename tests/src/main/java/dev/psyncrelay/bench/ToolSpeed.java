package dev.psyncrelay.bench;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.HdrHistogram.Histogram;

/** How fast {@code compare} judges small keys on one leaf, and how long writes take meanwhile. */
public final class CompareSpeed {
  private static final long QUIET_NANOS = 3_000_000_000L;
  private static final long PAUSE_NANOS = 1_000_000;

  private CompareSpeed() {}

  /** Takes the number of keys, a million by default. */
  public static void main(String[] args) {
    int keys = args.length > 0 ? Integer.parseInt(args[0]) : 1_000_000;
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
      if (run.join().exitCode() != 0) {
        throw new IllegalStateException(run.join().out() + run.join().err());
      }
      System.out.printf(
          Locale.ROOT,
          "%.0f keys a second, the JVM's start included%n",
          keys / Rig.secondsSince(started));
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
