package dev.psyncrelay.link;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.Info;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@AnyServer
@Tag("long")
class ResumedSnapshotIT extends LabTest {
  private static final int SNAPSHOT_BYTES = 3_000_000;
  private static final int BYTES_PER_LINK = 400_001;

  // With no PING, two snapshots can have one offset.
  private final RedisServer master = lab.master("repl-ping-replica-period 3600");

  @BeforeEach
  void storeWhatDoesNotCompress() {
    byte[] noise = new byte[SNAPSHOT_BYTES];
    new Random(1).nextBytes(noise);
    master.call("SET", "noise", noise);
  }

  @Test
  void aCompressedTlsLineThatNeverLastsStillCarriesTheFileOnce() {
    List<String> tls = selfSignedTls();
    int tlsPort = lab.freePort();
    RelayProcess above = lab.linkedRelay(master, with(tls, "tls-port " + tlsPort));
    FaultProxy line = lab.proxy(() -> tlsPort);
    line.cutEachAfter(BYTES_PER_LINK);
    Writer writer = lab.writer(master, 20, 0);
    RelayProcess below =
        lab.linkedRelay(line, with(tls, "tls-replication yes", "upstream-compression yes"));
    RedisServer leaf = lab.leaf(below);
    writer.stop();

    awaitSame(master, leaf);
    assertThat(snapshotOf(below)).hasSameBinaryContentAs(snapshotOf(above));
    Info info = below.info();
    assertThat(info.number("relay_upstream_compressed_links")).isPositive();
    assertThat(info.number("relay_fetch_resumes")).isBetween(7L, 8L);
    assertThat(info.number("relay_fetch_failures")).isZero();
    assertThat(master.fullSyncs()).isOne();
  }

  @Test
  void itResumesAfterARestartAboveButNeverIntoAnotherFile() {
    RelayProcess above = lab.linkedRelay(master);
    master.populate(1, 10);
    RelayProcess other = lab.linkedRelay(master, "snapshot-discover none");
    assertThat(other.offset()).isEqualTo(above.offset());
    FaultProxy line = lab.proxy(above);
    line.limit(20_000);
    RelayProcess below = lab.relay(line);
    until("bytes arrive", () -> below.info().number("relay_fetch_bytes") > 0);
    above.restart();
    line.cut();
    until("it resumes", () -> below.info().number("relay_fetch_resumes") > 0);
    assertThat(below.info().number("relay_fetch_failures")).isZero();

    line.retarget(other);
    line.cut();
    line.heal();
    awaitSame(master, lab.leaf(below));
    assertThat(below.log()).contains("it cannot send the rest");
    assertThat(snapshotOf(below)).hasSameBinaryContentAs(snapshotOf(other));
    assertThatThrownBy(() -> other.call("REPLCONF", "relay-holds", "-1:00"))
        .hasMessageContaining("syntax error");
  }

  private List<String> selfSignedTls() {
    String request =
        "%s req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=relay"
            + " -addext subjectAltName=IP:127.0.0.1 -out cert.pem -keyout key.pem";
    Object[] argv = request.formatted(assumeProgram("openssl")).split(" ", -1);
    assertThat(lab.run(argv).exitCode()).isZero();
    Path certificate = lab.dir().resolve("cert.pem");
    return List.of(
        "tls-ca-cert-file " + certificate,
        "tls-cert-file " + certificate,
        "tls-key-file " + lab.dir().resolve("key.pem"));
  }

  private static String[] with(List<String> directives, String... more) {
    return Stream.concat(directives.stream(), Stream.of(more)).toArray(String[]::new);
  }

  private static Path snapshotOf(RelayProcess relay) {
    until(relay + " has one snapshot", () -> relay.files(".rdb").size() == 1);
    return relay.files(".rdb").get(0);
  }
}
