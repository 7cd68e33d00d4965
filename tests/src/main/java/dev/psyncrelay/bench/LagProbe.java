package dev.psyncrelay.bench;

import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.HdrHistogram.Histogram;

/** Times a SET from its sending to its bytes reaching a leaf, at about 500 writes a second. */
final class LagProbe {
  static final int SAMPLES = 2000;
  static final long PAUSE_NANOS = 1_500_000;

  private final Rig rig;
  private final RespClient writer;
  private final List<ScriptedLeaf> leaves = new ArrayList<>();
  private long marks;

  LagProbe(Rig rig) {
    this.rig = rig;
    writer = rig.master.connect();
  }

  ScriptedLeaf attachLeaf() {
    ScriptedLeaf leaf = rig.lab.scriptedLeaf(rig.node);
    leaf.fullSync();
    leaves.add(leaf);
    return leaf;
  }

  /** Writes with no pause, so that the JIT has done its work before anything is timed. */
  void warmUp(int writes) {
    for (int i = 0; i < writes; i++) {
      time(leaves.get(0));
    }
  }

  /** Nanoseconds. */
  Histogram sample(ScriptedLeaf leaf, BooleanSupplier goOn) {
    var nanos = new Histogram(3);
    do {
      nanos.recordValue(time(leaf));
      LockSupport.parkNanos(PAUSE_NANOS);
    } while (goOn.getAsBoolean());
    return nanos;
  }

  Histogram sample(ScriptedLeaf leaf) {
    long end = marks + SAMPLES;
    return sample(leaf, () -> marks < end);
  }

  private long time(ScriptedLeaf timed) {
    String mark = "mark" + marks++;
    long started = System.nanoTime();
    writer.send("SET", "k", mark);
    readThrough(timed, mark);
    long nanos = System.nanoTime() - started;
    writer.read();
    leaves.stream().filter(leaf -> !leaf.equals(timed)).forEach(leaf -> readThrough(leaf, mark));
    return nanos;
  }

  private static void readThrough(ScriptedLeaf leaf, String mark) {
    while (!leaf.readCommand().contains(mark)) {
      // SELECT, PING, or the log after the snapshot.
    }
  }

  static double millis(Histogram nanos, double percentile) {
    return nanos.getValueAtPercentile(percentile) / 1e6;
  }
}
