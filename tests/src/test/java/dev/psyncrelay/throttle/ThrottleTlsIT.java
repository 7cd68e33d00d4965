package dev.psyncrelay.throttle;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.ServerBuild;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The master's certificate names localhost only, and it demands one from clients. */
@Tag("long")
class ThrottleTlsIT extends LabTest {
  private final int tlsPort = lab.freePort();
  private final Peer master = () -> tlsPort;
  private Path trusted;

  @BeforeEach
  void startMaster() {
    assumeTrue(ServerBuild.forMasters().hasTls(), "the server has no TLS");
    trusted = newIdentity("trusted");
    lab.master(
        "tls-port " + tlsPort,
        "tls-cert-file " + trusted,
        "tls-key-file " + trusted,
        "tls-ca-cert-file " + trusted);
  }

  /** One file with a self-signed certificate and its key. */
  private Path newIdentity(String name) {
    Path file = lab.dir().resolve(name + ".pem");
    String request =
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=%s"
            + " -addext subjectAltName=DNS:localhost -keyout %s -out %s";
    var argv = new ArrayList<Object>(List.of(assumeProgram("openssl")));
    argv.addAll(
        List.of(request.formatted(name, file.getFileName(), file.getFileName()).split(" ", -1)));
    assertThat(lab.run(argv.toArray()).exitCode()).isZero();
    return file;
  }

  private Rig rig(Path identity, long delayMillis, String... more) throws IOException {
    var lines = new ArrayList<>(List.of(more));
    lines.addAll(
        List.of(
            "tls-replication yes",
            "tls-cert-file " + identity,
            "tls-key-file " + identity,
            "tls-ca-cert-file " + trusted));
    return new Rig(lab, master, delayMillis, lines.toArray(String[]::new));
  }

  @Test
  void pausingChecksTheHostNameAndPicksUpARenewedCertificate() throws IOException {
    Path identity = newIdentity("unknown");
    Rig rig = rig(identity, 10);
    rig.overflow();
    Await.until("the name is refused", () -> rig.status().reason().contains("alternative names"));

    rig.settings.setReplicaOf(new Endpoint("localhost", tlsPort));
    Await.until("the master refuses", () -> rig.status().reason().contains("pause localhost"));
    assertThat(rig.status().pauses()).isZero();

    Files.copy(trusted, identity, StandardCopyOption.REPLACE_EXISTING);
    Await.until("slices", () -> rig.status().pauses() > 0);
  }

  @Test
  void explainsTlsOnOneSideOnly() throws IOException {
    RedisServer plainMaster = lab.master();
    Rig overTls = rig(trusted, 10);
    overTls.settings.setReplicaOf(new Endpoint("localhost", plainMaster.port()));
    overTls.overflow();
    Rig plain = new Rig(lab, master, 10);
    plain.overflow();
    Await.until("advice", () -> plain.status().reason().contains("tls-replication yes"));
    Await.until("advice", () -> overTls.status().reason().contains("tls-replication no"));
  }

  @Test
  void theGatePassesTlsEndToEndAndLendsNoCertificate() throws IOException {
    int gatePort = lab.freePort();
    rig(trusted, 600_000, "bind 127.0.0.1", "gate-port " + gatePort, "throttle-via gate")
        .overflow();
    assertThat(ping(gatePort, "--tls", "--cacert", trusted, "--cert", trusted, "--key", trusted))
        .contains("PONG");
    assertThat(ping(gatePort, "--tls", "--cacert", trusted)).doesNotContain("PONG");
    assertThat(ping(gatePort)).doesNotContain("PONG");
  }

  private String ping(int port, Object... options) {
    var argv = new ArrayList<Object>(List.of(assumeProgram("redis-cli"), "-p", port));
    argv.addAll(List.of(options));
    argv.add("PING");
    return lab.run(argv.toArray()).output();
  }
}
