package dev.psyncrelay.replication.peers;

import org.jspecify.annotations.Nullable;

/** A server's answer to PSYNC. */
public sealed interface PsyncReply {
  /** {@code id} is null from a master that predates id changes. */
  record Continue(@Nullable String id) implements PsyncReply {}

  record FullResync(String id, long offset) implements PsyncReply {}

  /** The master has only SYNC. */
  record Unsupported() implements PsyncReply {}
}
