package dev.psyncrelay.replication.history;

import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;

/**
 * Counts the keys of a changing keyspace in bounded memory. Each database keeps only the hashes
 * under a threshold, which halves when room runs out. A key is thus always in the sample or always
 * out of it, and removals count as truly as additions. Exact until the first halving.
 */
final class KeySample {
  /** About 4 MB, for a standard error under 1% while the keyspace is near its peak size. */
  static final int DEFAULT_CAPACITY = 65_536;

  /** Databases from this index on are counted as one, which only FLUSHALL empties. */
  static final int MAX_DATABASES = 4096;

  private static final class Database {
    // A tree gives its memory back as it shrinks, and halves with one cut.
    final NavigableSet<Long> hashes = new TreeSet<>();
    int halvings;

    long threshold() {
      return Long.MAX_VALUE >> halvings;
    }

    long estimate() {
      // A thinned sample that is empty may well have missed some keys.
      return hashes.isEmpty() ? (1L << halvings) / 2 : (long) hashes.size() << halvings;
    }
  }

  private final int capacity;
  private final Map<Integer, Database> databases = new HashMap<>();
  private int held;

  KeySample(int capacity) {
    this.capacity = capacity;
  }

  void add(int index, long nameHash) {
    Database database = database(index);
    long hash = entry(index, nameHash);
    if (hash <= database.threshold() && database.hashes.add(hash)) {
      held++;
      while (held > capacity) {
        halveLargest();
      }
    }
  }

  void remove(int index, long nameHash) {
    Database database = database(index);
    long hash = entry(index, nameHash);
    if (hash <= database.threshold() && database.hashes.remove(hash)) {
      held--;
    }
  }

  void flush(int index) {
    if (index < MAX_DATABASES) {
      held -= database(index).hashes.size();
      databases.remove(index);
    }
  }

  void flushAll() {
    databases.clear();
    held = 0;
  }

  void swap(int first, int second) {
    if (first < MAX_DATABASES && second < MAX_DATABASES) {
      Database wasFirst = database(first);
      databases.put(first, database(second));
      databases.put(second, wasFirst);
    }
  }

  long estimate() {
    return databases.values().stream().mapToLong(Database::estimate).sum();
  }

  private Database database(int index) {
    return databases.computeIfAbsent(Math.min(index, MAX_DATABASES), unused -> new Database());
  }

  private static long entry(int index, long nameHash) {
    // The same name in two of the merged databases is two keys.
    return (index < MAX_DATABASES ? nameHash : nameHash + index * 0x9E3779B97F4A7C15L) >>> 1;
  }

  private void halveLargest() {
    Database largest =
        Collections.max(databases.values(), Comparator.comparingInt(each -> each.hashes.size()));
    held -= largest.hashes.size();
    largest.halvings++;
    largest.hashes.tailSet(largest.threshold(), false).clear();
    held += largest.hashes.size();
  }
}
