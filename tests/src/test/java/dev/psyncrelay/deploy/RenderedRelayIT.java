package dev.psyncrelay.deploy;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.ErrorReply;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.ServerBuild;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.Pod;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import tools.jackson.databind.JsonNode;

/** The real relay, started from the manifests, between a real master and a real leaf. */
@AnyServer
@Tag("long")
class RenderedRelayIT extends LabTest {
  private static final Map<String, String> MASTER_SECRET =
      Map.of("password", "master-secret", "sentinel-password", "sentinel-secret");
  // As `echo` leaves it in a file.
  private static final Map<String, String> RELAY_SECRET = Map.of("password", "leaf-secret\n");

  @Test
  void passwordsProbesAndHelmTest() throws IOException {
    RedisServer master = lab.master("requirepass master-secret");
    FaultProxy network = lab.proxy(master);
    network.refuse();
    Manifests manifests = chart("password", network.port()).render();
    LocalPod pod = withPasswords(manifests);
    RelayProcess relay = pod.start();
    Container container = pod.container();

    Await.until("the pod has started", () -> pod.passes(container.getStartupProbe()));
    assertThat(pod.passes(container.getLivenessProbe())).isTrue();
    assertThat(pod.passes(container.getReadinessProbe())).isFalse();
    Await.until(
        "a dial has failed", () -> relay.get("/readyz").body().contains("Cannot sync with"));
    Lab.Result early = helmTest(manifests, pod);
    assertThat(early.exitCode()).isEqualTo(1);
    assertThat(early.out()).contains("FAILED", "not ready: ");

    network.heal();
    Await.until("the pod is ready", () -> pod.passes(container.getReadinessProbe()));
    assertThat(helmTest(manifests, pod).exitCode()).isZero();
    assertThatThrownBy(() -> relay.call("PSYNC", "?", "-1")).hasMessageContaining("NOAUTH");
    assertFollows(master, lab.leaf(relay, "masterauth leaf-secret"));
    assertThat(master.info().replicas().get(0))
        .containsEntry("ip", "relay-0.edge-psync-relay-headless.cache.svc.cluster.local")
        .containsEntry("port", Integer.toString(relay.port()));

    relay.useCredentials("leaf-secret");
    master.kill();
    relay.awaitLinkDown();
    Await.until("an outage is served", () -> pod.passes(container.getReadinessProbe()));
    Lab.Result outage = helmTest(manifests, pod);
    assertThat(outage.exitCode()).isEqualTo(1);
    assertThat(outage.out()).containsOnlyOnce("FAILED").contains("no relay follows the master");
  }

  @Test
  void anonymous() throws IOException {
    RedisServer master = lab.master();
    RelayProcess relay = new LocalPod(lab, chart("anonymous", master.port()).render()).start();
    assertFollows(master, lab.leaf(relay));
    // Loopback peers pass either way; a leaf in another pod would not.
    assertThat(relay.list("CONFIG", "GET", "protected-mode"))
        .containsExactly("protected-mode", "no");
  }

  @Test
  void theStatusPromisesNoMoreBacklogThanTheVolumeHolds() throws IOException {
    RedisServer master = lab.master();
    Chart chart = chart("anonymous", master.port()).with("persistence: {size: 100Mi}");
    RelayProcess relay = new LocalPod(lab, chart.render()).start();
    RedisServer leaf = lab.leaf(relay);
    assertFollows(master, leaf);
    Await.until(
        "the leaf has acknowledged",
        () -> status(relay).at("/downstream/leaves/0/acked_offset").asLong(0) > 0);
    leaf.kill();
    // The log gives way at three quarters of max-disk, which is 80 MiB.
    Await.untilAsserted(
        () -> {
          assertThat(status(relay).at("/gone_leaves/0/resume_bytes_left").asLong(0))
              .isBetween(50L << 20, 60L << 20);
        });
  }

  @Test
  void gateAndExtraDirectives() throws IOException {
    RedisServer master = lab.master("requirepass master-secret");
    int gatePort = lab.freePort();
    LocalPod pod = withPasswords(chart("full", master.port()).render()).mapPort(6379, gatePort);
    RelayProcess relay = pod.start();
    RedisServer leaf = lab.leaf(relay, "masterauth leaf-secret");
    leaf.awaitLinkUp();

    RespClient application = lab.connect(() -> gatePort);
    application.call("AUTH", "master-secret");
    application.call("SET", "through", "the gate");
    awaitSame(master, leaf);
    assertThat(leaf.text("GET", "through")).isEqualTo("the gate");
    relay.useCredentials("leaf-secret");
    assertThat(relay.list("CONFIG", "GET", "repl-backlog-size")).contains(Long.toString(8L << 30));
  }

  @Test
  void sentinelAndUsers() throws IOException {
    RedisServer master = lab.master("requirepass master-secret");
    RedisServer sentinel =
        lab.sentinel(
            "main", master, "sentinel auth-pass main master-secret", "requirepass sentinel-secret");
    String values = "{announce: ip, sentinel: {endpoints: [{host: %s, port: %d}]}}";
    Chart chart = new Chart(lab.dir()).withCi("sentinel");
    Manifests manifests = chart.with(values.formatted(Peer.HOST, sentinel.port())).render();
    String users =
        """
        user default off
        user leaf on >leaf-secret +psync +replconf +ping
        user sibling on >sibling-secret +psync +replconf +ping +info
        """;
    var secret = Map.of("users.acl", users, "sibling-password", "sibling-secret");
    RelayProcess relay = withPasswords(manifests).withSecret("relay", secret).start();

    assertFollows(master, lab.leaf(relay, "masteruser leaf", "masterauth leaf-secret"));
    relay.useCredentials("leaf", "leaf-secret");
    assertThatThrownBy(() -> relay.replicaOf(master)).hasMessageContaining("NOPERM");
  }

  @Test
  void theManualsRotationCutsOffNoLeaf() throws IOException {
    RedisServer master = lab.master("requirepass master-secret");
    Chart chart = chart("password", master.port()).with("auth: {aclKey: users.acl}");
    LocalPod pod = withPasswords(chart.render()).withSecret("relay", accepting(">old"));
    RelayProcess relay = pod.start();
    RedisServer leaf = lab.leaf(relay, "masterauth old");
    assertFollows(master, leaf);

    pod.renewSecret("relay", accepting(">old >new"));
    Await.until("the new password works", () -> accepts(relay, "new"));
    leaf.call("CONFIG", "SET", "masterauth", "new");
    pod.renewSecret("relay", accepting(">new"));
    Await.until("the old password is refused", () -> !accepts(relay, "old"));
    assertFollows(master, leaf);
    relay.useCredentials("new");
    assertThat(relay.info().number("sync_partial_ok")).isZero();

    leaf.call("CLIENT", "KILL", "TYPE", "master");
    assertFollows(master, leaf);
    assertThat(relay.info().number("sync_full")).isEqualTo(1);
  }

  @Test
  void tlsOnBothSides() throws IOException {
    assumeTrue(
        ServerBuild.forMasters().hasTls() && ServerBuild.forLeaves().hasTls(),
        "the servers are built without TLS");
    Path cert = lab.dir().resolve("tls.crt");
    Path key = lab.dir().resolve("tls.key");
    selfSign(cert, key);
    String identity =
        "tls-cert-file %1$s\ntls-key-file %2$s\ntls-ca-cert-file %1$s".formatted(cert, key);
    int tlsPort = lab.freePort();
    RedisServer master = lab.master(identity, "tls-port " + tlsPort);
    String pem = Files.readString(cert);
    RelayProcess relay =
        new LocalPod(lab, chart("tls", tlsPort).render())
            .withSecret(
                "relay-tls",
                Map.of("tls.crt", pem, "ca.crt", pem, "tls.key", Files.readString(key)))
            .start();

    assertFollows(master, lab.leaf(relay, identity, "tls-replication yes"));
    // The certificate is the only credential here, so a peer with none must get nowhere.
    Lab.Result stranger =
        lab.run(assumeProgram("redis-cli"), "--tls", "--cacert", cert, "-p", relay.port(), "PING");
    assertThat(stranger.output()).doesNotContain("PONG").containsIgnoringCase("error");
  }

  @Test
  void aLeafTakesAnyPasswordFromItsSecrets() throws IOException {
    String password = "a \"b\" \\n $c 'd' #";
    RedisServer master = lab.master("requirepass master-secret");
    RelayProcess relay =
        withPasswords(chart("leaves", master.port()).render())
            .withSecret("relay", Map.of("password", password))
            .start();
    Path secrets = lab.newDir("leaf-secrets");
    Path run = lab.newDir("leaf-run");
    Path script = Chart.FOLDER.resolve("files/leaf-passwords.sh");
    Files.writeString(secrets.resolve("masterauth"), password + "\n");
    assertThat(lab.run("sh", script, secrets, run).exitCode()).isZero();
    assertFollows(master, lab.leaf(relay, "include " + run.resolve("passwords.conf")));

    // An empty one would leave the leaf open to everybody.
    Files.writeString(secrets.resolve("requirepass"), "\n");
    Lab.Result empty = lab.run("sh", script, secrets, run);
    assertThat(empty.exitCode()).isEqualTo(1);
    assertThat(empty.output()).contains("requirepass is empty");
  }

  @Test
  void sidecarExample() throws IOException {
    Manifests manifests =
        Manifests.parse(
            Files.readString(Lab.projectRoot().resolve("deploy/kubernetes/sidecar.yaml")));
    PodRules.check(manifests);
    RedisServer master = lab.master("requirepass master-secret");
    LocalPod pod =
        new LocalPod(lab, manifests)
            .withSecret("redis-auth", MASTER_SECRET)
            .mapPort(6379, master.port());
    assertFollows(master, lab.leaf(pod.start(), "masterauth master-secret"));
    assertThat(pod.passes(pod.container().getLivenessProbe())).isTrue();
    assertThat(manifests.relayPod().getSpec().getInitContainers()).containsExactly(pod.container());
    assertThat(pod.container().getRestartPolicy()).isEqualTo("Always");
  }

  private Chart chart(String ciValues, int masterPort) throws IOException {
    return new Chart(lab.dir())
        .withCi(ciValues)
        .with("master: {host: %s, port: %d}".formatted(Peer.HOST, masterPort));
  }

  private LocalPod withPasswords(Manifests manifests) {
    return new LocalPod(lab, manifests)
        .withSecret("redis", MASTER_SECRET)
        .withSecret("relay", RELAY_SECRET);
  }

  private static JsonNode status(RelayProcess relay) {
    return Manifests.YAML.readTree(relay.get("/status").body());
  }

  private static Map<String, String> accepting(String passwords) {
    return Map.of("users.acl", "user default on " + passwords + " +@all");
  }

  private boolean accepts(RelayProcess relay, String password) {
    try (RespClient client = lab.connect(() -> relay.port())) {
      client.call("AUTH", password);
      return true;
    } catch (ErrorReply refusal) {
      assertThat(refusal).hasMessageContaining("WRONGPASS");
      return false;
    }
  }

  /** Runs the test pod's command with every name resolved to the one local relay. */
  private Lab.Result helmTest(Manifests manifests, LocalPod pod) {
    Container test = manifests.only(Pod.class).getSpec().getContainers().get(0);
    List<Object> argv = new ArrayList<>();
    argv.add(Lab.projectRoot().resolve("deploy").resolve(test.getCommand().get(0)));
    test.getArgs().forEach(arg -> argv.add(pod.local(arg.replaceFirst("^[^:]+(?=:)", Peer.HOST))));
    return lab.run(argv.toArray());
  }

  private void selfSign(Path cert, Path key) {
    String request =
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
            + " -addext subjectAltName=IP:127.0.0.1";
    List<Object> argv = new ArrayList<>(List.of(assumeProgram("openssl")));
    argv.addAll(List.of(request.split(" ")));
    argv.addAll(List.of("-keyout", key, "-out", cert));
    Lab.Result made = lab.run(argv.toArray());
    assertThat(made.exitCode()).as(made.output()).isZero();
  }

  private static void assertFollows(RedisServer master, RedisServer leaf) {
    leaf.awaitLinkUp();
    master.writeStream(100_000);
    awaitSame(master, leaf);
  }
}
