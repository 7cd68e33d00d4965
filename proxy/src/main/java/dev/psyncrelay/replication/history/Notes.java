package dev.psyncrelay.replication.history;

import dev.psyncrelay.store.Lineage;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Small values that the relay keeps in the data folder across restarts. A value shows at once, and
 * {@link StoreKeeper} saves it before its next change. Any thread.
 */
public final class Notes {
  private static final String DOUBTED = "doubted-ids";
  private static final int MAX_DOUBTED_IDS = 16;

  /** Notes of release 0.2.0 that mean nothing now. */
  private static final List<String> OBSOLETE = List.of("fed-until", "unsafe-leaves");

  private final Map<String, String> values;
  private final Runnable onChange;

  Notes(Map<String, String> stored, Runnable onChange) {
    values = new ConcurrentHashMap<>(stored);
    OBSOLETE.forEach(values::remove);
    this.onChange = onChange;
  }

  /** Empty if there is no such note. */
  public String get(String name) {
    return values.getOrDefault(name, "");
  }

  /** An empty value removes the note. */
  public void set(String name, String value) {
    setAll(Map.of(name, value));
  }

  /** They are saved together. */
  public synchronized void setAll(Map<String, String> changes) {
    if (changes.entrySet().stream()
        .anyMatch(change -> !get(change.getKey()).equals(change.getValue()))) {
      values.putAll(changes);
      values.values().removeIf(String::isEmpty);
      onChange.run();
    }
  }

  synchronized Map<String, String> all() {
    return Map.copyOf(values);
  }

  /** Other servers may claim this replication id without holding its master's data. */
  public void doubt(String id) {
    set(
        DOUBTED,
        Stream.concat(Stream.of(id), doubtedIds())
            .distinct()
            .limit(MAX_DOUBTED_IDS)
            .collect(Collectors.joining(" ")));
  }

  public boolean doubts(Lineage lineage) {
    return doubtedIds().anyMatch(lineage::knows);
  }

  public void dropDoubts() {
    set(DOUBTED, "");
  }

  private Stream<String> doubtedIds() {
    return Arrays.stream(get(DOUBTED).split(" ", -1)).filter(id -> !id.isEmpty());
  }
}
