package dev.psyncrelay.simulator;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.replication.peers.SnapshotPart;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;

/** A server that replicas can connect to. Its name is also its address. */
interface Host {
  int PORT = 6379;

  /**
   * A PSYNC with all that was said before it. {@code id} is null for SYNC, and {@code held} is null
   * unless a transfer was cut.
   */
  record Psync(
      String id,
      long nextOffset,
      Set<String> capabilities,
      boolean snapshotOnly,
      SnapshotPart held) {
    Psync(String id, long nextOffset, Set<String> capabilities, boolean snapshotOnly) {
      this(id, nextOffset, capabilities, snapshotOnly, null);
    }
  }

  String name();

  boolean isUp();

  Map<String, String> info();

  void psync(Connection connection, Psync request);

  default void onConnected(Connection connection) {}

  /** CONFIG GET. Empty for a setting that it does not have. */
  default String config(String name) {
    return name.equals("replica-read-only") ? "yes" : "";
  }

  default Endpoint endpoint() {
    return new Endpoint(name(), PORT);
  }

  static Map<String, String> asText(Map<String, Object> info) {
    var text = new LinkedHashMap<String, String>();
    info.forEach((name, value) -> text.put(name, value.toString()));
    return text;
  }
}
