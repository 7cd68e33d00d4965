package dev.psyncrelay.replication.peers;

/** What answers at a peer's address. */
public enum ServerKind {
  /** Redis or Valkey. It holds keys, and forks for each snapshot. */
  DATABASE,
  /** Another relay. It holds no keys, and may have a snapshot in store. */
  RELAY
}
