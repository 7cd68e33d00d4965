package dev.psyncrelay.server.reads;

import dev.psyncrelay.replication.peers.Peer;
import java.util.Set;

/**
 * A client's place on a target, where it is signed in.
 *
 * @param clientId the number that the target knows the connection by
 * @param passedOver the servers that were tried first and would not do
 */
record Seat(
    Peer target,
    TargetLink link,
    TargetCommands commands,
    String clientId,
    Set<Peer> passedOver,
    long sinceNanos) {}
