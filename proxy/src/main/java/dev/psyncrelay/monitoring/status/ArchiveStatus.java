package dev.psyncrelay.monitoring.status;

import java.util.List;

/**
 * The archive, as this relay knows it. A time is 0 if there is none.
 *
 * @param writing false while a sibling ships
 * @param behindSinceAtMillis when the oldest write that the archive lacks arrived
 * @param problem empty if there is none
 * @param otherMaster empty unless another master is archived in the same place
 */
public record ArchiveStatus(
    String url,
    boolean writing,
    long offset,
    long behindSinceAtMillis,
    long intervalMillis,
    long snapshotAtMillis,
    boolean snapshotDue,
    boolean gap,
    Totals totals,
    List<Range> ranges,
    String problem,
    String otherMaster) {

  /** All but {@code storedBytes} count from the start of the process. */
  public record Totals(
      long storedBytes, long uploadedBytes, long requests, long failures, long gaps) {}

  /** A stretch of time that can be restored; {@code current} if the master's writes add to it. */
  public record Range(String branch, long fromMillis, long toMillis, boolean current) {}

  void describe(Figures out) {
    out.plain("url", url);
    out.gauge("writing", writing, "1 if this relay ships to the archive, and 0 if a sibling does.");
    out.offset("offset", offset, "How far the archive can restore the master's history.");
    out.since("lag", behindSinceAtMillis, "The age of the oldest write that the archive lacks.")
        .json("behind_since_at_ms");
    out.millis("interval", intervalMillis, "The setting archive-interval.");
    out.since(
        "oldest",
        ranges.stream().mapToLong(Range::fromMillis).min().orElse(0),
        "How long ago the oldest moment is that the archive can restore.");
    out.since("snapshot_age", snapshotAtMillis, "The age of the newest archived snapshot.")
        .json("snapshot_at_ms");
    out.gauge("snapshot_due", snapshotDue, "1 while the archive waits for a newer snapshot.");
    out.gauge("gap", gap, "1 from a gap in the archive until a snapshot has ended it.");
    out.counter("gaps", totals.gaps, "Times that writes could not be archived.");
    out.gauge("stored_bytes", totals.storedBytes, "The size of the archive.");
    out.counter("uploaded_bytes", totals.uploadedBytes, "Compressed bytes sent to the archive.");
    out.counter("requests", totals.requests, "Requests to the archive, with retries.");
    out.counter("failures", totals.failures, "Attempts to ship that failed.");
    out.plain("problem", problem);
    out.plain("other_master", otherMaster);
    out.gauge(
            "other_master",
            !otherMaster.isEmpty(),
            "1 if another master is archived in the same place.")
        .onlyIn(Figures.Output.METRICS);
    out.list("ranges", ranges, ArchiveStatus::describe, "branch", Range::branch)
        .onlyIn(Figures.Output.JSON);
  }

  private static void describe(Figures out, Range range) {
    out.plain("branch", range.branch);
    out.plain("from_at_ms", range.fromMillis);
    out.plain("to_at_ms", range.toMillis);
    out.plain("current", range.current);
  }
}
