package dev.psyncrelay.storage;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.io.IOException;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class OldFolderIT extends LabTest {
  @Test
  void aFolderInFormat1GivesALeafTheDataOfItsLongGoneMaster() throws IOException {
    Path fixture = Lab.projectRoot().resolve("backlog-store/src/test/folders/format-1");
    var expected = new Properties();
    try (Reader in = Files.newBufferedReader(fixture.resolve("expected.properties"))) {
      expected.load(in);
    }
    RelayProcess relay = lab.newRelay("replicaof 127.0.0.1 " + lab.freePort());
    Path data = fixture.resolve("data");
    try (Stream<Path> paths = Files.walk(data)) {
      for (Path path : paths.skip(1).toList()) {
        Files.copy(path, relay.dir().resolve(data.relativize(path)));
      }
    }
    relay.start();
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitOffset(Long.parseLong(expected.getProperty("lastOffset")));
    assertThat(leaf.replicationId()).isEqualTo(expected.getProperty("id"));
    assertThat(leaf.digest()).isEqualTo(expected.getProperty("digest"));
  }
}
