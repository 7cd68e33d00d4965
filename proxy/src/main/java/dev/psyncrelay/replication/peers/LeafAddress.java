package dev.psyncrelay.replication.peers;

/**
 * A leaf as a source.
 *
 * @param ranLate it has acknowledged a command late that gives other data when run late
 * @param objection why it must not be asked for a snapshot; empty if it may
 */
public record LeafAddress(Peer peer, boolean ranLate, String objection) {}
