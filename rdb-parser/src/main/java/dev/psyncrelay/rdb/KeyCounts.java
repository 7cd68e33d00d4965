package dev.psyncrelay.rdb;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Counts keys in all, and by database for the first {@link RdbSummary#MAX_DATABASES}. */
final class KeyCounts {
  private static final class Count {
    long keys;
    long expires;
  }

  private final Map<Integer, Count> byDatabase = new TreeMap<>();
  private final Count unlisted = new Count();
  private Count current = unlisted;
  private int currentDatabase = -1;
  private long keys;
  private long expires;
  private long announcedKeys;

  void add(int database, boolean hasExpiry) {
    if (database != currentDatabase) {
      select(database);
    }
    keys++;
    current.keys++;
    if (hasExpiry) {
      expires++;
      current.expires++;
    }
  }

  /** Notes the size that the file gives ahead of a database's keys. */
  void announce(long comingKeys) {
    announcedKeys = Math.max(announcedKeys, keys + Math.max(comingKeys, 0));
  }

  long keys() {
    return keys;
  }

  long expires() {
    return expires;
  }

  /** The keys counted, and those of the last database that were announced but not reached. */
  long keysCountedOrAnnounced() {
    return Math.max(keys, announcedKeys);
  }

  List<RdbSummary.Database> databases() {
    List<RdbSummary.Database> list = new ArrayList<>();
    for (Map.Entry<Integer, Count> entry : byDatabase.entrySet()) {
      Count count = entry.getValue();
      list.add(new RdbSummary.Database(entry.getKey(), count.keys, count.expires));
    }
    return list;
  }

  private void select(int database) {
    if (!byDatabase.containsKey(database) && byDatabase.size() < RdbSummary.MAX_DATABASES) {
      byDatabase.put(database, new Count());
    }
    current = byDatabase.getOrDefault(database, unlisted);
    currentDatabase = database;
  }
}
