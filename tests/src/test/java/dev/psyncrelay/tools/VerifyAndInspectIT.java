package dev.psyncrelay.tools;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;

@Tag("long")
class VerifyAndInspectIT extends LabTest {
  @Test
  void inspectCountsTheKeysOfTheRelaysSnapshot() {
    RedisServer master = lab.master();
    master.populate(3000, 100);
    master.call("SET", "expiring", 1, "EX", 100_000);
    RelayProcess relay = lab.linkedRelay(master);

    Lab.Result result = lab.run(Lab.launcher(), "inspect", relay.files(".rdb").get(0), "--json");

    assertThat(result.exitCode()).isZero();
    assertThat(result.err()).isEmpty();
    JsonNode json = JsonMapper.shared().readTree(result.out());
    assertThat(json.get("keys").asLong()).isEqualTo(3001);
    assertThat(json.get("expires").asLong()).isEqualTo(1);
  }

  @Test
  @AnyServer
  void verifyTellsTrimmingAndATornTailFromDamage() throws IOException {
    RedisServer master = lab.master();
    RelayProcess relay =
        lab.linkedRelay(
            master, "snapshot-discover leaves", "segment-size 64kb", "repl-backlog-size 128kb");
    Path firstSnapshot = relay.files(".rdb").get(0);
    lab.leaf(relay).awaitLinkUp();
    Writer writer = lab.writer(master, 200, 4000);
    writer.awaitBatches(100);
    Await.until("the relay replaces its snapshot", () -> !Files.exists(firstSnapshot));
    for (int round = 0; round < 3; round++) {
      assertSound(relay);
    }
    relay.kill();
    writer.stop();
    assertSound(relay);

    relay.start();
    relay.awaitLinkUp();
    master.writeStream(100_000);
    relay.awaitOffset(master.offset());
    assertThat(relay.terminate()).isZero();
    List<Path> segments = relay.files(".log");
    Path segment = segments.get(segments.size() - 1);
    byte[] bytes = Files.readAllBytes(segment);
    bytes[0] ^= 1;
    Files.write(segment, bytes);

    Lab.Result result = verify(relay);
    assertThat(result.exitCode()).as(result.output()).isEqualTo(1);
    assertThat(result.out()).contains("DAMAGE: " + segment + " fails its checksum between offsets");
  }

  private void assertSound(RelayProcess relay) {
    Lab.Result result = verify(relay);
    assertThat(result.exitCode()).as(result.output()).isZero();
  }

  private Lab.Result verify(RelayProcess relay) {
    return lab.run(Lab.launcher(), "verify", "--dir", relay.dir());
  }
}
