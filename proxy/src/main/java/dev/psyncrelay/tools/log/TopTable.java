package dev.psyncrelay.tools.log;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** How many commands and bytes of the stream each command name and each key prefix stands for. */
public final class TopTable {
  private static final int MAX_PREFIX_BYTES = 64;

  /** The name has one char for each byte. */
  public record Row(String name, long count, long bytes) {}

  private final Ranking commands = new Ranking();
  private final Ranking prefixes = new Ranking();
  private long count;
  private long bytes;

  /** A command with several keys counts for the first. */
  void add(String name, byte @Nullable [] key, long commandBytes) {
    count++;
    bytes += commandBytes;
    commands.add(name, commandBytes);
    if (key != null) {
      prefixes.add(prefixOf(key), commandBytes);
    }
  }

  /** Up to the last colon before the first digit, or else up to that digit, and then a star. */
  static String prefixOf(byte[] key) {
    int end = 0;
    int afterColon = 0;
    while (end < Math.min(key.length, MAX_PREFIX_BYTES) && (key[end] < '0' || key[end] > '9')) {
      afterColon = key[end++] == ':' ? end : afterColon;
    }
    int length = afterColon > 0 ? afterColon : end;
    String prefix = new String(key, 0, length, ISO_8859_1);
    return length < key.length ? prefix + "*" : prefix;
  }

  public Row total() {
    return new Row("", count, bytes);
  }

  /** Most bytes first. */
  public List<Row> commands() {
    return commands.rows();
  }

  /** Most bytes first. */
  public List<Row> prefixes() {
    return prefixes.rows();
  }

  /** False if there were so many names that small ones had to be forgotten. */
  public boolean isExact() {
    return commands.exact && prefixes.exact;
  }

  private static final class Ranking {
    private static final int MAX_NAMES = 20_000;

    private static final class Sum {
      long count;
      long bytes;
    }

    private final Map<String, Sum> sums = new HashMap<>();
    boolean exact = true;

    void add(String name, long bytes) {
      Sum sum = sums.computeIfAbsent(name, unused -> new Sum());
      sum.count++;
      sum.bytes += bytes;
      if (sums.size() == MAX_NAMES) {
        exact = false;
        rows().subList(MAX_NAMES / 4, MAX_NAMES).forEach(row -> sums.remove(row.name()));
      }
    }

    List<Row> rows() {
      return sums.entrySet().stream()
          .map(entry -> new Row(entry.getKey(), entry.getValue().count, entry.getValue().bytes))
          .sorted(Comparator.comparingLong(Row::bytes).reversed().thenComparing(Row::name))
          .toList();
    }
  }
}
