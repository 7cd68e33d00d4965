package dev.psyncrelay.tools;

import static dev.psyncrelay.lab.Await.until;
import static dev.psyncrelay.lab.Await.untilAsserted;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Child;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;

class LogIT extends UndoTest {
  private RedisServer master;
  private RelayProcess relay;
  private RespClient client;

  @BeforeEach
  void start() {
    master = lab.master("repl-ping-replica-period 3600");
    relay = lab.linkedRelay(master, "segment-size 64kb");
    client = master.connect();
  }

  private List<JsonNode> json(Object... arguments) {
    Object[] all = Stream.concat(Stream.of("--json"), Stream.of(arguments)).toArray();
    return outputOf(tool("log", relay, all)).lines().map(JsonMapper.shared()::readTree).toList();
  }

  @Test
  @AnyServer
  void findsWritesByKeyTimeAndDatabase() {
    client.call("SELECT", 2);
    client.call("SET", "user:early", 1);
    for (int i = 0; i < 5; i++) {
      client.call("SET", "pad:" + i, "x".repeat(70_000));
      relay.awaitOffset(master.offset());
    }
    stored(master, relay);
    long passed = System.currentTimeMillis();
    until("the clock moves on", () -> System.currentTimeMillis() > passed + 1);
    Instant since = Instant.now();
    long beforeTransaction = master.offset();
    client.call("MULTI");
    client.call("SET", "other", "user:only a value");
    client.call("MSET", "a", "\"\\", new byte[] {'u', 's', 'e', 'r', ':', -1}, 2);
    client.call("EXEC");
    master.call("SET", "user:in db 0", 1);
    master.call("FLUSHALL");
    long end = stored(master, relay);

    List<JsonNode> lines = json("--match", "user:*", "--since-time", since, "--db", 2);
    assertThat(lines)
        .extracting(line -> line.get("command").asString())
        .containsExactly("MSET", "FLUSHALL");
    assertThat(lines.get(0).get("args").valueStream().map(JsonNode::asString))
        .containsExactly("a", "\"\\\\", "user:\\xff", "2");
    assertThat(lines.get(0).get("db").asInt()).isEqualTo(2);
    assertThat(lines.get(0).get("offset_before").asLong()).isEqualTo(beforeTransaction);
    assertThat(Instant.parse(lines.get(0).get("time").asString()))
        .isBetween(since.minusMillis(1), Instant.now());
    assertThat(lines.get(1).get("offset").asLong()).isEqualTo(end);

    assertThat(
            outputOf(
                tool("log", relay, "--since-time", "20m", "--until-offset", beforeTransaction)))
        .hasLineCount(6)
        .contains(" db2 SET user:early 1\n", "xx...(70000 bytes)\n");
    JsonNode top = json("--top").get(0);
    assertThat(top.at("/prefixes/0/name").asString()).isEqualTo("pad:*");
    assertThat(top.at("/prefixes/0/count").asInt()).isEqualTo(5);
    assertThat(top.at("/commands/0/name").asString()).isEqualTo("SET");
  }

  @Test
  @AnyServer
  void followsAndEndsQuietlyWhenItsPipeCloses() {
    client.call("SET", "first", 1);
    stored(master, relay);
    String log = String.join(" ", tool("log", relay, "--follow").command());
    Child pipe = lab.spawn("sh", "-c", "{ " + log + "; echo exit $? >&2; } | head -n 2");
    until("the pipe closes", () -> client.number("INCR", "later") > 0 && !pipe.isAlive());

    assertThat(pipe.log()).hasLineCount(3).contains("SET first 1\n", "INCR later\n", "exit 0\n");
  }

  @Test
  @AnyServer
  void theStatusListsFlushesAndBurstsWithCommandsThatShowThem() {
    Object[] keys = IntStream.range(0, 150).mapToObj(i -> "k" + i).toArray();
    client.call("SET", "k0", 1);
    client.call(Stream.concat(Stream.of("UNLINK"), Stream.of(keys)).toArray());
    client.call("SET", "k0", 1);
    client.call("FLUSHALL");
    stored(master, relay);

    untilAsserted(() -> assertThat(removals()).hasSize(2));

    assertThat(removals().get(1).get("keys").asInt()).isEqualTo(150);
    for (JsonNode removal : removals()) {
      String command =
          removal.get("log_command").asString().replaceFirst("psync-relay", "\"\\$0\"");
      assertThat(outputOf(new ProcessBuilder("sh", "-c", command, Lab.launcher().toString())))
          .hasLineCount(1)
          .contains(" db0 " + removal.get("command").asString());
    }
  }

  private JsonNode removals() {
    return JsonMapper.shared().readTree(relay.get("/status").body()).get("removals");
  }
}
