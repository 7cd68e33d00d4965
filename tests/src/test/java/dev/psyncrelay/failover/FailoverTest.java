package dev.psyncrelay.failover;

import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.Writer;

abstract class FailoverTest extends LabTest {
  /** A PING that reaches a leaf but not the promoted server would cost that leaf a full sync. */
  static final String NO_PINGS = "repl-ping-replica-period 3600";

  /** A few dozen writes that do not commute. */
  final void write(RedisServer master) {
    Writer writer = lab.writer(master, 1000, 0);
    writer.awaitBatches(20);
    writer.stop();
  }

  /** Through the stream, unlike {@link RedisServer#populate}. */
  static void addKeys(RedisServer master, String prefix, int count) {
    try (RespClient client = master.connect()) {
      for (int i = 0; i < count; i++) {
        client.call("SET", prefix + i, i);
      }
    }
  }
}
