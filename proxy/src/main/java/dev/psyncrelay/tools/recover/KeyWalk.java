package dev.psyncrelay.tools.recover;

import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.tools.ProgressListener;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.KeyPattern;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.LongSupplier;

/** Goes through the scratch server's matching keys in batches, and deletes those that are over. */
final class KeyWalk {
  private static final int BATCH_KEYS = 100;

  /** Takes keys of one database, which the scratch connection has selected. */
  interface Visitor {
    void visit(List<Key> keys) throws IOException;
  }

  private final Connection scratch;
  private final KeyPattern pattern;
  private final LongSupplier cutOffMillis;
  private final SortedMap<Integer, Long> keysByDatabase = new TreeMap<>();

  /**
   * @param cutOffMillis a key whose deadline is not after this time counts as expired
   */
  KeyWalk(Connection scratch, KeyPattern pattern, OptionalInt database, LongSupplier cutOffMillis)
      throws IOException {
    this.scratch = scratch;
    this.pattern = pattern;
    this.cutOffMillis = cutOffMillis;
    InfoFields keyspace = scratch.info("keyspace");
    List<InfoFields> counts = keyspace.numbered("db");
    List<String> names = List.copyOf(keyspace.fields().keySet());
    for (int i = 0; i < counts.size(); i++) {
      int index = Integer.parseInt(names.get(i).substring("db".length()));
      if (database.orElse(index) == index) {
        keysByDatabase.put(index, counts.get(i).number("keys").orElse(0));
      }
    }
  }

  /** The progress is an estimate of how many of all keys have been looked at. */
  void run(ProgressListener progress, Visitor visitor) throws IOException {
    long total = keysByDatabase.values().stream().mapToLong(Long::longValue).sum();
    long done = 0;
    for (int database : keysByDatabase.keySet()) {
      scratch.call("SELECT", database);
      String cursor = "0";
      do {
        List<Response> page =
            scratch.call("SCAN", cursor, "MATCH", pattern.bytes(), "COUNT", BATCH_KEYS).list();
        cursor = page.get(0).text();
        List<Key> keys = withoutExpired(describe(database, page.get(1).list()));
        if (!keys.isEmpty()) {
          visitor.visit(keys);
        }
        done += BATCH_KEYS;
        progress.show(done, total);
      } while (!cursor.equals("0"));
    }
  }

  private List<Key> describe(int database, List<Response> names) throws IOException {
    for (Response name : names) {
      scratch.send("TYPE", name.bytes());
      scratch.send("PEXPIRETIME", name.bytes());
      scratch.send("PTTL", name.bytes());
    }
    List<Key> keys = new ArrayList<>();
    for (Response name : names) {
      String type = scratch.read().text();
      Response exact = scratch.read();
      long leftMillis = scratch.read().number();
      // Redis 6.2 tells only the time that is left.
      long deadline = exact.isError() ? System.currentTimeMillis() + leftMillis : exact.number();
      if (leftMillis >= -1) {
        keys.add(new Key(database, name.bytes(), type, leftMillis == -1 ? 0 : deadline));
      }
    }
    return keys;
  }

  /**
   * Restoring a value that has expired would delete the key that it is meant to replace. A hash may
   * be listed for a while after all of its fields have expired.
   */
  private List<Key> withoutExpired(List<Key> keys) throws IOException {
    List<Key> hashes = keys.stream().filter(key -> key.type.equals("hash")).toList();
    for (Key hash : hashes) {
      scratch.send("HSCAN", hash.name, 0, "COUNT", 1);
    }
    List<Key> expired = new ArrayList<>();
    List<Key> doubtful = new ArrayList<>();
    for (Key hash : hashes) {
      if (!showsAField(scratch.read())) {
        doubtful.add(hash);
      }
    }
    for (Key key : keys) {
      if ((key.deadlineMillis != 0 && key.deadlineMillis <= cutOffMillis.getAsLong())
          || (doubtful.contains(key) && !hasAField(key))) {
        scratch.call("UNLINK", key.name);
        expired.add(key);
      }
    }
    return keys.stream().filter(key -> !expired.contains(key)).toList();
  }

  private boolean hasAField(Key hash) throws IOException {
    String cursor = "0";
    do {
      scratch.send("HSCAN", hash.name, cursor, "COUNT", BATCH_KEYS);
      Response page = scratch.read();
      if (showsAField(page)) {
        return true;
      }
      cursor = page.list().get(0).text();
    } while (!cursor.equals("0"));
    return false;
  }

  private static boolean showsAField(Response page) throws IOException {
    return page.error().equals(Connection.TOO_LARGE) || !page.list().get(1).list().isEmpty();
  }
}
