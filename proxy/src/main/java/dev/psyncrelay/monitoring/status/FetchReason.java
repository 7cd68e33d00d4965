package dev.psyncrelay.monitoring.status;

/** Why a snapshot is fetched. */
public enum FetchReason {
  /** The master could not continue the log, or there was none. */
  NEW_HISTORY,
  /** The stored snapshot is missing, damaged or cut off from the log. */
  NO_SNAPSHOT,
  /** The log after the snapshot outgrew both it and {@code repl-backlog-size}. */
  LOG_OUTGREW,
  DISK_PRESSURE,
  /** A leaf or a backup needs a newer one. */
  ON_DEMAND,
  /** {@code RELAY SNAPSHOT}. */
  OPERATOR,
  /** The archive's newest one is too old, or its log has outgrown it. */
  ARCHIVE
}
