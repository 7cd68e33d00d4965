package dev.psyncrelay.tools;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ScriptedLink;
import dev.psyncrelay.lab.ScriptedMaster;
import dev.psyncrelay.lab.ServerBuild;
import dev.psyncrelay.lab.Writer;
import java.nio.file.Path;
import java.time.Instant;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Exports beside a running relay, and has a real server load the file. */
@Tag("long")
class ExportIT extends LabTest {
  @Test
  void undoesAFlushAllByOffsetAndByTime() {
    RedisServer master = lab.master("repl-ping-replica-period 1");
    master.populate(2000, 50);
    RelayProcess relay = lab.linkedRelay(master, "segment-size 64kb");
    Writer writer = lab.writer(master);
    writer.awaitBatches(200);
    writer.stop();
    writeEveryKindOfCommand(master);
    // One byte more takes in the next PING.
    relay.awaitOffset(master.offset() + 1);
    String before = master.digest();
    Instant time = Instant.now();
    Await.until("the clock moves on", () -> System.currentTimeMillis() > time.toEpochMilli());
    master.call("FLUSHALL");
    master.call("SET", "after", 1);
    long flushed = master.offset();
    relay.awaitOffset(flushed);
    relay.call("RELAY", "SNAPSHOT");
    Await.until("a refresh", () -> relay.info().number("relay_snapshot_offset") >= flushed);

    RedisServer now = newServer();
    String summary = exportFor(now, relay);
    Matcher flush = Pattern.compile("--until-offset (\\d+) +FLUSHALL").matcher(summary);
    assertThat(flush.find()).as(summary).isTrue();

    assertThat(load(now).digest()).isEqualTo(master.digest());
    assertThat(restore(relay, "--until-offset", flush.group(1)).digest()).isEqualTo(before);
    assertThat(restore(relay, "--until-time", time).digest()).isEqualTo(before);

    Path unwritten = lab.dir().resolve("unwritten.aof");
    Lab.Result refused = export(relay, unwritten, "--until-offset", master.offset() + 1_000_000);
    assertThat(refused.exitCode()).isEqualTo(1);
    assertThat(refused.err()).contains("outside the window, which runs from offset");
    assertThat(unwritten).doesNotExist();
  }

  @Test
  void anExportUnderLoadIsAStateThatTheMasterPassedThrough() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "segment-size 64kb");
    Writer writer = lab.writer(master);
    writer.awaitBatches(100);
    RespClient client = master.connect();
    client.call("MULTI");
    client.call("DEBUG", "DIGEST");
    client.call("INFO", "replication");
    var replies = client.list("EXEC");
    String offset =
        replies.get(1).toString().replaceFirst("(?s).*master_repl_offset:(\\d+).*", "$1");
    relay.awaitStored(Long.parseLong(offset) + 1);

    assertThat(restore(relay, "--until-offset", offset).digest()).isEqualTo(replies.get(0));
    assertThat(restore(relay).info().get("db3")).startsWith("keys=");
    writer.stop();
  }

  @Test
  void bringsBackWhatAMasterLostInARestart() {
    // A sync by way of the disk would leave a dump.rdb for the restart to load.
    RedisServer master = lab.master("repl-diskless-sync yes");
    master.populate(500, 20);
    RelayProcess relay = lab.linkedRelay(master);
    master.call("SET", "only-in-the-log", 1);
    relay.awaitOffset(master.offset());
    String before = master.digest();

    master.restart();
    Await.until(
        "the relay follows the empty master",
        () -> relay.info().linkUp() && relay.replicationId().equals(master.replicationId()));

    assertThat(restore(relay, "--previous").digest()).isEqualTo(before);
    assertThat(restore(relay).number("DBSIZE")).isZero();
  }

  @Test
  void startsTheLogInTheSnapshotsDatabase() {
    RedisServer master = lab.master();
    RedisServer middle = lab.replica(master);
    middle.awaitLinkUp();
    RespClient client = master.connect();
    client.call("SELECT", 5);
    client.call("INCR", "n");
    middle.awaitOffset(master.offset());
    // A replica passes on its master's stream, which has no reason to SELECT again.
    RelayProcess relay = lab.linkedRelay(middle);
    client.call("INCR", "n");
    relay.awaitStored(master.offset());

    assertThat(restore(relay).digest()).isEqualTo(master.digest());
  }

  @Test
  void neitherNewlinesNorAnExpiryThatWasLaterLiftedStopTheLoad() {
    RedisServer source = lab.master();
    source.call("DEBUG", "SET-ACTIVE-EXPIRE", 0);
    source.call("SET", "lapsed", "a", "PX", 1);
    long lapsedBy = System.currentTimeMillis() + 1;
    ScriptedMaster master = lab.scriptedMaster();
    RelayProcess relay = lab.relay(master);
    ScriptedLink link = master.awaitSync();
    link.fullResync("a".repeat(40), 0, source.rdb());
    relay.awaitLinkUp();
    link.sendRaw("\n\n");
    long offset = 2L + link.send("APPEND", "lapsed", "b") + link.send("PERSIST", "lapsed");
    relay.awaitStored(offset);
    Await.until("the key's time is up", () -> System.currentTimeMillis() > lapsedBy);

    assertThat(restore(relay).text("GET", "lapsed")).isEqualTo("ab");
  }

  private static void writeEveryKindOfCommand(RedisServer master) {
    RespClient client = master.connect();
    client.call("SET", "expiring", 1, "EX", 100_000);
    client.call("PUBLISH", "channel", "message");
    client.call("EVAL", "redis.call('INCR', KEYS[1]) redis.call('INCR', KEYS[1])", 1, "scripted");
    client.call("XADD", "stream", "*", "field", 1);
    client.call("XGROUP", "CREATE", "stream", "group", 0);
    client.call("XREADGROUP", "GROUP", "group", "consumer", "STREAMS", "stream", ">");
    if (master.build().hasFunctions()) {
      client.call(
          "FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('f', function() end)");
    }
    if (master.build().hasHashFieldTtls()) {
      client.call("HSET", "hash", "field", 1);
      client.call("HEXPIRE", "hash", 100_000, "FIELDS", 1, "field");
    }
    // More replicas than there are, so that the master is sure to send a GETACK.
    client.call("WAIT", 2, 1);
  }

  private RedisServer restore(RelayProcess relay, Object... options) {
    RedisServer server = newServer();
    exportFor(server, relay, options);
    return load(server);
  }

  private RedisServer newServer() {
    return lab.newServer("restored", ServerBuild.forLeaves());
  }

  private String exportFor(RedisServer server, RelayProcess relay, Object... options) {
    Lab.Result result = export(relay, server.dir().resolve("appendonly.aof"), options);
    assertThat(result.exitCode()).as(result.output()).isZero();
    return result.out();
  }

  private Lab.Result export(RelayProcess relay, Path out, Object... options) {
    Stream<Object> command =
        Stream.of(Lab.launcher(), "export", "--dir", relay.dir(), "--out", out);
    return lab.run(Stream.concat(command, Stream.of(options)).toArray());
  }

  private static RedisServer load(RedisServer server) {
    server.configure("appendonly yes", "aof-load-truncated no");
    server.start();
    Await.until(server + " has loaded its AOF", () -> server.info().number("loading") == 0);
    return server;
  }
}
