package dev.psyncrelay.server.access;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.Writer;
import dev.psyncrelay.server.access.Authority.Identity;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each server keeps its plain port for the test's own commands; links name its TLS port. */
@Tag("long")
class TlsIT extends LabTest {
  private record TlsPort(int port) implements Peer {}

  private final TlsPort masterPort = new TlsPort(lab.freePort());
  private final TlsPort relayPort = new TlsPort(lab.freePort());
  private Authority authority;

  @BeforeEach
  void needsTls() {
    assumeProgram("openssl");
    RedisServer probe = lab.master();
    assumeTrue(!probe.list("CONFIG", "GET", "tls-port").isEmpty(), "the server has no TLS");
    probe.kill();
    authority = new Authority(lab);
  }

  @Test
  void everyLinkUsesTlsWithClientCertificates() {
    RedisServer master = lab.master(tls(masterPort, authority.issue()));
    master.populate(3000, 1000);
    var sourcePort = new TlsPort(lab.freePort());
    RedisServer source = lab.replica(masterPort, tls(sourcePort, authority.issue()));
    source.awaitLinkUp();
    RelayProcess relay =
        lab.linkedRelay(masterPort, tls(relayPort, authority.issue(), "segment-size 64kb"));
    Writer writer = lab.writer(master);
    RedisServer leaf = lab.leaf(relayPort, tls(null, authority.issue()));
    leaf.awaitLinkUp();

    leaf.freeze();
    relay.call("CLIENT", "KILL", "TYPE", "replica");
    master.writeStream(2_000_000);
    leaf.thaw();
    until("the leaf resumes", () -> relay.partialSyncs() == 1);

    long masterSyncs = master.fullSyncs();
    long sourceSyncs = source.fullSyncs();
    long oldSnapshot = relay.info().number("relay_snapshot_offset");
    relay.set("snapshot-source", sourcePort.address());
    relay.call("RELAY", "SNAPSHOT");
    until("a new snapshot", () -> relay.info().number("relay_snapshot_offset") > oldSnapshot);
    RedisServer lateLeaf = lab.leaf(relayPort, tls(null, authority.issue()));
    writer.stop();

    awaitSame(master, leaf, lateLeaf);
    assertThat(source.fullSyncs()).isEqualTo(sourceSyncs + 1);
    assertThat(master.fullSyncs()).isEqualTo(masterSyncs);
    assertThat(relay.fullSyncs()).isEqualTo(2);
  }

  @ParameterizedTest
  @AnyServer
  @ValueSource(strings = {"tls-protocols TLSv1.3", "tls-protocols TLSv1.2"})
  void aLeafGetsTheSameBytesLiveFromTheBufferAndFromTheDisk(String protocol) {
    RedisServer master = lab.master();
    RelayProcess relay =
        lab.linkedRelay(master, tls(relayPort, authority.issue(), "tls-replication no", protocol));
    RedisServer leaf = lab.leaf(relayPort, tls(null, authority.issue()));
    awaitSame(master, leaf);
    Writer writer = lab.writer(master);
    for (int bytes : new int[] {1, 16_383, 16_384, 16_385, 1_000_000}) {
      master.call("APPEND", "sizes", "x".repeat(bytes));
    }

    leaf.freeze();
    master.writeStream(40_000_000);
    leaf.thaw();
    writer.stop();

    awaitSame(master, leaf);
    assertThat(relay.fullSyncs()).isOne();
    assertThat(relay.partialSyncs()).as("the link was never cut").isZero();
  }

  @Test
  void servesWithoutTheMemoryOfBouncyCastlesProvider(@TempDir Path folder) throws IOException {
    Path classes = folder.resolve("classes");
    RedisServer master = lab.master();
    RelayProcess relay =
        lab.newRelay(
            tls(
                relayPort,
                authority.issue(),
                "tls-replication no",
                "replicaof " + master.address()));
    relay.withJavaOptions("-Xlog:class+load:file=" + classes).start();

    awaitSame(master, lab.leaf(relayPort, tls(null, authority.issue())));

    assertThat(Files.readString(classes))
        .contains("ReferenceCountedOpenSslEngine")
        .doesNotContain("bouncycastle.jcajce.provider.digest");
  }

  @Test
  @AnyServer
  void admitsLeavesWithKeysThatBoringSslDoesNotTake() {
    RedisServer master = lab.master();
    master.populate(1000, 1000);
    RelayProcess relay =
        lab.linkedRelay(master, tls(relayPort, authority.issue(), "tls-replication no"));
    for (String key : new String[] {"ed25519", "ec -pkeyopt ec_paramgen_curve:P-521"}) {
      RedisServer leaf = lab.leaf(relayPort, tls(null, authority.issue("IP:127.0.0.1", key)));
      master.call("INCR", "n");
      awaitSame(master, leaf);
    }
    assertThat(relay.log()).doesNotContain("uses the JDK's TLS");
  }

  @Test
  void followsAMasterWithAKeyThatBoringSslDoesNotTake() {
    RedisServer master = lab.master(tls(masterPort, authority.issue("IP:127.0.0.1", "ed25519")));

    RelayProcess relay = lab.linkedRelay(masterPort, tls(null, authority.issue()));

    assertThat(relay.replicationId()).isEqualTo(master.replicationId());
    assertThat(relay.log()).doesNotContain("TLS failed");
  }

  @Test
  void findsTheMasterThroughASentinelOverTls() {
    RedisServer master = lab.master(tls(masterPort, authority.issue()));
    var sentinelPort = new TlsPort(lab.freePort());
    lab.sentinel("main", masterPort, tls(sentinelPort, authority.issue()));
    RelayProcess relay =
        lab.newRelay(
            tls(null, authority.issue(), "sentinel-monitor main " + sentinelPort.address()));
    relay.start();

    relay.awaitLinkUp();
    assertThat(relay.replicationId()).isEqualTo(master.replicationId());
  }

  @Test
  @AnyServer
  void refusesAMasterOfAnotherAuthorityOrNameUntilItsCertificateIsRight() {
    RedisServer master = lab.master(tls(masterPort, new Authority(lab).issue()));
    RelayProcess relay = lab.relay(masterPort, tls(null, authority.issue()));
    until("the authority is refused", () -> problem(relay).contains("tls-ca-cert-file"));

    present(master, authority.issue("DNS:other.example"));
    until("the name is refused", () -> problem(relay).contains("127.0.0.1 found"));
    assertThat(master.fullSyncs()).isZero();

    present(master, authority.issue());
    relay.awaitLinkUp();
    assertThat(relay.log()).doesNotContain("\tat ");
  }

  @Test
  @AnyServer
  void requiresAClientCertificateAndPicksUpRenewedFiles() throws IOException {
    assumeProgram("redis-cli");
    Identity served = authority.issue();
    RelayProcess relay = lab.newRelay(tls(relayPort, served));
    relay.start();
    relay.awaitLog("is listening");
    Identity client = authority.issue();
    var next = new Authority(lab);

    assertThat(ping(authority, client)).isEqualTo("PONG");
    assertThat(ping(authority, null)).isNotEqualTo("PONG");
    assertThat(ping(authority, next.issue())).isNotEqualTo("PONG");
    RespClient plain = lab.connect(relayPort);
    plain.send("AUTH", "hunter2");
    assertThat(plain.readUntilClosed()).asString().doesNotContain("ERR", "OK");
    until("three refusals", () -> relay.info().number("relay_denied_tls") == 3);

    assertThat(ping(next, client)).isNotEqualTo("PONG");
    Identity renewed = next.issue();
    Files.move(renewed.key(), served.key(), ATOMIC_MOVE);
    Files.move(renewed.certificate(), served.certificate(), ATOMIC_MOVE);
    until("the new certificate is served", () -> ping(next, client).equals("PONG"));
    relay.awaitLog("TLS handshake failed");
    assertThat(relay.log()).doesNotContain("hunter2", "\tat ");
  }

  private String ping(Authority trusted, Identity identity) {
    var argv = new ArrayList<Object>(List.of("redis-cli", "--tls", "-p", relayPort.port()));
    argv.addAll(List.of("--cacert", trusted.certificate()));
    if (identity != null) {
      argv.addAll(List.of("--cert", identity.certificate(), "--key", identity.key()));
    }
    argv.add("PING");
    Lab.Result result = lab.run(argv.toArray());
    return result.output().strip();
  }

  /** Before 7.0, CONFIG SET cannot change a certificate and its key together. */
  private static void present(RedisServer server, Identity identity) {
    server.configure("tls-cert-file " + identity.certificate(), "tls-key-file " + identity.key());
    server.restart();
  }

  private static String problem(Node relay) {
    return relay.info().get("relay_upstream_problem");
  }

  /** Client certificates are required by default, on Redis and on the relay. */
  private String[] tls(TlsPort listener, Identity identity, String... more) {
    return Stream.concat(
            Stream.of(
                "tls-port " + (listener == null ? 0 : listener.port()),
                "tls-replication yes",
                "tls-ca-cert-file " + authority.certificate(),
                "tls-cert-file " + identity.certificate(),
                "tls-key-file " + identity.key()),
            Stream.of(more))
        .toArray(String[]::new);
  }
}
