package dev.psyncrelay.replication.serve;

import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.peers.Reach;

/**
 * A snapshot that a leaf waits for.
 *
 * @param least the least trusted snapshot that it takes
 * @param requiredOffset an older snapshot is of no use to it
 * @param dueNanos until then more leaves may gather, so that one fetch serves all
 * @param why what is wrong with the stored snapshot; may be empty
 */
public record SnapshotNeed(
    Reach reach, Origin.Trust least, long requiredOffset, long dueNanos, String why) {}
