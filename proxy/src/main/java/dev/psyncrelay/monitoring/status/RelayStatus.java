package dev.psyncrelay.monitoring.status;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The whole relay at one moment. Taking it never blocks, so any thread may.
 *
 * <p>An offset names the last byte included, unless its name says otherwise. A {@code ...AtMillis}
 * is Unix time. Counters start at zero with the process, and maps of counters hold every reason.
 *
 * @param rolloutReady whether a rollout may go on
 * @param history what leaves are served from; null until the first sync begins
 * @param hold set while the wipe guard holds a history back
 * @param shard set with {@code cluster-follow}
 * @param archive set with {@code archive}
 */
public record RelayStatus(
    String version,
    String runId,
    long startedAtMillis,
    Readiness readiness,
    Readiness rolloutReady,
    UpstreamStatus upstream,
    @Nullable HistoryStatus history,
    @Nullable Hold hold,
    FetchStatus fetch,
    DiskStatus disk,
    DownstreamStatus downstream,
    ThrottleStatus throttle,
    WireStatus wire,
    @Nullable ShardStatus shard,
    @Nullable ArchiveStatus archive,
    ReadStatus reads) {

  /** The core knows nothing of the archive and of reads, so {@link #with} adds them. */
  public RelayStatus(
      String version,
      String runId,
      long startedAtMillis,
      Readiness readiness,
      Readiness rolloutReady,
      UpstreamStatus upstream,
      @Nullable HistoryStatus history,
      @Nullable Hold hold,
      FetchStatus fetch,
      DiskStatus disk,
      DownstreamStatus downstream,
      ThrottleStatus throttle,
      WireStatus wire,
      @Nullable ShardStatus shard) {
    this(
        version,
        runId,
        startedAtMillis,
        readiness,
        rolloutReady,
        upstream,
        history,
        hold,
        fetch,
        disk,
        downstream,
        throttle,
        wire,
        shard,
        null,
        ReadStatus.NONE);
  }

  public RelayStatus with(@Nullable ArchiveStatus shipped, ReadStatus passedOn) {
    return new RelayStatus(
        version,
        runId,
        startedAtMillis,
        readiness,
        rolloutReady,
        upstream,
        history,
        hold,
        fetch,
        disk,
        downstream,
        throttle,
        wire,
        shard,
        shipped,
        passedOn);
  }

  /** Whether a new leaf can be served, and why or why not. */
  public record Readiness(boolean ready, String reason) {}

  /** The master's new history has {@code newKeys} keys where the served one has {@code oldKeys}. */
  public record Hold(String replicationId, long oldKeys, long newKeys, long sinceAtMillis) {}

  /** INFO's {@code master_link_status}: the master's writes reach the leaves. */
  public boolean linkUp() {
    return upstream.state() == UpstreamStatus.State.STREAMING
        && upstream.feedsServedHistory()
        && history != null
        && readiness.ready();
  }

  public List<LeafStatus> leaves() {
    return downstream.leaves();
  }
}
