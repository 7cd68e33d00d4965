package dev.psyncrelay.server.commands;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.replication.serve.LeafInput;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.replication.serve.WrittenKeys;
import io.netty.channel.Channel;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** What commands can ask of the relay. No method blocks. */
public interface RelayControl {
  RelayStatus status();

  /**
   * Turns a connection into a leaf. Call it on the channel's event loop. From here on the relay
   * alone writes to the channel, its answer or refusal included; either side may close it.
   */
  LeafInput serve(Channel channel, SyncRequest request);

  /** Starts a snapshot fetch, or says why it cannot. */
  Optional<String> refreshSnapshot(boolean fromMaster);

  /** Completes once the status shows the new upstream. */
  CompletableFuture<?> follow(Endpoint upstream);

  /** Lets the held history through. Completes with false if none is held. */
  CompletableFuture<Boolean> acceptHeldHistory();

  Holds holds();

  /** The keys written between two offsets. Fails with an UncheckedIOException if it cannot tell. */
  CompletableFuture<WrittenKeys> writtenKeys(String id, long after, long through);
}
