package dev.psyncrelay.replay;

import static dev.psyncrelay.lab.Await.until;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ServerBuild;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** {@code compare} on real servers under writes. {@code -Dcompare.seed=N} picks other trials. */
class CompareIT extends LabTest {
  private static final long SEED = Long.getLong("compare.seed", 1);
  private static final int LARGE = 1500;
  private static final String SAMPLE_KEY =
      "(str|list|set|zset|hll|dst)2?|geo|hash|stream|array|vset|[wh][*1-3].*";
  private static final String[] OTHER_ENCODINGS = {
    "hash-max-ziplist-entries 0", "set-max-intset-entries 0", "hll-sparse-max-bytes 0"
  };

  private final ServerBuild build = ServerBuild.forMasters();
  private final List<String> planted = new ArrayList<>();

  @Test
  void soundLeavesAreEqualWhileEveryWriteCommandRuns() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    lab.leaf(relay).awaitLinkUp();
    lab.leaf(relay, OTHER_ENCODINGS).awaitLinkUp();
    var random = new Random(SEED);
    List<Trial> trials = new ArrayList<>();
    for (Sample sample : Sample.all()) {
      if (sample.batch() == Sample.Batch.ORDINARY || sample.mentions("FUNCTION")) {
        List<Trial> choices = Trial.of(List.of(sample), build);
        // Close to a deadline, these make any replica differ.
        boolean risky = sample.text().matches(".*(PERSIST|SORT).*");
        trials.add(choices.get(risky ? 0 : random.nextInt(choices.size())));
      }
    }
    Collections.shuffle(trials, random);
    List<Trial> wiping =
        trials.stream()
            .filter(trial -> trial.sample().text().matches(".*(FLUSH|SWAP)DB.*"))
            .toList();
    trials.removeAll(wiping);
    var placeholders = new Placeholders(lab, Duration.ofSeconds(3));
    Consumer<Pipeline> everyOther = pipeline -> play(trials, 2, placeholders, pipeline);
    var once = new Pipeline(master.connect());
    play(wiping, 1, placeholders, once);
    play(trials, 1, placeholders, once);
    lab.writer(master).awaitBatches(1);

    Lab.Result result = compareDuring(master, everyOther, relay);

    assertThat(result.out()).as("seed %d: %s", SEED, result.err()).contains("Every leaf equals");
    assertThat(result.out().lines().filter(line -> line.matches(".*: [0-9]{3,} equal, 0 diff.*")))
        .hasSize(2);
    assertThat(result.exitCode()).isZero();
    assertThat(master.forks()).isEqualTo(1);
  }

  /** Each trial has keys of its own, and the server refuses what it does not have. */
  private static void play(List<Trial> trials, int step, Placeholders values, Pipeline pipeline) {
    for (int i = 0; i < trials.size(); i += step) {
      Trial trial = trials.get(i);
      String prefix = i + ":";
      pipeline.select(trial.database());
      Stream.of(trial.setUp(), trial.sample().commands(), trial.renewals())
          .flatMap(List::stream)
          .map(words -> words.stream().map(word -> word.matches(SAMPLE_KEY) ? prefix + word : word))
          .forEach(words -> pipeline.add(values.fill(words.toList(), trial), reply -> {}));
    }
    pipeline.run();
  }

  @Test
  void itNamesEachPlantedDifferenceAndNothingElse() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer sound = lab.leaf(relay, OTHER_ENCODINGS);
    sound.set("zset-max-ziplist-entries", 0);
    RedisServer edited = lab.leaf(relay, "replica-read-only no");
    sound.awaitLinkUp();
    edited.awaitLinkUp();
    var onMaster = new Pipeline(master.connect());
    var onLeaf = new Pipeline(edited.connect());
    for (String[] row : differences()) {
      send(onMaster, row[0]);
      send(onLeaf, row[1]);
      if (!row[2].isEmpty()) {
        planted.add("127.0.0.1:" + edited.port() + ": " + row[2]);
      }
    }
    onMaster.run();
    edited.awaitOffset(master.offset());
    onLeaf.run();
    sound.awaitOffset(master.offset());
    sound.call("PFCOUNT", "visitors");

    Lab.Result result =
        compareDuring(
            master,
            pipeline -> {
              send(pipeline, "INCR hot ; HINCRBY hothash 1 1 ; LPUSH queue x ; LPOP queue");
              pipeline.run();
            },
            relay);

    assertThat(result.out().lines().filter(line -> line.matches("\\S+ (db|library) .*")))
        .as(result.out() + result.err())
        .containsExactlyInAnyOrderElementsOf(planted);
    assertThat(result.out())
        .containsPattern(sound.port() + ": [0-9]+ equal, 0 different, 0 not judged")
        .contains("REPLICAOF 127.0.0.1 " + relay.port());
    assertThat(result.exitCode()).isEqualTo(1);
  }

  /** What the master runs, what one leaf then runs, and what is to be said of that leaf. */
  private List<String[]> differences() {
    String group = "XADD $ 1-1 f 1 ; XGROUP CREATE $ g 0 ; XREADGROUP GROUP g ann STREAMS $ >";
    String groups = "has other consumer groups or pending entries";
    String value = "has another value";
    List<String[]> rows = new ArrayList<>();
    rows.add(row("gone", "SET $ 1", "DEL $", "is missing"));
    rows.add(row("stray", "PING", "SET $ 1", "is not on the master"));
    rows.add(row("type", "SET $ 1", "DEL $ ; SADD $ 1", "has another type"));
    rows.add(row("ttl", "SET $ 1 EX 9000", "PERSIST $", "has another TTL"));
    rows.add(row("hot", "SET $ 1", "DECR $", value));
    rows.add(row("hothash", "HSET $" + numbers(" # #"), "HSET $ 700 x", value));
    rows.add(row("queue", "RPUSH $" + numbers(" #"), "LSET $ 700 x", value));
    rows.add(row("long", "SETRANGE $ 900000 a", "SETRANGE $ 500000 b", value));
    rows.add(row("longer", "SETRANGE $ 16400 a", "APPEND $ b", value));
    rows.add(row("set", "SADD $" + numbers(" #"), "SREM $ 700 ; SADD $ x", value));
    rows.add(row("field", "HSET $ a 1", "HSET $ b 2", value));
    rows.add(row("zset", "ZADD $" + numbers(" # #"), "ZINCRBY $ 1e-9 700", value));
    rows.add(row("hll", "PFADD $ a b", "PFADD $ c", value));
    rows.add(row("entry", numbers("XADD $ #-1 f 1 ; ") + "PING", "XDEL $ 1400-1", value));
    rows.add(row("group", group, "XGROUP SETID $ g 0", groups));
    rows.add(row("owner", group, "XCLAIM $ g bob 0 1-1", groups));
    rows.add(row("scores", "ZADD $ 0.1 a -0 b inf c 1e22 d", "PING", ""));
    rows.add(row("visitors", "PFADD $" + numbers(" #"), "PING", ""));
    rows.add(row("reread", group + " ; XREADGROUP GROUP g ann STREAMS $ 0", "PING", ""));
    rows.add(
        new String[] {
          "PING", "SELECT 7 ; SET \377\n 1 ; SELECT 0", "db 7 key \"\\xff\\n\" is not on the master"
        });
    if (build.hasFunctions()) {
      rows.add(
          row(
              "when",
              "SET $ 1 PXAT 9000000000000",
              "PEXPIREAT $ 9000000000001",
              "has another TTL"));
      String load =
          "FUNCTION LOAD REPLACE #!lua~name=lib\nredis.register_function('f',function()end)";
      rows.add(new String[] {load, load + "--", "library lib is missing, stray or has other code"});
    }
    if (build.hasHashFieldTtls()) {
      rows.add(
          row(
              "fieldttl",
              "HSET $ a 1 b 2 ; HEXPIRE $ 9000 FIELDS 1 a",
              "HPERSIST $ FIELDS 1 a",
              "has a field with another TTL"));
    }
    if (!build.isValkey() && build.atLeast(8, 8)) {
      rows.add(row("array", "ARSET $ 0" + numbers(" #"), "ARSET $ 1400 x", value));
      rows.add(row("vectors", "VADD $ VALUES 2 1 0 a", "VSETATTR $ a [1]", value));
    }
    return rows;
  }

  private static String[] row(String key, String onMaster, String onLeaf, String finding) {
    return new String[] {
      onMaster.replace("$", key),
      onLeaf.replace("$", key),
      finding.isEmpty() ? "" : "db 0 key " + key + " " + finding
    };
  }

  private static String numbers(String template) {
    return String.join(
        "", IntStream.range(0, LARGE).mapToObj(i -> template.replace("#", "" + i)).toList());
  }

  /** A tilde stands for a space inside a word. */
  private static void send(Pipeline pipeline, String commands) {
    for (String command : commands.split(" ; ", -1)) {
      pipeline.add(
          Stream.of(command.split(" ", -1)).map(word -> word.replace('~', ' ')).toList(),
          Pipeline::requireSuccess);
    }
  }

  @Test
  @AnyServer
  void onlyANamedServerGetsThePasswordAndOnlyAnOperatorHolds() throws IOException {
    RedisServer master = lab.master();
    master.call("SET", "key", 1);
    RelayProcess relay =
        lab.linkedRelay(master, "user reader on nopass +info +relay|leaves +relay|written");
    RedisServer named = lab.leaf(relay, "requirepass secret");
    RedisServer unnamed = lab.leaf(relay, "requirepass secret");
    RedisServer replica = lab.replica(master, "requirepass secret", "replica-read-only no");
    Stream.of(named, unnamed, replica).forEach(RedisServer::awaitLinkUp);
    Path password = Files.writeString(lab.dir().resolve("password"), "secret\n");
    Object[] options = {
      "--json", "--leaf-password-file", password, "--leaf", address(named), address(replica)
    };

    Lab.Result partial = compare(relay, options);

    assertThat(partial.out().replaceAll("\\s", ""))
        .contains(address(named) + "\",\"equal\":1,\"different\":0,\"unjudged\":0")
        .contains(address(replica) + "\",\"equal\":1,\"different\":0,\"unjudged\":0")
        .contains(address(unnamed) + "\",\"equal\":0,\"different\":0,\"unjudged\":1")
        .contains("--trust-leaves", "\"result\":\"incomplete\"");
    assertThat(partial.exitCode()).isEqualTo(3);

    replica.call("SET", "key", 2);
    Lab.Result whole =
        compare(
            relay, "--trust-leaves", "--leaf-password-file", password, "--leaf", address(replica));

    assertThat(whole.out())
        .contains(address(unnamed) + ": 1 equal, 0 different, 0 not judged")
        .contains(address(replica) + ": db 0 key key has another value");

    Object id = ((List<?>) requireNonNull(relay.list("RELAY", "LEAVES").get(0))).get(0);
    RespClient reader = lab.connect(relay);
    reader.call("AUTH", "reader", "any");
    assertThatThrownBy(() -> reader.call("RELAY", "HOLD", "" + id)).hasMessageContaining("NOPERM");
    assertThat(relay.text("RELAY", "HOLD", "" + id)).isEqualTo("OK");
    master.call("SET", "key", 3);
    until("the hold runs out", () -> named.text("GET", "key").equals("3"));
    unnamed.awaitOffset(master.offset());
  }

  private Lab.Result compareDuring(
      RedisServer master, Consumer<Pipeline> writes, RelayProcess relay) {
    var going = new AtomicBoolean(true);
    var pipeline = new Pipeline(master.connect());
    var thread = Executors.newSingleThreadExecutor();
    CompletableFuture<?> writer =
        CompletableFuture.runAsync(
            () -> {
              while (going.get()) {
                writes.accept(pipeline);
              }
            },
            thread);
    try {
      return compare(relay, "--rate", 0);
    } finally {
      going.set(false);
      thread.shutdown();
      writer.join();
    }
  }

  private Lab.Result compare(RelayProcess relay, Object... options) {
    return lab.run(
        Stream.concat(
                Stream.of(Lab.launcher(), "compare", "127.0.0.1:" + relay.port()),
                Stream.of(options))
            .toArray());
  }

  private static String address(RedisServer server) {
    return "127.0.0.1:" + server.port();
  }
}
