package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The effects of directives that the tests of features set but do not depend on. */
@AnyServer
class DirectivesIT extends LabTest {
  private final RedisServer master = lab.master();

  @Test
  void theProcessHasItsAddressesThreadsAndSegments() throws IOException {
    // The default is at most 8 threads.
    RelayProcess relay =
        lab.linkedRelay(master, "bind 127.0.0.1 127.0.0.2", "io-threads 9", "segment-size 64kb");

    for (int port : List.of(relay.port(), relay.httpPort())) {
      connect("127.0.0.2", port);
      assertThatThrownBy(() -> connect("127.0.0.3", port)).isInstanceOf(ConnectException.class);
    }
    until("nine event loops run", () -> eventLoops(relay) == 9);
    for (int i = 0; i < 8; i++) {
      master.writeStream(64 * 1024);
      relay.awaitStored(master.offset());
    }
    assertThat(relay.files(".log")).hasSizeGreaterThanOrEqualTo(4);
  }

  @Test
  void aDiscoveredReplicaGetsThePeerLoginUnlessDiscoveryIsOff() throws IOException {
    RedisServer replica =
        lab.replica(master, "requirepass other", "user peer on >peer-secret +@all");
    replica.awaitLinkUp();
    until("it is listed", () -> master.info().replicas().get(0).containsValue("online"));
    Path password = Files.writeString(lab.dir().resolve("password"), "peer-secret");

    RelayProcess relay = lab.linkedRelay(master, "peer-user peer", "peer-auth-file " + password);
    assertThat(replica.fullSyncs()).isOne();
    assertThat(relay.info().number("relay_master_forks")).isZero();

    relay.set("snapshot-discover", "none");
    master.call("INCR", "n");
    long offset = master.offset();
    relay.awaitOffset(offset);
    relay.call("RELAY", "SNAPSHOT");
    until("a new snapshot", () -> relay.info().number("relay_snapshot_offset") >= offset);
    assertThat(replica.fullSyncs()).isOne();
  }

  @Test
  void sentinelsAreAskedAsTheSentinelUser() {
    RedisServer sentinel =
        lab.sentinel("main", master, "requirepass other", "user asker on >secret +@all");
    RelayProcess relay =
        lab.newRelay(
            "sentinel-monitor main " + sentinel.address(),
            "sentinel-user asker",
            "sentinel-pass secret");
    relay.start();

    relay.awaitLinkUp();
    assertThat(sentinel.text("CLIENT", "LIST")).contains("user=asker");
  }

  private static void connect(String address, int port) throws IOException {
    new Socket(InetAddress.getByName(address), port).close();
  }

  private static int eventLoops(RelayProcess relay) throws IOException {
    int count = 0;
    try (Stream<Path> threads = Files.list(Path.of("/proc/" + relay.pid() + "/task"))) {
      for (Path thread : threads.toList()) {
        count += Files.readString(thread.resolve("comm")).startsWith("io-") ? 1 : 0;
      }
    } catch (NoSuchFileException threadEnded) {
      return 0;
    }
    return count;
  }
}
