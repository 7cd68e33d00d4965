package dev.psyncrelay.replication.history;

import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotInfo;
import java.io.IOException;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * Tells whether following the master would take most of the leaves' keys. Where an RDB cannot be
 * parsed, it goes by what its source counted, and failing that by its size. Blocks on the disk.
 */
public final class WipeGuard {
  /** The least that the stream spends on one new key, as in MSET. */
  private static final int MIN_STREAM_BYTES_PER_KEY = 12;

  /** A type, a name of one letter with its length, and an empty value. */
  private static final int MIN_RDB_BYTES_PER_KEY = 4;

  private WipeGuard() {}

  /** Whether the guard has a say in {@code incoming} replacing {@code current}. */
  static boolean applies(int percent, History current, History incoming) {
    return percent > 0
        && !current.lineage().knows(incoming.lineage().id())
        && incoming.lineage().earlier().stream().noneMatch(e -> current.lineage().knows(e.id()));
  }

  /** Whether the served history must outlast the incoming one, whatever the disk says. */
  static boolean protectsCurrent(int percent, Histories histories) {
    History current = histories.current();
    History incoming = histories.incoming();
    return current != null
        && incoming != null
        && (incoming.hold() != null || applies(percent, current, incoming));
  }

  /** The reason to hold a history that begins with this snapshot, if there is one. */
  static History.@Nullable Hold judge(
      int percent, StoreKeeper keeper, History current, Snapshot next, long nowMillis) {
    Snapshot old = current.storedSnapshot();
    OptionalLong oldKeys = keysIn(keeper, old);
    OptionalLong newKeys = keysIn(keeper, next);
    boolean uncounted = newKeys.isEmpty() || oldKeys.isEmpty();
    if (uncounted && old != null && isWipe(percent, old.totalBytes(), next.totalBytes())) {
      return new History.Hold(oldKeys.orElse(0), newKeys.orElse(0), nowMillis);
    }
    long newAtMost = newKeys.orElse(next.totalBytes() / MIN_RDB_BYTES_PER_KEY);
    long oldAtMost =
        old == null || oldKeys.isEmpty()
            ? Long.MAX_VALUE
            : oldKeys.getAsLong() + keysThatFit(current.log().lastOffset() - old.offset());
    // The count reads the whole history, so it is skipped when it cannot change the answer.
    long served = isWipe(percent, oldAtMost, newAtMost) ? count(keeper, current) : 0;
    return isWipe(percent, served, newAtMost)
        ? new History.Hold(served, newKeys.orElse(0), nowMillis)
        : null;
  }

  /** A master that restarts from a stale RDB looks like a promoted replica that is far behind. */
  public static boolean forbidsRewind(
      int percent, StoreKeeper keeper, History current, long masterKeys, long cutBytes) {
    return isWipe(percent, masterKeys + keysThatFit(cutBytes), masterKeys)
        && isWipe(percent, count(keeper, current), masterKeys);
  }

  /** About how many keys the leaves hold. At least 1 if that cannot be told. */
  public static long count(StoreKeeper keeper, History history) {
    Snapshot snapshot = history.storedSnapshot();
    long counted = keysIn(keeper, snapshot).orElse(0);
    try {
      long keys = KeyCensus.estimate(history, counted);
      // Asked afterwards, since the count may meet damage and then leaves that part out.
      return history.snapshot() == null ? Math.max(1, keys) : keys;
    } catch (IOException e) {
      // Damage is reported where it is found. An empty master is held all the same.
      return Math.max(1, counted);
    }
  }

  private static boolean isWipe(int percent, long before, long after) {
    return after * 100.0 < (double) before * percent;
  }

  private static long keysThatFit(long streamBytes) {
    return streamBytes / MIN_STREAM_BYTES_PER_KEY;
  }

  private static OptionalLong keysIn(StoreKeeper keeper, @Nullable Snapshot snapshot) {
    SnapshotInfo info = snapshot == null ? null : snapshot.info();
    List<SnapshotInfo.Database> keyspace = info == null ? null : info.keyspace();
    long keys =
        keyspace != null
            ? keyspace.stream().mapToLong(SnapshotInfo.Database::keys).sum()
            : snapshot == null ? Origin.UNCOUNTED : keeper.origin(snapshot).keys();
    return keys == Origin.UNCOUNTED ? OptionalLong.empty() : OptionalLong.of(keys);
  }
}
