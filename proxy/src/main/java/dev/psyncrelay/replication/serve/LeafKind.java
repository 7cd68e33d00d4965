package dev.psyncrelay.replication.serve;

/** What has asked for the stream or a snapshot. */
public enum LeafKind {
  /** Redis or Valkey. It runs the stream. */
  SERVER,
  /** A relay below, or a sibling. It stores the stream, and judges it for its own leaves. */
  RELAY,
  /** A copy tool, which may read the snapshot and nothing after it. */
  TOOL
}
