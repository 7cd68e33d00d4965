package dev.psyncrelay.server;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import io.lettuce.core.ReadFrom;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.masterreplica.MasterReplica;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Reads that the relay passes on. */
class ReadsIT extends LabTest {
  @Test
  @AnyServer
  void lettuceReadsThroughRelaysThatTheMasterLists() {
    RedisServer master = lab.master("requirepass pw");
    master.call("SET", "key", "value");
    String[] login = {"requirepass pw", "masterauth pw"};
    RelayProcess relay = lab.linkedRelay(master, login);
    RelayProcess other = lab.linkedRelay(master, login);
    RedisURI uri =
        RedisURI.Builder.redis(Peer.HOST, master.port()).withPassword("pw".toCharArray()).build();
    var link = lab.own(MasterReplica.connect(lab.own(RedisClient.create()), StringCodec.UTF8, uri));

    for (ReadFrom from : List.of(ReadFrom.ANY_REPLICA, ReadFrom.REPLICA_PREFERRED)) {
      link.setReadFrom(from);
      for (int i = 0; i < 50; i++) {
        assertThat(link.sync().get("key")).isEqualTo("value");
      }
    }
    assertThat(onMaster(relay) + onMaster(other)).isEqualTo(100);
    assertThat(relay.log()).contains("Reads go to the master", "it is a relay");

    RedisServer writable = lab.replica(master, "masterauth pw", "replica-read-only no");
    RedisServer replica = lab.replica(master, login);
    awaitSame(master, writable, replica);
    RespClient client = relay.connect();
    until("reads reach the replica", () -> client.call("GET", "key") != null && gets(replica) > 0);
    assertThat(gets(writable)).isZero();
    assertThat(relay.get("/metrics").body())
        .contains("psync_relay_read_target_commands_total{target=\"127.0.0.1:" + replica.port());

    master.kill();
    relay.awaitLinkDown();
    assertThat(relay.connect().text("GET", "key")).isEqualTo("value");
    replica.kill();
    assertThat(client.readUntilClosed()).isEmpty();
    assertThat(replies(relay.connect(), "GET key")).startsWith("-MASTERDOWN");
  }

  @Test
  void aConversationGetsTheBytesThatAReplicaGives() {
    RedisServer master = lab.master();
    RedisServer replica = lab.replica(master);
    RelayProcess relay = lab.linkedRelay(master);
    master.call("MSET", "a", "1", "b", "2");
    master.call("RPUSH", "list", "message", "x", "y");
    awaitSame(master, replica);
    var script =
        new ArrayList<>(
            List.of(
                "MULTI; PING; GET a; ECHO x; GET b; EXEC",
                "GET a; PING; SET a 2; ECHO x; MGET a b c; GET; LRANGE list 0 -1; TYPE a",
                "SELECT 3; GET a; SELECT 99; GET a; SELECT 0; GET a",
                "MULTI; GET a; SET a 2; GET b; EXEC; MULTI; GET a; DISCARD; EXEC",
                "WATCH a; MULTI; EXEC; OBJECT ENCODING a; PUBSUB NUMPAT",
                "MULTI; " + "GET a; ".repeat(100) + "EXEC",
                "MGET" + " a".repeat(5000),
                "SUBSCRIBE x y; PSUBSCRIBE p*; PING; SUBSCRIBE; UNSUBSCRIBE y; UNSUBSCRIBE",
                "UNSUBSCRIBE; PUNSUBSCRIBE; ECHO x; LRANGE list 0 -1"));
    if (master.build().atLeast(7, 0)) {
      script.add("EVAL \"return redis.call('get','a')\" 0; SSUBSCRIBE s; SUNSUBSCRIBE");
    }
    String conversation = String.join("; ", script);

    assertThat(replies(relay.connect(), conversation))
        .isEqualTo(replies(replica.connect(), conversation));
    String inResp3 = "GET a; HELLO 3; ECHO start; " + conversation;
    assertThat(replies(relay.connect(), inResp3).split("start", -1)[1])
        .isEqualTo(replies(replica.connect(), inResp3).split("start", -1)[1]);
  }

  @Test
  void messagesAndInvalidationsArrive() {
    RedisServer master = lab.master();
    RedisServer[] replicas = {lab.replica(master), lab.replica(master)};
    RelayProcess relay = lab.linkedRelay(master);
    awaitSame(master, replicas);

    RespClient listener = relay.connect();
    long id = listener.number("CLIENT", "ID");
    listener.call("SUBSCRIBE", "__redis__:invalidate");
    RespClient redirecting = relay.connect();
    redirecting.call("GET", "other");
    redirecting.call("CLIENT", "TRACKING", "ON", "REDIRECT", id);
    redirecting.call("GET", "key");
    RespClient tracking = relay.connect();
    tracking.sendRaw("HELLO 3\r\nCLIENT TRACKING ON\r\nGET key\r\n");
    until("the read is answered", () -> tracking.readLine().equals("_"));

    master.call("SET", "key", 1);
    master.call("PUBLISH", "__redis__:invalidate", "news");
    assertThat(lines(listener, 8)).endsWith("__redis__:invalidate", "*1", "$3", "key");
    assertThat(lines(listener, 7)).endsWith("news");
    assertThat(lines(tracking, 6)).startsWith(">2", "$10", "invalidate").endsWith("key");
  }

  @Test
  void onlyReadsReachTheMasterAndUnderTheClientsOwnLogin() {
    RedisServer master =
        lab.master(
            "requirepass pw",
            "user app on >secret ~open:* +@all",
            "user leaf on >secret ~* +@all",
            "user other on >different ~* +@all");
    RelayProcess relay =
        lab.linkedRelay(
            master,
            "masterauth pw",
            "user app on >secret ~* +@read",
            "user leaf on >secret +psync +replconf",
            "user other on >secret ~* +@all");
    master.call("MSET", "open:1", "yes", "closed", "no");

    assertThat(replies(relay.connect(), "GET closed")).startsWith("-NOAUTH");
    assertThat(replies(relay.connect(), "AUTH leaf secret; GET closed")).contains("-NOPERM");
    assertThat(replies(relay.connect(), "AUTH other secret; GET closed")).contains("-WRONGPASS");
    RespClient client = relay.connect();
    client.call("AUTH", "app", "secret");
    assertThat(client.text("GET", "open:1")).isEqualTo("yes");
    assertThatThrownBy(() -> client.call("GET", "closed")).hasMessageContaining("NOPERM");
    client.call("AUTH", "default", "pw");
    assertThat(client.text("GET", "closed")).isEqualTo("no");

    String digest = master.digest();
    for (String write : List.of("DEL closed", "FLUSHALL", "GETDEL closed", "SORT x STORE closed")) {
      assertThatThrownBy(() -> client.call((Object[]) write.split(" ", -1)))
          .hasMessageStartingWith("READONLY");
    }
    for (String other :
        List.of(
            "SHUTDOWN",
            "DEBUG RELOAD",
            "BGSAVE",
            "MONITOR",
            "ACL LIST",
            "MEMORY PURGE",
            "WAIT 0 0",
            "CLIENT PAUSE 1",
            "CLIENT REPLY OFF",
            "SCRIPT FLUSH",
            "PUBLISH a b",
            "SLOWLOG RESET",
            "NOSUCH")) {
      assertThatThrownBy(() -> client.call((Object[]) other.split(" ", -1)), other)
          .hasMessageStartingWith("ERR");
    }
    assertThatThrownBy(() -> client.call("EVAL", "return redis.call('del','closed')", 0))
        .hasMessageStartingWith("ERR");
    assertThat(master.digest()).isEqualTo(digest);

    client.sendRaw("GET closed\r\nPSYNC ? -1\r\n");
    assertThat(client.read()).isNotNull();
    until("a reader becomes a leaf", () -> client.readLine().startsWith("+FULLRESYNC"));

    relay.set("read-from", "none");
    assertThat(replies(relay.connect(), "GET closed")).contains("holds no keys");
  }

  @Test
  @AnyServer
  void repliesLargerThanTheRelaysMemoryStreamToAClientThatReadsLate() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    byte[] value = new byte[8 << 20];
    Arrays.fill(value, (byte) '\n');
    master.call("SET", "big", value);

    RespClient client = relay.connect();
    client.sendRaw("MGET" + " big".repeat(16) + "\r\nPING\r\n" + "GET none\r\n".repeat(100_000));
    until("the master has answered", () -> gets(master) == 100_000);
    assertThat(client.readLine()).isEqualTo("*16");
    for (int i = 0; i < 16; i++) {
      assertThat(client.readLine()).isEqualTo("$" + value.length);
      assertThat(Arrays.equals(client.readBytes(value.length), value)).isTrue();
      assertThat(client.readLine()).isEmpty();
    }
    assertThat(client.readLine()).isEqualTo("+PONG");
    assertThat(lines(client, 100_000)).containsOnly("$-1");
  }

  @Test
  @AnyServer
  void readersSpreadOverCurrentLeavesAndLeaveOneThatHangs() {
    RedisServer master = lab.master();
    RelayProcess relay =
        lab.linkedRelay(master, "read-from leaves", "user guest on >pw +ping +psync +replconf");
    RedisServer first = lab.leaf(relay);
    RedisServer second = lab.leaf(relay);
    RedisServer untrusted = lab.leaf(relay, "masteruser guest", "masterauth pw");
    RespClient writer = master.connect();
    writer.call("SELECT", 2);
    writer.call("SET", "key", "value");
    awaitSame(master, first, second, untrusted);
    List<RespClient> clients = Stream.generate(relay::connect).limit(4).toList();
    clients.forEach(client -> client.call("SELECT", 2));

    until("each leaf has two", () -> read(clients) && readers(first) == 2 && readers(second) == 2);
    first.freeze();
    until("the hung leaf is left", () -> relay.get("/metrics").body().contains(unused(first)));
    until("one leaf has all", () -> read(clients) && readers(second) == 4);
    first.thaw();
    until("they even out", () -> read(clients) && readers(first) == 2 && readers(second) == 2);
    assertThat(gets(untrusted)).isZero();
  }

  private static String unused(Node leaf) {
    return "read_target_connections{target=\"127.0.0.1:" + leaf.port() + "\"} 0";
  }

  private static boolean read(List<RespClient> clients) {
    List<String> values = clients.stream().map(client -> client.text("GET", "key")).toList();
    assertThat(values).isEqualTo(Collections.nCopies(clients.size(), "value"));
    return true;
  }

  private static long readers(Node server) {
    return server.text("CLIENT", "LIST").lines().filter(line -> line.contains(" cmd=get ")).count();
  }

  private static long gets(Node server) {
    String stats = server.text("INFO", "commandstats");
    return stats.contains("cmdstat_get:")
        ? Long.parseLong(stats.replaceFirst("(?s).*cmdstat_get:calls=(\\d+).*", "$1"))
        : 0;
  }

  private static long onMaster(RelayProcess relay) {
    return relay.info().number("relay_reads_on_master");
  }

  private static List<String> lines(RespClient client, int count) {
    return Stream.generate(client::readLine).limit(count).toList();
  }

  /** Sends the commands, which semicolons part, as one pipeline. Returns all that comes back. */
  private static String replies(RespClient client, String commands) {
    client.sendRaw((commands + "; QUIT; ").replace("; ", "\r\n"));
    return new String(client.readUntilClosed(), UTF_8);
  }
}
