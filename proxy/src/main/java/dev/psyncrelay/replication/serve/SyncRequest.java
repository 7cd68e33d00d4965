package dev.psyncrelay.replication.serve;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.replication.peers.SnapshotPart;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A PSYNC or SYNC with all that REPLCONF said before it.
 *
 * @param replicationId as sent, "?" included; null for SYNC
 * @param nextOffset the first byte wanted; unused for SYNC
 * @param host {@code ip-address}, else the peer's address
 * @param port {@code listening-port}, else 0
 * @param capabilities the {@code capa} values in lower case
 * @param snapshotOnly {@code rdb-only 1}
 * @param version the release that a Valkey server announces; else empty
 * @param held what a relay has of a snapshot whose rest it asks for
 */
public record SyncRequest(
    @Nullable String replicationId,
    long nextOffset,
    String host,
    int port,
    Set<String> capabilities,
    boolean snapshotOnly,
    Contents contents,
    Connection connection,
    @Nullable SnapshotPart held,
    String version) {
  /** What the RDB is to hold, as {@code rdb-filter-only} says. */
  public enum Contents {
    EVERYTHING,
    FUNCTIONS,
    NOTHING
  }

  /**
   * What the relay knows of the connection without taking the peer's word.
   *
   * @param mayBeSource its user has the right to supply snapshots
   */
  public record Connection(String address, boolean tls, boolean mayBeSource) {}

  /** Peer text. Leaves behind one NAT may share it. */
  String name() {
    return new Endpoint(host, port).toString();
  }

  LeafKind kind() {
    if (!capabilities.contains("psync2")
        || contents != Contents.EVERYTHING
        || (replicationId == null && snapshotOnly)) {
      return LeafKind.TOOL;
    }
    return capabilities.contains(RelayCapabilities.CHECKS_REPLAY)
        ? LeafKind.RELAY
        : LeafKind.SERVER;
  }

  /** Whether it runs the stream on a copy of the keys, so that it needs a horizon. */
  boolean runsStream() {
    return switch (kind()) {
      case SERVER -> true;
      case RELAY -> false;
      case TOOL -> contents == Contents.EVERYTHING && !snapshotOnly;
    };
  }

  /** The relay's own leaves take whatever its settings let it fetch. */
  Origin.Trust leastTrusted(Settings settings) {
    return kind() == LeafKind.RELAY
        ? RelayCapabilities.trustIn(capabilities)
        : Origin.Trust.allowedBy(settings);
  }

  String continueReply(String id) {
    return "+CONTINUE" + (capabilities.contains("psync2") ? " " + id : "");
  }

  public boolean asksForZstd() {
    return capabilities.contains(RelayCapabilities.ZSTD);
  }

  /** Whether it is a server that stays, and that is known by its name when it comes back. */
  boolean isReplica() {
    return kind() != LeafKind.TOOL && port != 0 && !snapshotOnly && reach() == Reach.ANYONE;
  }

  /** A client of SYNC knows no offsets. */
  boolean acknowledges() {
    return replicationId != null;
  }

  Reach reach() {
    return RelayCapabilities.reachIn(capabilities);
  }
}
