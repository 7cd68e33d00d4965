package dev.psyncrelay.tools;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Child;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ServerBuild;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("long")
class RecoverIT extends UndoTest {
  private final Path temporary = lab.newDir("tmp");

  private ProcessBuilder recover(RelayProcess relay, long offset, RedisServer to, Object... more) {
    ProcessBuilder command =
        tool("recover", relay, "--until-offset", offset, "--to", hostAndPort(to));
    List<String> words = Stream.of(more).map(Object::toString).toList();
    if (!words.contains("--scratch") && !words.contains("--server")) {
      command.command(join(command.command(), List.of("--server", to.info().get("executable"))));
    }
    command.environment().put("TMPDIR", temporary.toString());
    return command.command(join(command.command(), words));
  }

  private static String hostAndPort(RedisServer server) {
    return Peer.HOST + ":" + server.port();
  }

  private static List<String> join(List<String> some, List<String> more) {
    return Stream.concat(some.stream(), more.stream()).toList();
  }

  @Test
  void writesWhatIsMissingAndReportsTheRest() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    long deadline = System.currentTimeMillis() + 3_600_000;
    byte[] binary = {'u', ':', (byte) 0xff, '\n'};
    RespClient client = master.connect();
    client.call("SADD", "source", "a", "b");
    client.call("SUNIONSTORE", "u:built", "source");
    client.call("MSET", "u:again", "old", "u:brief", "old", binary, "old");
    client.call("PEXPIREAT", "u:built", deadline);
    client.call("SELECT", 3);
    client.call("SET", "u:elsewhere", 3);
    // Otherwise a slow machine could delete the key before the moment.
    master.call("DEBUG", "SET-ACTIVE-EXPIRE", 0);
    master.call("PEXPIRE", "u:brief", 100);
    long moment = master.offset();
    client.call("FLUSHALL");
    master.call("MSET", "u:again", "new", "u:brief", "new");
    long end = stored(master, relay);

    assertThat(outputOf(recover(relay, moment, master, "--match", "u:*", "--db", 0, "--dry-run")))
        .contains("restore db0 \"u:\\xff\\n\"", "exists db0 u:again", "expired db0 u:brief")
        .doesNotContain("elsewhere", "source");
    assertThat(master.number("DBSIZE")).isEqualTo(2);
    assertThat(master.offset() - end).as("at most a few PINGs").isLessThan(50);

    assertThat(outputOf(recover(relay, moment, master, "--match", "u:*")))
        .contains("Wrote 3 keys", "1 that exist, 1 that have expired");
    assertThat(master.list("SMEMBERS", "u:built")).containsExactlyInAnyOrder("a", "b");
    assertThat(master.number("PTTL", "u:built")).isBetween(3_000_000L, 3_600_000L);
    assertThat(master.list("MGET", "u:again", binary, "source"))
        .containsExactly("new", "old", null);
    assertThat(client.text("GET", "u:elsewhere")).isEqualTo("3");

    outputOf(recover(relay, moment, master, "--match", "u:*", "--replace"));
    assertThat(master.list("MGET", "u:again", "u:brief")).containsExactly("old", "new");
    assertThat(temporary).isEmptyDirectory();
  }

  @Test
  @AnyServer
  void writesNothingIfTheTargetCannotTakeEverything() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    RespClient client = master.connect();
    client.call("SET", "small", 1);
    client.call("SELECT", 5);
    client.call("SET", "large", randomBytes(3 << 20));
    long moment = stored(master, relay);
    RedisServer fewDatabases = lab.master("databases 2");
    RedisServer smallValues = lab.master("proto-max-bulk-len 1mb");

    assertThat(refusalOf(recover(relay, moment, fewDatabases, "--match", "*")))
        .contains("refuses db 5");
    assertThat(refusalOf(recover(relay, moment, smallValues, "--match", "*")))
        .contains("cannot load large in db 5, so nothing was written");
    assertThat(
            refusalOf(
                recover(
                    relay,
                    moment,
                    smallValues,
                    "--match",
                    "*",
                    "--scratch",
                    hostAndPort(fewDatabases))))
        .contains("refused 1 of the log's commands");
    assertThat(
            refusalOf(
                recover(
                    relay,
                    moment,
                    smallValues,
                    "--match",
                    "*",
                    "--scratch",
                    hostAndPort(smallValues))))
        .contains("is the target itself");
    assertThat(
            refusalOf(
                recover(
                    relay, moment, smallValues, "--match", "*", "--scratch", hostAndPort(master))))
        .contains("has replicas");

    assertThat(List.of(fewDatabases.digest(), smallValues.digest())).allMatch(d -> d.matches("0+"));
    assertThat(fewDatabases.info().get("role")).isEqualTo("master");
    assertThat(fewDatabases.list("CONFIG", "GET", "masterauth")).contains("");
  }

  private static byte[] randomBytes(int count) {
    byte[] bytes = new byte[count];
    new Random(1).nextBytes(bytes);
    return bytes;
  }

  @Test
  @AnyServer
  void cleansUpAfterASignalAndCanBeRunAgain() throws IOException {
    RedisServer master = lab.master();
    master.populate(200, 10);
    String digest = master.digest();
    RelayProcess relay = lab.linkedRelay(master);
    long moment = stored(master, relay);
    master.call("FLUSHALL");

    for (String signal : List.of("TERM", "KILL")) {
      Child run = lab.spawn(recover(relay, moment, master, "--match", "*", "--rate", 1));
      until("the scratch server runs", () -> !sockets().isEmpty());
      assertThat(Files.getPosixFilePermissions(sockets().get(0).getParent()))
          .isEqualTo(PosixFilePermissions.fromString("rwx------"));
      List<ProcessHandle> started =
          ProcessHandle.of(run.pid()).orElseThrow().descendants().toList();
      run.signal(signal);
      run.awaitExit();
      until("the folder is gone", () -> temporary.toFile().list().length == 0);
      assertThat(started).hasSize(2);
      until(
          "the server has ended",
          () -> started.stream().allMatch(p -> p.info().command().isEmpty()));
    }

    outputOf(recover(relay, moment, master, "--match", "*"));
    assertThat(master.digest()).isEqualTo(digest);
  }

  private List<Path> sockets() throws IOException {
    try (Stream<Path> folders = Files.list(temporary)) {
      return folders.map(folder -> folder.resolve("s")).filter(Files::exists).toList();
    }
  }

  @Test
  @AnyServer
  void copiesAValueThatIsLargerThanItsHeap() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    master.call("SET", "huge", randomBytes(80 << 20));
    String digest = master.digest();
    long moment = stored(master, relay);
    master.call("DEL", "huge");

    outputOf(recover(relay, moment, master, "--match", "huge", "--rate", 0));

    assertThat(master.digest()).isEqualTo(digest);
  }

  @Test
  void followsAClustersRedirectionsWhileASlotMoves() {
    assumeServer(7, 0, "cluster-port");
    RedisServer source = lab.master();
    RelayProcess relay = lab.linkedRelay(source);
    source.call("MSET", "{a}", 1, "{b}", 2, "{c}", 3);
    long moment = stored(source, relay);
    int busPort = lab.freePort();
    RedisServer first = clusterNode(lab.freePort(), 0, 8191);
    RedisServer second = clusterNode(busPort, 8192, 16_383);
    first.call("CLUSTER", "MEET", Peer.HOST, second.port(), busPort);
    for (RedisServer node : List.of(first, second)) {
      until("the cluster forms", () -> node.text("CLUSTER", "INFO").contains("cluster_state:ok"));
    }
    long moving = first.number("CLUSTER", "KEYSLOT", "{b}");
    second.call("CLUSTER", "SETSLOT", moving, "IMPORTING", first.text("CLUSTER", "MYID"));
    first.call("CLUSTER", "SETSLOT", moving, "MIGRATING", second.text("CLUSTER", "MYID"));
    second.call("SET", "{a}", "new");

    outputOf(recover(relay, moment, first, "--match", "*", "--replace"));

    assertThat(first.list("KEYS", "*")).containsExactly("{c}");
    assertThat(second.list("CLUSTER", "GETKEYSINSLOT", moving, 9)).containsExactly("{b}");
    assertThat(second.text("GET", "{a}")).isEqualTo("1");
  }

  private RedisServer clusterNode(int busPort, int firstSlot, int lastSlot) {
    RedisServer node = lab.newServer("node", ServerBuild.forMasters());
    node.configure("cluster-enabled yes", "cluster-port " + busPort);
    node.start();
    node.call("CLUSTER", "ADDSLOTSRANGE", firstSlot, lastSlot);
    return node;
  }

  @Test
  @AnyServer
  void writesOverTlsOnlyToAMasterThatItTrusts() {
    assumeProgram("openssl");
    assumeTrue(ServerBuild.forMasters().hasTls(), "the server has no TLS");
    Path identity = selfSigned();
    int tlsPort = lab.freePort();
    RedisServer master =
        lab.master(
            "tls-port " + tlsPort,
            "tls-cert-file " + identity,
            "tls-key-file " + identity,
            "tls-ca-cert-file " + identity);
    RelayProcess relay = lab.linkedRelay(master);
    master.call("SET", "key", "old");
    long moment = stored(master, relay);
    master.call("DEL", "key");
    Function<Path, ProcessBuilder> trusting =
        authority -> {
          ProcessBuilder command = recover(relay, moment, master, "--match", "*", "--tls");
          List<String> words = new ArrayList<>(command.command());
          words.set(words.indexOf("--to") + 1, Peer.HOST + ":" + tlsPort);
          words.addAll(List.of("--tls-ca-cert-file", authority.toString()));
          words.addAll(List.of("--tls-cert-file", identity.toString()));
          words.addAll(List.of("--tls-key-file", identity.toString()));
          return command.command(words);
        };

    assertThat(refusalOf(trusting.apply(selfSigned()))).containsIgnoringCase("cert");
    assertThat(master.number("DBSIZE")).isZero();

    outputOf(trusting.apply(identity));
    assertThat(master.text("GET", "key")).isEqualTo("old");
  }

  /** One file with a certificate and its key. */
  private Path selfSigned() {
    Path file = lab.newDir("pem").resolve("identity.pem");
    String openssl =
        "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256"
            + " -subj /CN=master -addext subjectAltName=IP:127.0.0.1 -keyout - > \"$0\"";
    outputOf(new ProcessBuilder("sh", "-c", openssl, file.toString()));
    return file;
  }

  @Test
  @AnyServer
  void undoesAWipeFromTheHistoryThatItReplaced() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "wipe-guard 0");
    master.call("RPUSH", "list", "a", "b");
    master.call("INCR", "n");
    String digest = master.digest();
    stored(master, relay);
    master.restart();
    until("the wipe is served", () -> relay.replicationId().equals(master.replicationId()));

    String lastOffset =
        outputOf(tool("log", relay, "--previous")).replaceFirst("(?s).*\\.\\.(\\d+) .*", "$1");
    outputOf(recover(relay, Long.parseLong(lastOffset), master, "--previous", "--match", "*"));

    assertThat(master.digest()).isEqualTo(digest);
  }

  /** Runs the manual's own commands, with only its addresses, paths and offset filled in. */
  @Test
  void theManualsRecipeUndoesAFlushAllUnderSentinelWithPasswords() throws IOException {
    String[] passwords = {"requirepass secret", "masterauth secret"};
    RedisServer master = withPassword(lab.newServer("master", ServerBuild.forMasters()), passwords);
    master.populate(500, 10);
    RedisServer replica = lab.newServer("replica", ServerBuild.forMasters());
    replica.configure("replicaof " + Peer.HOST + " " + master.port());
    withPassword(replica, passwords);
    RelayProcess relay =
        withPassword(lab.newRelay("replicaof " + Peer.HOST + " " + master.port()), passwords);
    relay.awaitLinkUp();
    RedisServer leaf = lab.leaf(relay, "masterauth secret");
    RedisServer sentinel = lab.sentinel("main", master, "sentinel auth-pass main secret");
    until("Sentinel sees both", () -> sentinel.info().get("master0").contains("slaves=2"));
    master.call("INCR", "before");
    String digest = master.digest();
    master.call("FLUSHALL");
    master.call("SET", "after", 1);
    stored(master, relay);
    awaitSame(master, replica, leaf);
    long fullSyncs = master.fullSyncs() + relay.fullSyncs();

    Path passwordFile = Files.writeString(lab.dir().resolve("master.password"), "secret\n");
    String offset = "";
    List<String> recipe = recipe();
    assertThat(recipe).hasSize(2);
    for (String line : recipe) {
      String command =
          line.replace("--dir data", "--dir " + relay.dir())
              .replace("MASTER:6379", hostAndPort(master))
              .replaceFirst("--until-offset \\d+", "--until-offset " + offset);
      var shell =
          new ProcessBuilder("sh", "-c", command).directory(passwordFile.getParent().toFile());
      String path = Lab.launcher().getParent() + ":" + serverOnPath(master) + ":";
      shell.environment().merge("PATH", path, (old, first) -> first + old);
      Matcher flush = Pattern.compile(" (\\d+)\\.\\.\\d+ db0 FLUSHALL").matcher(outputOf(shell));
      offset = flush.find() ? flush.group(1) : offset;
    }

    assertThat(master.number("DEL", "after")).isEqualTo(1);
    assertThat(master.digest()).isEqualTo(digest);
    awaitSame(master, replica, leaf);
    assertThat(sentinel.log()).doesNotContain("+switch-master", "+sdown");
    assertThat(master.fullSyncs() + relay.fullSyncs()).isEqualTo(fullSyncs);
  }

  private <T extends Node> T withPassword(T node, String... directives) {
    node.configure(directives);
    node.useCredentials("secret");
    node.start();
    return node;
  }

  private Path serverOnPath(RedisServer server) throws IOException {
    Path dir = lab.newDir("bin");
    Files.createSymbolicLink(dir.resolve("redis-server"), Path.of(server.info().get("executable")));
    return dir;
  }

  private static List<String> recipe() throws IOException {
    return Files.readString(Lab.projectRoot().resolve("docs/operations.md"))
        .replaceFirst("(?s).*## After a FLUSHALL", "")
        .replaceFirst("(?s)\n## .*", "")
        .lines()
        .map(String::strip)
        .filter(line -> line.startsWith("$ "))
        .map(line -> line.substring(2))
        .toList();
  }
}
