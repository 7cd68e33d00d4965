package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.history.Syncer;
import dev.psyncrelay.replication.serve.Fanout;
import dev.psyncrelay.replication.serve.Resharding;
import dev.psyncrelay.runtime.Clock;
import java.nio.ByteBuffer;

/**
 * What the stream's thread works with, whichever link it reads.
 *
 * @param buffer where the stream is cut into whole commands; one link at a time uses it
 */
public record StreamPath(
    Clock clock,
    StoreKeeper keeper,
    Syncer syncer,
    Fanout fanout,
    Resharding resharding,
    ByteBuffer buffer) {}
