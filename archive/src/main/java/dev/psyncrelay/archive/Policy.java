package dev.psyncrelay.archive;

import java.time.Duration;

/**
 * The settings of an archiver.
 *
 * @param objectBytes the most that one object holds, unless a single command is longer
 * @param leastReplayBytes a shorter log is not worth a new snapshot
 */
public record Policy(
    Duration interval,
    Duration snapshotInterval,
    Duration retention,
    long objectBytes,
    long leastReplayBytes) {}
