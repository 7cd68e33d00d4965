package dev.psyncrelay.monitoring.status;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The fetching of snapshots.
 *
 * @param started fetches begun, by reason
 * @param resumes times that a cut transfer from a relay went on where it had stopped
 * @param masterForksByReason snapshots that the master was asked to make
 * @param problem why the last fetch failed; empty if it did not
 * @param masterOnly the relay doubts that other servers hold the master's data
 */
public record FetchStatus(
    @Nullable Running running,
    Map<FetchReason, Long> started,
    long failures,
    long resumes,
    Map<ForkReason, Long> masterForksByReason,
    String problem,
    boolean masterOnly,
    List<Source> sources) {

  /**
   * A server that might give a snapshot, as of its last check.
   *
   * @param address peer text
   * @param differs its key counts do not fit the master's
   * @param why why it is not fit, or why a fit one is used last; else empty
   */
  public record Source(String address, String kind, boolean fit, boolean differs, String why) {}

  public long masterForks() {
    return masterForksByReason.values().stream().mapToLong(Long::longValue).sum();
  }

  /** {@code totalBytes} is 0 when the sender did not state a length. */
  public record Running(
      FetchReason reason, String source, long startedAtMillis, long bytes, long totalBytes) {}
}
