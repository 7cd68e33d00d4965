package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@AnyServer
@Tag("long")
class LargeValueIT extends LabTest {
  private static final int VALUE_BYTES = 128 * 1024 * 1024;

  @Test
  void aValueFarLargerThanTheHeapPassesInTheSnapshotAndInTheStream() {
    RedisServer master =
        lab.master("rdbcompression no", "client-output-buffer-limit replica 0 0 0");
    master.call("SETRANGE", "in-snapshot", VALUE_BYTES, "end");
    RelayProcess relay = lab.newRelay("replicaof " + master.address(), "segment-size 4mb");
    relay.withJavaOptions("-Xmx32m", "-XX:MaxDirectMemorySize=32m").start();
    relay.awaitLinkUp();
    RedisServer leaf = lab.leaf(relay, "repl-diskless-load swapdb");
    leaf.awaitLinkUp();

    setRandomValue(master.connect(), "in-stream");
    master.call("INCR", "after");

    awaitSame(master, leaf);
    assertThat(leaf.number("STRLEN", "in-stream")).isEqualTo(VALUE_BYTES);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(1);
    assertThat(relay.log()).doesNotContain("MemoryError");
  }

  private static void setRandomValue(RespClient client, String key) {
    client.sendRaw(
        "*3\r\n$3\r\nSET\r\n$%d\r\n%s\r\n$%d\r\n".formatted(key.length(), key, VALUE_BYTES));
    Random random = new Random(1);
    byte[] chunk = new byte[1024 * 1024];
    for (int sent = 0; sent < VALUE_BYTES; sent += chunk.length) {
      random.nextBytes(chunk);
      client.sendRaw(chunk);
    }
    client.sendRaw("\r\n");
    assertThat(client.read()).isEqualTo("OK");
  }
}
