package dev.psyncrelay.replication.peers;

import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.StoreView;
import org.jspecify.annotations.Nullable;

/** What a server is asked for in place of the master. */
public sealed interface Want {
  /**
   * The part of the log that the master's backlog no longer holds.
   *
   * @param lastOffset the master would go on after this offset
   */
  record MissingLog(HistoryView history, String masterId, long lastOffset, boolean mayRewind)
      implements Want {}

  /** The stream, while the master cannot be reached. */
  record LiveStream(StoreView store) implements Want {}

  /**
   * A snapshot that holds just what the master holds.
   *
   * @param id the replication id that the server must follow
   * @param history the one that the snapshot is to join or replace, if there is one
   * @param requiredOffset an older snapshot is of no use
   * @param presentOffset a server that the relay found by itself must have got this far
   * @param withStream the stream after the snapshot is wanted too
   */
  record FreshSnapshot(
      MasterFacts master,
      String id,
      @Nullable HistoryView history,
      long requiredOffset,
      long presentOffset,
      boolean withStream)
      implements Want {}
}
