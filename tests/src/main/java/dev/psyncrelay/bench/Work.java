package dev.psyncrelay.bench;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/** One thing to measure. Every run has a real leaf, and fails if its digest differs. */
enum Work {
  SMALL(new Load(1_000_000, 100, 32, 4, 100_000)),
  LARGE(new Load(100_000, 4096, 16, 4, 20_000)),
  UNPIPED(new Load(100_000, 100, 1, 16, 100_000)),
  /** Of the leaves attached first and last, since a server feeds its leaves in turn. */
  LAG(new Load(20_000, 100, 1, 1, 100)),
  /** Lag and CPU beside a steady writer. */
  BUSY(new Load(20_000, 100, 1, 1, 100)),
  /** A SET and then a WAIT for one replica. */
  WAIT(new Load(4_000, 100, 1, 1, 100)),
  /** The CPU that leaves cost with ten writes a second. */
  IDLE(new Load(300, 100, 1, 1, 100)),
  /** The peak memory when every third leaf stops reading. */
  FROZEN(new Load(3_000, 4096, 16, 4, 1_000)),
  /** All leaves ask for a full sync at once. */
  WAVE(new Load(4_000_000, 200, 32, 4, 2_000_000)),
  /** So do real leaves, under writes, and they are timed until they are current. */
  JOIN(new Load(1_000_000, 200, 32, 4, 500_000));

  static final String TIER_CPU = "tier CPU s";
  private static final long IDLE_PAUSE_NANOS = 100_000_000;

  @SuppressWarnings("ImmutableEnumChecker") // A record of numbers.
  private final Load load;

  Work(Load load) {
    this.load = load;
  }

  String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  /** Figures by name, in the order to print them. */
  Map<String, Double> measure(Setup setup, int leaves, double scale, int beside)
      throws IOException {
    var figures = new LinkedHashMap<String, Double>();
    try (var rig = newRig(setup, scale)) {
      RedisServer realLeaf =
          switch (this) {
            case LAG -> lag(rig, leaves, figures);
            case BUSY -> busy(rig, leaves, beside, figures);
            case WAIT -> waits(rig, leaves, figures);
            case IDLE -> idle(rig, leaves, figures);
            case FROZEN -> frozen(rig, leaves, load.times(scale), figures);
            case WAVE -> wave(rig, leaves, figures);
            case JOIN ->
                new RealWave(rig).measure(leaves, load.dataset(scale).times(0.25), figures);
            default -> stream(rig, leaves, load.times(scale), figures);
          };
      Await.awaitSame(rig.master, realLeaf);
    }
    return figures;
  }

  private Rig newRig(Setup setup, double scale) {
    return switch (this) {
      case WAVE -> new Rig(setup, load.dataset(scale));
      case JOIN -> new Rig(setup, load.dataset(scale), RealWave.SAME_DELAY);
      default -> new Rig(setup, load.times(0));
    };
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
      figures.put("wall s", Rig.secondsSince(started));
      figures.put("tier peak MiB", rig.peakMib());
    }
    return realLeaf;
  }

  private RedisServer lag(Rig rig, int leaves, Map<String, Double> figures) throws IOException {
    var probe = new LagProbe(rig);
    ScriptedLeaf first = probe.attachLeaf();
    RedisServer realLeaf = rig.attachRealLeaf();
    rig.attachSinks(Math.max(0, leaves - 3));
    ScriptedLeaf last = probe.attachLeaf();
    probe.warmUp(load.writes());
    for (ScriptedLeaf leaf : List.of(first, last)) {
      Histogram nanos = probe.sample(leaf);
      String which = leaf.equals(first) ? "first" : "last";
      figures.put(which + " p50 ms", LagProbe.millis(nanos, 50));
      figures.put(which + " p99 ms", LagProbe.millis(nanos, 99));
    }
    return realLeaf;
  }

  private RedisServer busy(Rig rig, int leaves, int beside, Map<String, Double> figures)
      throws IOException {
    var probe = new LagProbe(rig);
    RedisServer realLeaf = rig.attachRealLeaf();
    rig.attachSinks(Math.max(0, leaves - 2));
    ScriptedLeaf last = probe.attachLeaf();
    probe.warmUp(load.writes());
    try (var unused = new SteadyWrites(rig.master, beside)) {
      var nanos = new Histogram(3);
      double percent = rig.cpuPercentDuring(() -> nanos.add(probe.sample(last)));
      figures.put("p50 ms", LagProbe.millis(nanos, 50));
      figures.put("p99 ms", LagProbe.millis(nanos, 99));
      figures.put("tier CPU %", percent);
    }
    return realLeaf;
  }

  private RedisServer waits(Rig rig, int leaves, Map<String, Double> figures) throws IOException {
    RedisServer realLeaf = rig.attachRealLeaf();
    rig.attachSinks(leaves - 1);
    RespClient client = rig.master.connect();
    var nanos = new Histogram(3);
    // The writes before 0 warm up.
    for (int i = -load.writes(); i < LagProbe.SAMPLES; i++) {
      long started = System.nanoTime();
      client.call("SET", "k", i);
      client.call("WAIT", 1, 0);
      if (i >= 0) {
        nanos.recordValue(System.nanoTime() - started);
        LockSupport.parkNanos(LagProbe.PAUSE_NANOS);
      }
    }
    figures.put("p50 ms", LagProbe.millis(nanos, 50));
    figures.put("p99 ms", LagProbe.millis(nanos, 99));
    return realLeaf;
  }

  private RedisServer idle(Rig rig, int leaves, Map<String, Double> figures) throws IOException {
    RedisServer realLeaf = rig.attachRealLeaf();
    rig.attachSinks(leaves - 1);
    Runnable trickle =
        () -> {
          for (int i = 0; i < load.writes() / 2; i++) {
            rig.master.call("INCR", "counter");
            LockSupport.parkNanos(IDLE_PAUSE_NANOS);
          }
        };
    // The first pass warms up.
    trickle.run();
    figures.put("tier CPU %", rig.cpuPercentDuring(trickle));
    return realLeaf;
  }

  private static RedisServer frozen(Rig rig, int leaves, Load load, Map<String, Double> figures)
      throws IOException {
    RedisServer realLeaf = rig.attachRealLeaf();
    Sinks sinks = rig.attachSinks(leaves - 1);
    sinks.freeze(leaves / 3);
    load.run(rig.master);
    Rig.awaitOffset(sinks, rig.master.offset());
    figures.put("tier peak MiB", rig.peakMib());
    return realLeaf;
  }

  private static RedisServer wave(Rig rig, int leaves, Map<String, Double> figures)
      throws IOException {
    long forks = rig.master.forks();
    long started = System.nanoTime();
    rig.attachSinks(leaves);
    figures.put("wall s", Rig.secondsSince(started));
    figures.put("master forks", (double) (rig.master.forks() - forks));
    figures.put("tier peak MiB", rig.peakMib());
    // Afterwards, since loading takes a real server longer than the whole wave.
    return rig.attachRealLeaf();
  }
}
