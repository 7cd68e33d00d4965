package dev.psyncrelay.bench;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ServerBuild;
import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.ToDoubleFunction;
import java.util.stream.Stream;

/** GET from a replica directly, and from the same replica through the relay. */
final class ReadPath {
  private static final int ROUNDS = 3;
  private static final int SMALL_BYTES = 100;
  private static final int LARGE_BYTES = 1 << 20;
  private static final int MOST_SAMPLES = 1 << 20;

  private final Duration period;
  private final RedisServer replica;
  private final RelayProcess relay;

  private ReadPath(Lab lab, Duration period) {
    this.period = period;
    RedisServer master = lab.master();
    master.call("MSET", "small", new byte[SMALL_BYTES], "large", new byte[LARGE_BYTES]);
    replica = lab.replica(master);
    Await.awaitSame(master, replica);
    relay = lab.linkedRelay(master);
  }

  /** Each figure is measured for {@code period} in each round. */
  static void run(Duration period) {
    try (var lab = new Lab()) {
      new ReadPath(lab, period).compareAll();
    }
  }

  private void compareAll() {
    System.out.printf(
        "%d cores, %s; medians of %d interleaved rounds, after one to warm up%n",
        Runtime.getRuntime().availableProcessors(), ServerBuild.forMasters(), ROUNDS);
    System.out.printf("%-38s %10s %10s %10s %7s%n", "figure", "replica", "relay", "added", "ratio");
    compare("1,000 GET/s, 16 pipelines of 32", node -> perSecond(node, 16, 32, "small") / 1e3);
    compare("1,000 GET/s, 16 connections", node -> perSecond(node, 16, 1, "small") / 1e3);
    compare("MiB/s, values of 1 MiB", node -> perSecond(node, 1, 1, "large"));
    compare("median latency, microseconds", node -> latencyMicros(node, 0.5));
    compare("99th percentile, microseconds", node -> latencyMicros(node, 0.99));
    if (relay.info().number("relay_reads_on_master") > 0) {
      throw new IllegalStateException("some reads went to the master, and not to the replica");
    }
  }

  private void compare(String figure, ToDoubleFunction<Node> measure) {
    double[] direct = new double[ROUNDS + 1];
    double[] passed = new double[ROUNDS + 1];
    for (int round = 0; round <= ROUNDS; round++) {
      direct[round] = measure.applyAsDouble(replica);
      passed[round] = measure.applyAsDouble(relay);
    }
    double before = medianAfterFirst(direct);
    double after = medianAfterFirst(passed);
    System.out.printf(
        Locale.ROOT,
        "%-38s %10.1f %10.1f %+10.1f %7.2f%n",
        figure,
        before,
        after,
        after - before,
        after / before);
  }

  private static double medianAfterFirst(double[] rounds) {
    return Arrays.stream(rounds).skip(1).sorted().toArray()[ROUNDS / 2];
  }

  private double perSecond(Node node, int connections, int depth, String key) {
    List<RespClient> clients = Stream.generate(node::connect).limit(connections).toList();
    clients.forEach(client -> client.call("GET", key));
    var requests = new ByteArrayOutputStream();
    for (int i = 0; i < depth; i++) {
      requests.writeBytes(RespClient.encode("GET", key));
    }
    byte[] pipeline = requests.toByteArray();
    int valueBytes = key.equals("small") ? SMALL_BYTES : LARGE_BYTES;
    int replyBytes = ("$" + valueBytes + "\r\n\r\n").length() + valueBytes;
    long answered = 0;
    long start = System.nanoTime();
    while (System.nanoTime() - start < period.toNanos()) {
      clients.forEach(client -> client.sendRaw(pipeline));
      clients.forEach(client -> client.readBytes(replyBytes * depth));
      answered += (long) connections * depth;
    }
    double seconds = (System.nanoTime() - start) / 1e9;
    clients.forEach(RespClient::close);
    return answered / seconds;
  }

  private double latencyMicros(Node node, double quantile) {
    try (RespClient client = node.connect()) {
      client.call("GET", "small");
      long[] nanos = new long[MOST_SAMPLES];
      int count = 0;
      long start = System.nanoTime();
      do {
        long sent = System.nanoTime();
        client.call("GET", "small");
        nanos[count++] = System.nanoTime() - sent;
      } while (count < nanos.length && System.nanoTime() - start < period.toNanos());
      Arrays.sort(nanos, 0, count);
      return nanos[(int) (quantile * count)] / 1e3;
    }
  }
}
