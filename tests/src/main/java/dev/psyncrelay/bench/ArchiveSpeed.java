package dev.psyncrelay.bench;

import static dev.psyncrelay.bench.Bench.print;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.S3Server;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.S3Object;

/** The archive at its default settings, against SeaweedFS on the same machine. */
final class ArchiveSpeed {
  private static final Load NO_DATA = new Load(0, 0, 1, 1, 1);
  private static final int LEAVES = 32;
  private static final int LAG_ROUNDS = 3;
  private static final int PARALLEL_REQUESTS = 8;
  private static final Duration INTERVAL = Duration.ofSeconds(10);
  private static final long TWO_GIGABYTES = 2_000_000_000L;
  private static final DateTimeFormatter NAMED_TIME =
      DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss.SSS'Z'").withZone(ZoneOffset.UTC);

  private final Lab lab;
  private final S3Server s3;
  private final S3Client client;

  private ArchiveSpeed(Lab lab, S3Server s3) {
    this.lab = lab;
    this.s3 = s3;
    client = lab.own(s3.client());
  }

  static void run(Path weed) throws IOException {
    try (var lab = new Lab()) {
      var speed = new ArchiveSpeed(lab, S3Server.seaweedFs(lab, weed));
      speed.compareLag();
      speed.keepUp("fast");
      speed.export("fast");
      speed.listAWeek("week");
    }
  }

  private RelayProcess archivingRelay(Lab in, RedisServer master, String prefix) {
    RelayProcess relay = in.newRelay("replicaof " + master.address());
    startArchiving(relay, prefix);
    return relay;
  }

  private void startArchiving(RelayProcess relay, String prefix) {
    relay.configure("archive " + url(prefix), "archive-endpoint " + s3.endpoint());
    S3Server.ENVIRONMENT.forEach(relay::withEnvironment);
    relay.start();
    relay.awaitLinkUp();
  }

  private void compareLag() throws IOException {
    List<Double> without = new ArrayList<>();
    List<Double> with = new ArrayList<>();
    for (int round = 0; round < LAG_ROUNDS; round++) {
      try (var rig = new Rig(Tier.RELAY, NO_DATA)) {
        without.add(lag(rig));
      }
      try (var rig = new Rig(Tier.RELAY, NO_DATA)) {
        rig.node.terminate();
        startArchiving((RelayProcess) rig.node, "lag" + round);
        with.add(lag(rig));
      }
    }
    print("ms of lag, p99, at 5 MB/s with no archive", Bench.median(without));
    print("ms of lag, p99, at 5 MB/s with the archive", Bench.median(with));
  }

  /** Over two intervals, after one in which the first upload loads and warms the client. */
  private static double lag(Rig rig) throws IOException {
    var probe = new LagProbe(rig);
    rig.attachSinks(LEAVES - 1);
    ScriptedLeaf leaf = probe.attachLeaf();
    try (var writes = new PacedWrites(rig.master, 5)) {
      sample(probe, leaf, INTERVAL.plusSeconds(2));
      return LagProbe.millis(sample(probe, leaf, INTERVAL.multipliedBy(2)), 99);
    }
  }

  private static Histogram sample(LagProbe probe, ScriptedLeaf leaf, Duration period) {
    long end = System.nanoTime() + period.toNanos();
    return probe.sample(leaf, () -> System.nanoTime() - end < 0);
  }

  private void keepUp(String prefix) {
    try (var servers = new Lab()) {
      RedisServer master = servers.master("client-output-buffer-limit replica 0 0 0");
      RelayProcess relay = archivingRelay(servers, master, prefix);
      long started = System.nanoTime();
      long mostBehind = 0;
      try (var writes = new PacedWrites(master, 50)) {
        while (master.offset() < TWO_GIGABYTES) {
          mostBehind = Math.max(mostBehind, relay.info().number("relay_archive_lag_seconds"));
          LockSupport.parkNanos(Duration.ofMillis(100).toNanos());
        }
      }
      print("MB a second of stream", master.offset() / 1e6 / Rig.secondsSince(started));
      print("s that the archive was behind at most", (double) mostBehind);
      print("% of a core", 100 * Rig.cpuSeconds(relay) / Rig.secondsSince(started));
      print("peak MiB", relay.peakRssBytes() / (1024.0 * 1024));
      awaitArchived(relay);

      try (var writes = new PacedWrites(master, 1)) {
        print("requests in a minute at 1 MB/s", requestsInAMinute(relay));
      }
      awaitArchived(relay);
      print("requests in a minute with no writes", requestsInAMinute(relay));
    }
  }

  private static void awaitArchived(RelayProcess relay) {
    Await.until(
        "the archive has every write",
        () -> relay.get("/metrics").body().contains("psync_relay_archive_lag_seconds 0.0\n"));
  }

  private static double requestsInAMinute(RelayProcess relay) {
    long before = relay.info().number("relay_archive_requests");
    LockSupport.parkNanos(Duration.ofMinutes(1).toNanos());
    return (double) (relay.info().number("relay_archive_requests") - before);
  }

  private void export(String prefix) throws IOException {
    Path folder = lab.newDir("restore");
    long started = System.nanoTime();
    List<S3Object> objects =
        client
            .listObjectsV2Paginator(it -> it.bucket(S3Server.BUCKET).prefix(prefix + "/"))
            .contents()
            .stream()
            .toList();
    inParallel(
        objects.stream(),
        object ->
            client.getObject(
                it -> it.bucket(S3Server.BUCKET).key(object.key()),
                folder.resolve("object-" + objects.indexOf(object))));
    long megabytes = objects.stream().mapToLong(S3Object::size).sum() / 1_000_000;
    print("s to download its " + megabytes + " MB of objects to files", Rig.secondsSince(started));

    Path file = folder.resolve("appendonly.aof");
    double seconds = timeTool("export", prefix, "--out", file.toString());
    print("s to export them as an AOF of " + Files.size(file) / 1_000_000 + " MB", seconds);
  }

  /** {@code points} reads only names, so a week's objects can be empty. */
  private void listAWeek(String prefix) {
    Instant first = Instant.now().minus(Duration.ofDays(7));
    String run = "%s-%s-0-00000000-000000000000-first".formatted(time(first, 0), "a".repeat(40));
    String snapshot =
        "%s/v1/snapshots/%s/%020d-%s-1-1/000000-00000000.zst"
            .formatted(prefix, run, 0, time(first, 0));
    long count = Duration.ofDays(7).dividedBy(INTERVAL);
    Stream<String> log =
        Stream.iterate(0L, n -> n < count, n -> n + 1)
            .map(
                n ->
                    "%s/v1/log/%s/%020d-%020d-%s-%s-00000000-00000000.zst"
                        .formatted(prefix, run, n + 1, n, time(first, n), time(first, n + 1)));
    inParallel(
        Stream.concat(Stream.of(snapshot), log),
        key ->
            client.putObject(
                it -> it.bucket(S3Server.BUCKET).key(key), RequestBody.fromString("", UTF_8)));
    print("s for points on a week's " + count + " objects", timeTool("points", prefix));
  }

  private static String time(Instant first, long intervals) {
    return NAMED_TIME.format(first.plus(INTERVAL.multipliedBy(intervals)));
  }

  private double timeTool(String name, String prefix, String... options) {
    var builder = new ProcessBuilder(Lab.launcher().toString(), name, "--archive", url(prefix));
    builder.command().addAll(List.of("--archive-endpoint", s3.endpoint()));
    builder.command().addAll(List.of(options));
    builder.environment().putAll(S3Server.ENVIRONMENT);
    long started = System.nanoTime();
    Lab.Result result = lab.run(builder);
    if (result.exitCode() != 0) {
      throw new IllegalStateException(result.output());
    }
    return Rig.secondsSince(started);
  }

  private static <T> void inParallel(Stream<T> items, Consumer<T> request) {
    ExecutorService threads = Executors.newFixedThreadPool(PARALLEL_REQUESTS);
    try {
      items
          .map(item -> CompletableFuture.runAsync(() -> request.accept(item), threads))
          .toList()
          .forEach(CompletableFuture::join);
    } finally {
      threads.shutdownNow();
    }
  }

  private static String url(String prefix) {
    return "s3://" + S3Server.BUCKET + "/" + prefix;
  }
}
