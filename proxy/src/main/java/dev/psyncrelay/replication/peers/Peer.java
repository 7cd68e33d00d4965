package dev.psyncrelay.replication.peers;

import dev.psyncrelay.config.Endpoint;
import java.util.List;

/**
 * A server to dial. Its kind decides which passwords it gets and how its certificate is checked.
 *
 * @param tls for a leaf, whether it connected with TLS; the settings decide for the other kinds
 */
public record Peer(Kind kind, Endpoint endpoint, boolean tls) {
  /** In the order in which they are asked for a snapshot. */
  public enum Kind {
    /** Named by {@code snapshot-source}. */
    NAMED,
    SIBLING,
    /** One of the master's other replicas. */
    REPLICA,
    /** The upstream, if it is a relay, when it is asked to leave its own master alone. */
    RELAY_ABOVE,
    LEAF,
    MASTER
  }

  public Peer(Kind kind, Endpoint endpoint) {
    this(kind, endpoint, false);
  }

  public static Peer master(Endpoint endpoint) {
    return new Peer(Kind.MASTER, endpoint);
  }

  public boolean isMaster() {
    return kind == Kind.MASTER;
  }

  /** Whether it is the server that {@code replicaof} names. */
  public boolean isUpstream() {
    return kind == Kind.MASTER || kind == Kind.RELAY_ABOVE;
  }

  /** What it is told in the greeting, in case it is a relay. */
  public List<String> capabilities() {
    Reach reach =
        switch (kind) {
          case NAMED, SIBLING, REPLICA, LEAF -> Reach.NOBODY;
          case RELAY_ABOVE -> Reach.ALL_BUT_MASTER;
          case MASTER -> Reach.ANYONE;
        };
    return RelayCapabilities.ofRelay(reach);
  }

  @Override
  public String toString() {
    return endpoint.toString();
  }
}
