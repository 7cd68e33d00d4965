package dev.psyncrelay.replay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.ErrorReply;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ServerBuild;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A master runs every sample and is flushed, and {@code recover} must give it its data back. */
class RecoverEveryWriteIT extends LabTest {
  private static final long SEED = Long.getLong("recover.seed", 1);

  private final Random random = new Random(SEED);
  private final ServerBuild build = ServerBuild.forMasters();
  private final List<Trial> trials = new ArrayList<>();
  private RedisServer master;
  private RelayProcess relay;
  private String databases;
  private long moment;

  @Test
  void givesTheDigestThatTheMasterHad() {
    plan(Sample.all(), List.of(Trial.Doomed.NOTHING));
    play(new Placeholders(lab, Duration.ofHours(1)));
    deleteExpiredKeys();
    String digest = master.digest();
    Contents truth = Contents.of(master, trials);

    flushAndRecover();

    // Redis 6.2 passes TTLs on as durations, so its deadlines come out later.
    if (build.atLeast(7, 0)) {
      assertHolds(truth);
    }
    assertThat(master.digest()).as("seed %d", SEED).isEqualTo(digest);
  }

  /** The truth is what the master is left with once the deadlines have passed. */
  @Test
  @Tag("long")
  void leavesOutExactlyTheKeysAndFieldsThatHaveExpiredSince() {
    assumeServer(7, 0, "absolute deadlines in the stream");
    plan(
        Sample.all().stream().filter(sample -> sample.batch() == Sample.Batch.ORDINARY).toList(),
        build.hasHashFieldTtls() ? List.of(Trial.Doomed.values()) : List.of(Trial.Doomed.KEYS));
    var placeholders = new Placeholders(lab, Duration.ofSeconds(15));
    play(placeholders);
    // Valkey passes on a command that met an expired field in a form that any replica runs
    // otherwise.
    assumeTrue(System.currentTimeMillis() < placeholders.soonMillis, "the machine is too slow");
    Await.until("the deadlines pass", () -> System.currentTimeMillis() > placeholders.soonMillis);
    Contents truth = Contents.of(master, trials);

    flushAndRecover();

    assertHolds(truth);
  }

  /** A digest counts a key that has expired until it is deleted, which SCAN does. */
  private void deleteExpiredKeys() {
    var pipeline = new Pipeline(master.connect());
    for (Trial trial : trials) {
      for (int database : trial.databases()) {
        pipeline.select(database);
        pipeline.add(List.of("SCAN", "0", "COUNT", "1000"), reply -> {});
      }
    }
    pipeline.run();
  }

  private void plan(List<Sample> all, List<Trial.Doomed> fates) {
    List<Sample> samples = new ArrayList<>(all);
    Collections.shuffle(samples, random);
    // Those would leave nothing of the samples before them.
    samples.sort(Comparator.comparing(sample -> !sample.mentions("FLUSHALL")));
    int database = 0;
    for (Sample sample : samples) {
      boolean hasHash = sample.fixture().stream().anyMatch(words -> words.get(0).equals("HSET"));
      for (Trial.Doomed doomed : fates) {
        if (hasHash || doomed == fates.get(0) || doomed == Trial.Doomed.KEYS) {
          var trial =
              new Trial(sample, database, doomed, random.nextBoolean(), random.nextBoolean());
          trials.add(trial);
          database += trial.databases().size();
        }
      }
    }
    databases = "databases " + (database + 1);
    master = lab.master(databases);
    relay = lab.newRelay();
    relay.start();
  }

  private void play(Placeholders placeholders) {
    var pipeline = new Pipeline(master.connect());
    // FLUSHALL would take the fixtures out of the snapshot, so those samples come first.
    List<Trial> flushing = trials.stream().filter(t -> t.sample().mentions("FLUSHALL")).toList();
    List<Trial> others = trials.subList(flushing.size(), trials.size());
    Set<Trial> refused = new HashSet<>();
    for (Trial trial : flushing) {
      send(pipeline, placeholders, trial, trial.sample().commands(), refused);
    }
    for (Trial trial : others) {
      send(pipeline, placeholders, trial, trial.inSnapshot() ? trial.setUp() : List.of(), refused);
    }
    pipeline.run();
    relay.replicaOf(master);
    relay.awaitLinkUp();
    for (Trial trial : others) {
      send(pipeline, placeholders, trial, trial.inSnapshot() ? List.of() : trial.setUp(), refused);
      send(pipeline, placeholders, trial, trial.sample().commands(), refused);
      send(pipeline, placeholders, trial, trial.renewals(), new HashSet<>());
    }
    pipeline.run();
    moment = master.offset();
    // Redis 6.2 lacks the commands of about half of the samples.
    int mostRefused = build.atLeast(7, 0) ? trials.size() / 2 : trials.size() * 3 / 5;
    assertThat(refused.size()).as("trials that the master refused").isLessThan(mostRefused);
  }

  private static void send(
      Pipeline pipeline,
      Placeholders placeholders,
      Trial trial,
      List<List<String>> commands,
      Set<Trial> refused) {
    pipeline.select(trial.database());
    for (List<String> command : commands) {
      if (!command.equals(List.of("AGAIN"))) {
        pipeline.add(
            placeholders.fill(command, trial),
            reply -> {
              if (reply instanceof ErrorReply) {
                refused.add(trial);
              }
            });
      }
    }
  }

  /** The scratch server is a lent one, because the build may be a container's. */
  private void flushAndRecover() {
    master.call("FLUSHALL");
    List<Object> command =
        new ArrayList<>(List.of(Lab.launcher(), "recover", "--dir", relay.dir()));
    command.addAll(List.of("--until-offset", moment, "--match", "*", "--to", hostAndPort(master)));
    command.addAll(List.of("--rate", 0, "--scratch", hostAndPort(lab.master(databases))));
    if (build.hasFunctions()) {
      master.call("FUNCTION", "FLUSH");
      command.add("--functions");
    }
    relay.awaitOffset(master.offset());
    relay.terminate();
    Lab.Result result = lab.run(command.toArray());
    assertThat(result.exitCode()).as("seed %d: %s", SEED, result.err()).isZero();
  }

  private static String hostAndPort(RedisServer server) {
    return Peer.HOST + ":" + server.port();
  }

  private void assertHolds(Contents truth) {
    Contents recovered = Contents.of(master, trials);
    assertThat(
            trials.stream()
                .flatMap(
                    trial ->
                        truth
                            .differenceFrom(recovered, trial)
                            .map(how -> trial + ": " + how)
                            .stream()))
        .as("seed %d", SEED)
        .isEmpty();
  }
}
