package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.FailingLeaf;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Owner;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** What has gone wrong with each leaf, by name, so that it is known when the leaf comes back. */
final class LeafTroubles {
  /** Fewer may be a restart or a cut link. */
  static final int REPORTED_FROM = 3;

  private static final Backoff DELAY = new Backoff(Duration.ofSeconds(2), Duration.ofSeconds(30));

  /** A leaf that is held back asks again every second. */
  private static final Duration GONE_AFTER = Duration.ofMinutes(1);

  private static final int MAX_NAMES = 16_384;

  private final Owner owner;
  private final Events events;

  private final Streaks failedSyncs = new Streaks();

  /** By name and offset. */
  private final Streaks failedResumes = new Streaks();

  /** When each leaf that is held back was last seen, the earliest first. */
  private final Map<String, Long> heldBack = new LinkedHashMap<>();

  private final Set<String> ranLate = new LinkedHashSet<>();

  private long delaysEndedNanos;

  LeafTroubles(Owner owner, Events events) {
    this.owner = owner;
    this.events = events;

    delaysEndedNanos = owner.nanos();
  }

  void onFailedSync(String name, long startedNanos) {
    int failures = failedSyncs.onFailure(name, startedNanos, owner.nanos());
    if (failures >= REPORTED_FROM) {
      events.warn(
          "Leaf %s has failed %d full syncs in a row and is slowed down. See its own log: can it"
                  .formatted(name, failures)
              + " load the master's RDB version, and keep within the buffer limit?");
    }
  }

  /** The leaf was sent the log after this offset, and left. */
  void onFailedResume(String name, long offset, long startedNanos) {
    if (failedResumes.onFailure(place(name, offset), startedNanos, owner.nanos())
        == REPORTED_FROM) {
      events.warn(
          "Leaf %s has resumed %d times at offset %d without getting past it, and will get a fresh full sync."
                  .formatted(name, REPORTED_FROM, offset)
              + " See its own log: is its proto-max-bulk-len or client-query-buffer-limit too low?");
    }
  }

  void onResumed(String name) {
    failedSyncs.forget(name::equals);
  }

  void onFullSync(String name) {
    ranLate.remove(name);
    onFree(name);
  }

  void onFullSyncDone(String name) {
    failedSyncs.forget(name::equals);
    failedResumes.forget(place -> place.startsWith(name + " "));
  }

  /** For when the operator has changed something that may be the cure. */
  void endDelays() {
    delaysEndedNanos = owner.nanos();
  }

  Applicant.Past pastOf(SyncRequest request, boolean sharesName) {
    String name = request.name();
    long now = owner.nanos();
    int failures = request.isReplica() && !sharesName ? failedSyncs.failures(name, now) : 0;
    boolean delayed =
        failures >= REPORTED_FROM && failedSyncs.lastFailureNanos(name) - delaysEndedNanos > 0;
    return new Applicant.Past(
        failures,
        delayed
            ? failedSyncs.lastFailureNanos(name)
                + DELAY.after(failures - REPORTED_FROM + 1).toNanos()
            : now - GONE_AFTER.toNanos(),
        failedResumes.failures(place(name, request.nextOffset() - 1), now) >= REPORTED_FROM);
  }

  void onHeldBack(String name) {
    heldBack.remove(name);
    heldBack.put(name, owner.nanos());
    limit(heldBack.keySet());
  }

  void onFree(String name) {
    heldBack.remove(name);
  }

  /** The leaves that stand before a command that they must not run, connected or not. */
  int heldBack() {
    heldBack.values().removeIf(seen -> owner.nanos() - seen > GONE_AFTER.toNanos());
    return heldBack.size();
  }

  /** It only keeps the leaf from being a source. Its horizon never depends on its past. */
  void onRanLate(String name) {
    ranLate.add(name);
    limit(ranLate);
  }

  boolean ranLate(String name) {
    return ranLate.contains(name);
  }

  private static void limit(Set<String> oldestFirst) {
    if (oldestFirst.size() > MAX_NAMES) {
      oldestFirst.remove(oldestFirst.iterator().next());
    }
  }

  List<FailingLeaf> reported() {
    var worst = new LinkedHashMap<String, Integer>();
    for (Streaks streaks : List.of(failedSyncs, failedResumes)) {
      for (String key : streaks.names()) {
        worst.merge(key.split(" ", 2)[0], streaks.failures(key, owner.nanos()), Math::max);
      }
    }
    return worst.entrySet().stream()
        .filter(entry -> entry.getValue() >= REPORTED_FROM)
        .map(entry -> new FailingLeaf(entry.getKey(), entry.getValue()))
        .toList();
  }

  private static String place(String name, long offset) {
    return name + " " + offset;
  }
}
