package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.store.History;
import java.util.concurrent.CompletableFuture;

/** Stores the snapshot that a new history begins with, ahead of any other fetch. */
public interface FirstSnapshots {
  /**
   * Completes once the snapshot is installed. If it fails, the source's link is closed.
   *
   * @param least the least trusted snapshot that was asked for
   * @param carriesStream the link stays open afterwards
   */
  CompletableFuture<?> receive(
      History history,
      Source source,
      Origin.Trust least,
      PsyncReply.FullResync start,
      CompletableFuture<Payload> payload,
      boolean carriesStream);
}
