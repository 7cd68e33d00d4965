package dev.psyncrelay.bench;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/** One thing to measure. Every run has one real leaf, and fails if its digest differs. */
enum Work {
  SMALL(new Load(1_000_000, 100, 32, 4, 100_000)),
  LARGE(new Load(100_000, 4096, 16, 4, 20_000)),
  UNPIPED(new Load(100_000, 100, 1, 16, 100_000)),
  /** From sending a SET to its bytes reaching the leaf attached last, at 500 writes a second. */
  LAG(new Load(20_000, 100, 1, 1, 100)),
  /** All leaves ask for a full sync at once. */
  WAVE(new Load(4_000_000, 200, 32, 4, 2_000_000));

  static final String TIER_CPU = "tier CPU s";

  private static final int LAG_SAMPLES = 2000;
  private static final long LAG_PAUSE_NANOS = 1_500_000;
  private static final double MIB = 1024 * 1024;

  @SuppressWarnings("ImmutableEnumChecker") // A record of numbers.
  private final Load load;

  Work(Load load) {
    this.load = load;
  }

  String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  /** Figures by name, in the order to print them. */
  Map<String, Double> measure(Tier tier, int leaves, double scale) throws IOException {
    var figures = new LinkedHashMap<String, Double>();
    try (var rig = new Rig(tier, load.times(this == WAVE ? scale : 0))) {
      RedisServer realLeaf =
          switch (this) {
            case LAG -> lag(rig, leaves, figures);
            case WAVE -> wave(rig, leaves, figures);
            default -> stream(rig, leaves, load.times(scale), figures);
          };
      Await.awaitSame(rig.master, realLeaf);
    }
    return figures;
  }

  private static RedisServer stream(Rig rig, int leaves, Load load, Map<String, Double> figures)
      throws IOException {
    RedisServer realLeaf = rig.attachRealLeaf();
    Sinks sinks = rig.attachSinks(leaves - 1);
    // The first pass warms up.
    for (Load pass : new Load[] {load.times(0.5), load}) {
      long started = System.nanoTime();
      double tierBefore = Rig.cpuSeconds(rig.node);
      double masterBefore = Rig.cpuSeconds(rig.master);
      pass.run(rig.master);
      long end = rig.master.offset();
      Rig.awaitOffset(sinks, end);
      realLeaf.awaitOffset(end);
      figures.put(TIER_CPU, Rig.cpuSeconds(rig.node) - tierBefore);
      figures.put("master CPU s", Rig.cpuSeconds(rig.master) - masterBefore);
      figures.put("wall s", secondsSince(started));
      figures.put("tier peak MiB", rig.node.peakRssBytes() / MIB);
    }
    return realLeaf;
  }

  private RedisServer lag(Rig rig, int leaves, Map<String, Double> figures) throws IOException {
    RedisServer realLeaf = rig.attachRealLeaf();
    Sinks sinks = rig.attachSinks(Math.max(0, leaves - 2));
    load.run(rig.master);
    Rig.awaitOffset(sinks, rig.master.offset());
    ScriptedLeaf last = rig.lab.scriptedLeaf(rig.node);
    last.fullSync();
    RespClient writer = rig.master.connect();
    var nanos = new Histogram(3);
    // The first half warms up.
    for (int i = -LAG_SAMPLES; i < LAG_SAMPLES; i++) {
      String mark = "mark" + i;
      long started = System.nanoTime();
      writer.send("SET", "k", mark);
      while (!last.readCommand().contains(mark)) {
        // SELECT, PING, or the log after the snapshot.
      }
      if (i >= 0) {
        nanos.recordValue(System.nanoTime() - started);
      }
      writer.read();
      LockSupport.parkNanos(LAG_PAUSE_NANOS);
    }
    figures.put("p50 ms", nanos.getValueAtPercentile(50) / 1e6);
    figures.put("p99 ms", nanos.getValueAtPercentile(99) / 1e6);
    return realLeaf;
  }

  private static RedisServer wave(Rig rig, int leaves, Map<String, Double> figures)
      throws IOException {
    long forks = rig.master.forks();
    long started = System.nanoTime();
    rig.attachSinks(leaves);
    figures.put("wall s", secondsSince(started));
    figures.put("master forks", (double) (rig.master.forks() - forks));
    figures.put("tier peak MiB", rig.node.peakRssBytes() / MIB);
    // Afterwards, since loading takes a real server longer than the whole wave.
    return rig.attachRealLeaf();
  }

  private static double secondsSince(long startedNanos) {
    return (System.nanoTime() - startedNanos) / 1e9;
  }
}
