package dev.psyncrelay.monitoring.status;

/**
 * The data folder.
 *
 * @param maxBytes the cap in force
 * @param previousHistoryBytes part of {@code usedBytes}; 0 when no previous history is kept
 * @param full true while the stream waits for room
 * @param stalled true while a write or an fsync has hung for some seconds
 * @param fsyncs syncs of the log, each of which may fsync several files
 * @param fsyncNanos time spent in those syncs
 * @param errors failed writes and fsyncs
 * @param damageFound damaged or missing files met
 */
public record DiskStatus(
    long usedBytes,
    long maxBytes,
    long previousHistoryBytes,
    boolean full,
    boolean stalled,
    long fsyncs,
    long fsyncNanos,
    long errors,
    long damageFound) {}
