package dev.psyncrelay.server.commands;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.server.PortTest;
import dev.psyncrelay.server.Wire;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CommandsTest extends PortTest {
  private static final String HELLO = "__sentinel__:hello";

  @Test
  void answersTheBasics() throws IOException {
    Wire client = start("read-from none");
    assertThat(client.call("\r\npInG")).isEqualTo(PONG);
    assertThat(client.call("PING hi")).isEqualTo("$2\r\nhi\r\n");
    assertThat(client.call("ECHO \"\\xff\\n\"")).isEqualTo("$2\r\n\377\n\r\n");
    assertThat(client.call("SELECT 0")).isEqualTo(OK);
    assertThat(client.call("SELECT 1")).startsWith("-ERR DB index");
    assertThat(client.call("ECHO")).contains("wrong number of arguments for 'echo'");
    assertThat(client.call("CONFIG")).contains("wrong number of arguments for 'config'");
    assertThat(client.call("CONFIG NOPE")).contains("unknown subcommand 'NOPE'. Try CONFIG HELP");
    assertThat(client.call("config|get port x")).contains("unknown command");
    assertThat(client.call("COMMAND INFO ping nope")).startsWith("*2\r\n*7").endsWith("$-1\r\n");
    assertThat(client.call("SET key hunter2")).contains("holds no keys").doesNotContain("hunter2");
    assertThat(client.call("\"a\\r\\n+OK\\x1b\"")).contains("'a\\x0d\\x0a+OK\\x1b'");
    assertThat(client.send("QUIT\r\nPING\r\n").rest()).isEqualTo(OK);
  }

  @Test
  void helloSwitchesTheProtocol() throws IOException {
    Wire client = start();
    assertThat(client.call("HELLO 4")).startsWith("-NOPROTO");
    assertThat(client.call("CLIENT GETNAME")).isEqualTo("$-1\r\n");
    assertThat(client.call("HELLO 3")).startsWith("%7").contains("proto\r\n:3", "replica");
    assertThat(client.call("CLIENT GETNAME")).isEqualTo("_\r\n");
    assertThat(client.call("CONFIG GET maxclients")).startsWith("%1");
    assertThat(client.call("INFO cluster")).startsWith("=").contains("txt:# Cluster");
    assertThat(client.call("HELLO 2 SETNAME me")).startsWith("*14");
    assertThat(client.call("CLIENT GETNAME")).isEqualTo("$2\r\nme\r\n");
  }

  @Test
  void listsAndKillsClients() throws IOException {
    Wire admin = start();
    Wire leaf = connect();
    leaf.call("SYNC");
    Wire named = connect();
    assertThat(named.call("CLIENT SETNAME \"a\\nid=9\"")).startsWith("-ERR");
    named.call("CLIENT SETNAME app");
    named.call("CLIENT SETINFO lib-name Lib");
    String id = named.call("CLIENT ID").substring(1).strip();
    Wire other = connect();
    other.call("PING");

    assertThat(admin.call("CLIENT LIST ID " + id))
        .contains("name=app", "lib-name=Lib")
        .containsOnlyOnce("id=");
    assertThat(admin.call("CLIENT LIST TYPE slave")).contains("flags=S").containsOnlyOnce("id=");
    assertThat(admin.call("CLIENT KILL ID " + id + " TYPE replica")).isEqualTo(":0\r\n");
    assertThat(admin.call("CLIENT KILL ID " + id)).isEqualTo(":1\r\n");
    assertThat(admin.call("CLIENT KILL TYPE replica")).isEqualTo(":1\r\n");
    assertThat(admin.call("CLIENT KILL ADDR 127.0.0.1:" + other.socket.getLocalPort()))
        .isEqualTo(":1\r\n");
    assertThat(named.rest() + leaf.rest() + other.rest()).isEmpty();
    assertThat(admin.call("CLIENT KILL 127.0.0.1:1")).contains("No such client");
    assertThat(admin.call("CLIENT KILL TYPE normal")).isEqualTo(":0\r\n");
    assertThat(admin.send("CLIENT KILL USER default SKIPME no\r\n").rest()).isEqualTo(":1\r\n");
  }

  @Test
  void changesAndRewritesSettings(@TempDir Path dir) throws IOException {
    Path file = Files.write(dir.resolve("relay.conf"), withAddress("masterauth hunter2"));
    Wire client = start(LiveSettings.load(List.of(file.toString())));
    assertThat(client.call("CONFIG SET repl-timeout 7 masterauth hunter3")).isEqualTo(OK);
    assertThat(client.call("CONFIG GET repl-timeout master*"))
        .contains("$1\r\n7")
        .doesNotContain("hunter");
    assertThat(client.call("CONFIG SET dir elsewhere")).startsWith("-ERR").contains("restart");
    assertThat(client.call("CONFIG REWRITE")).isEqualTo(OK);
    assertThat(file).content().contains("repl-timeout 7");
    assertThat(logged()).contains("set repl-timeout, masterauth").doesNotContain("hunter");
  }

  @Test
  void replicaofChangesTheUpstreamOnlyWhenItIsNew() throws IOException {
    Wire client = start("replicaof old 1");
    var changes = new AtomicInteger();
    settings.onChange((old, changed) -> changes.incrementAndGet());
    assertThat(client.call("REPLICAOF OLD 1")).startsWith("+OK Already connected");
    assertThat(client.call("REPLICAOF no one")).contains("cannot become a master");
    assertThat(client.call("REPLICAOF new 65536")).startsWith("-ERR");
    assertThat(client.call("REPLICAOF \"a\\r\\nb\" 1")).startsWith("-ERR");
    assertThat(changes).hasValue(0);
    assertThat(client.call("SLAVEOF new 2")).isEqualTo(OK);
    assertThat(settings.current().replicaOf()).isEqualTo(new Endpoint("new", 2));
  }

  @Test
  void aSlowCommandHoldsBackOnlyItsOwnClient() throws IOException {
    Wire client = start();
    assertThat(client.call("PING\r\nRELAY ACCEPT\r\nECHO after")).isEqualTo(PONG);
    client.socket.shutdownOutput();
    assertThat(connect().call("PING") + connect().call("PING")).isEqualTo(PONG + PONG);
    relay.accepted.complete(true);
    assertThat(client.rest()).isEqualTo(OK + "$5\r\nafter\r\n");
  }

  @Test
  void relayCommandsGiveTheirReasons() throws IOException {
    Wire client = start();
    assertThat(client.call("RELAY HELP")).contains("RELAY SNAPSHOT [MASTER]", "RELAY ACCEPT");
    assertThat(client.call("RELAY SNAPSHOT")).isEqualTo(OK);
    assertThat(client.call("RELAY SNAPSHOT master")).isEqualTo(OK);
    assertThat(client.call("RELAY SNAPSHOT LEAF")).startsWith("-ERR syntax error");
    assertThat(client.call("RELAY SNAPSHOT MASTER NOW")).startsWith("-ERR syntax error");
    assertThat(relay.heard).containsExactly("snapshot false", "snapshot true");
    relay.snapshotObstacle = Optional.of("the master is down");
    assertThat(client.call("RELAY SNAPSHOT")).isEqualTo("-ERR the master is down\r\n");
    relay.accepted.complete(false);
    assertThat(client.call("RELAY ACCEPT")).contains("holds no history");
  }

  @Test
  void obeysSentinelsTransactionThoughTheRewriteFails() throws IOException {
    Wire sentinel = start();
    Wire subscriber = connect();
    subscriber.call("SUBSCRIBE " + HELLO);
    Wire leaf = connect();
    leaf.call("SYNC");

    assertThat(sentinel.call("MULTI")).isEqualTo(OK);
    for (String command :
        List.of(
            "SLAVEOF new 2",
            "CONFIG REWRITE",
            "CLIENT KILL TYPE normal",
            "CLIENT KILL TYPE pubsub")) {
      assertThat(sentinel.call(command)).isEqualTo("+QUEUED\r\n");
    }
    assertThat(settings.current().replicaOf()).isNull();
    assertThat(sentinel.call("EXEC\r\nPING")).matches("\\*4\r\n\\+OK\r\n-ERR .*\r\n:0\r\n:1\r\n");
    assertThat(sentinel.reply()).isEqualTo(PONG);
    assertThat(settings.current().replicaOf()).isEqualTo(new Endpoint("new", 2));
    assertThat(subscriber.rest()).isEmpty();
    assertThat(relay.leafChannels.get(0).isOpen()).isTrue();
  }

  @Test
  void aDiscardedOrDoomedTransactionRunsNothing() throws IOException {
    Wire client = start("read-from none");
    client.send("MULTI\nSLAVEOF a 1\nDISCARD\nEXEC\nMULTI\nSLAVEOF a 1\nGET k\nEXEC\n");
    client.send("MULTI\nMULTI\nEXEC\nQUIT\n");
    assertThat(client.rest().replaceAll("( .*)?\r\n", " "))
        .isEqualTo("+OK +QUEUED +OK -ERR +OK +QUEUED -ERR -EXECABORT +OK -ERR *0 +OK ");
    assertThat(settings.current().replicaOf()).isNull();
  }

  @Test
  void carriesOnlySentinelsHellos() throws IOException {
    Wire publisher = start("read-from none");
    Wire subscriber = connect();
    assertThat(subscriber.call("SUBSCRIBE news")).startsWith("-ERR");
    assertThat(subscriber.call("SUBSCRIBE " + HELLO)).endsWith(":1\r\n");
    assertThat(subscriber.call("INFO")).startsWith("-ERR Can't execute");
    assertThat(subscriber.call("PING")).isEqualTo("*2\r\n$4\r\npong\r\n$0\r\n\r\n");

    assertThat(publisher.call("PUBLISH news x")).startsWith("-ERR");
    assertThat(publisher.call("PUBLISH " + HELLO + " " + "x".repeat(1025))).startsWith("-ERR");
    assertThat(publisher.call("PUBLISH " + HELLO + " hi")).isEqualTo(":1\r\n");
    assertThat(subscriber.reply())
        .isEqualTo("*3\r\n$7\r\nmessage\r\n$18\r\n" + HELLO + "\r\n$2\r\nhi\r\n");
    assertThat(subscriber.call("UNSUBSCRIBE")).endsWith(":0\r\n");
    assertThat(publisher.call("PUBLISH " + HELLO + " hi")).isEqualTo(":0\r\n");
  }

  @Test
  void aTakenPortIsExplainedAndClosingEndsEveryConnection() throws IOException {
    Wire client = start();
    client.call("PING");
    assertThatThrownBy(() -> start(settings)).hasMessageContaining("already in use");
    server.close();
    assertThat(client.rest()).isEmpty();
  }

  @Test
  void namesTheDatabasesThatRedisCliStatAsksFor() throws IOException {
    Wire client = start();
    assertThat(client.call("CONFIG GET databases"))
        .isEqualTo("*2\r\n$9\r\ndatabases\r\n$2\r\n16\r\n");
    assertThat(client.call("CONFIG GET *")).doesNotContain("databases");
  }
}
