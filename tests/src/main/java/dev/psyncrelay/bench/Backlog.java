package dev.psyncrelay.bench;

import static dev.psyncrelay.bench.Bench.print;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/** The relay alone with a large backlog: intake, memory, a restart, a cold catch-up and idling. */
final class Backlog {
  private static final Load ONE_GIGABYTE = new Load(241_000, 4096, 16, 4, 20_000);
  private static final int LEAVES = 32;
  private static final Duration IDLE = Duration.ofSeconds(20);

  private final Rig rig;
  private final RelayProcess relay;

  private Backlog(Rig rig) {
    this.rig = rig;
    relay = (RelayProcess) rig.node;
  }

  static void run(int gigabytes) throws IOException {
    String keepAll = "repl-backlog-size " + 2 * gigabytes + "gb";
    try (var rig = new Rig(Tier.RELAY, ONE_GIGABYTE.times(0), keepAll, "repl-timeout 3600")) {
      var backlog = new Backlog(rig);
      long start = rig.master.offset();
      backlog.fill(gigabytes);
      backlog.restart(start);
      RedisServer realLeaf = rig.attachRealLeaf();
      backlog.catchUpFrom(start);
      Await.awaitSame(rig.master, realLeaf);
      backlog.idle();
    }
  }

  /** One leaf reads nothing meanwhile, and so ends up the whole backlog behind. */
  private void fill(int gigabytes) {
    rig.lab.scriptedLeaf(relay).fullSync();
    long started = System.nanoTime();
    for (int done = 1; done <= gigabytes; done++) {
      ONE_GIGABYTE.run(rig.master);
      if (done == 1 || done == gigabytes) {
        print("peak MiB with a leaf " + done + " GB behind", rig.peakMib());
      }
    }
    long end = rig.master.offset();
    print("MB not yet taken in when the writes end", (end - relay.offset()) / 1e6);
    relay.awaitOffset(end);
    print("MB a second taken in", end / 1e6 / Rig.secondsSince(started));
  }

  private void restart(long start) {
    long held = rig.master.offset();
    ONE_GIGABYTE.times(0.001).run(rig.master);
    relay.awaitOffset(rig.master.offset());
    relay.kill();
    long started = System.nanoTime();
    relay.start();
    resume(held);
    print("s from a start after kill -9 to +CONTINUE", Rig.secondsSince(started));
    relay.awaitLinkUp();
    started = System.nanoTime();
    resume(start);
    print("s to +CONTINUE for a leaf that then lacks the whole backlog", Rig.secondsSince(started));
  }

  private void resume(long held) {
    try (ScriptedLeaf leaf = rig.lab.scriptedLeaf(relay)) {
      String reply = leaf.psync(rig.master.replicationId(), held + 1);
      if (!reply.startsWith("+CONTINUE")) {
        throw new IllegalStateException("PSYNC was answered with " + reply);
      }
    }
  }

  private void catchUpFrom(long offset) throws IOException {
    var probe = new LagProbe(rig);
    rig.attachSinks(LEAVES - 2);
    ScriptedLeaf live = probe.attachLeaf();
    probe.warmUp(10 * LagProbe.SAMPLES);
    printLag("with no leaf behind", probe.sample(live));

    for (Path segment : relay.files(".log")) {
      Object[] evict = {
        "dd", "of=" + segment, "oflag=nocache", "conv=notrunc,fdatasync", "count=0"
      };
      if (rig.lab.run(evict).exitCode() != 0) {
        throw new IOException("GNU dd is needed to empty the page cache");
      }
    }
    long end = rig.master.offset();
    long started = System.nanoTime();
    Sinks behind = rig.lab.own(new Sinks(relay, 1, rig.master.replicationId(), offset + 1));
    printLag("while one catches up", probe.sample(live, () -> !behind.reached(end)));
    print("MB a second of that catch-up", (end - offset) / 1e6 / Rig.secondsSince(started));
    print("peak MiB since the restart", rig.peakMib());
  }

  private void idle() {
    double percent = rig.cpuPercentDuring(() -> LockSupport.parkNanos(IDLE.toNanos()));
    print("% of a core when idle with " + LEAVES + " leaves", percent);
  }

  private static void printLag(String when, Histogram nanos) {
    print("ms of lag, p50, " + when, LagProbe.millis(nanos, 50));
    print("ms of lag, p99, " + when, LagProbe.millis(nanos, 99));
  }
}
