package dev.psyncrelay.replication.serve;

import dev.psyncrelay.protocol.CommandKeys;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.CommandTable;
import dev.psyncrelay.rdb.KeyHasher;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogCursor;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The keys that a stretch of the stream may have written. Databases are not told apart, since a
 * stretch need not begin with a SELECT.
 *
 * @param any it may have written keys that it does not name, or it is too long to tell
 * @param shifts by each key's {@link #hash}, the most places that an element of a list under that
 *     key can have moved towards the tail
 */
public record WrittenKeys(boolean any, Map<Long, Long> shifts) {
  public static final WrittenKeys NONE = new WrittenKeys(false, Map.of());
  public static final WrittenKeys ANY = new WrittenKeys(true, Map.of());

  private static final long MAX_BYTES = 32L << 20;
  private static final int MAX_KEYS = 30_000;

  /** The log does not reach the end of the stretch yet. */
  public static final class TooEarlyException extends IOException {
    private static final long serialVersionUID = 1;

    TooEarlyException(long offset) {
      super("the log has not reached offset " + offset);
    }
  }

  public static long hash(byte[] key) {
    var hasher = new KeyHasher();
    hasher.update(key, 0, Math.min(key.length, CommandKeys.MAX_KEY_BYTES));
    return hasher.hash();
  }

  public boolean includes(byte[] key) {
    return any || (!shifts.isEmpty() && shifts.containsKey(hash(key)));
  }

  /** Blocks on the disk. Both offsets must end a command. */
  static WrittenKeys between(@Nullable History history, String id, long after, long through)
      throws IOException {
    if (history == null || !history.lineage().id().equals(id)) {
      throw new IOException("the relay does not serve this replication id");
    }
    if (history.log().lastOffset() < through) {
      throw new TooEarlyException(through);
    }
    if (through - after > MAX_BYTES) {
      return ANY;
    }
    try (LogCursor cursor = history.log().openCursor(after + 1)) {
      if (cursor == null) {
        return ANY;
      }
      WrittenKeys found =
          read(
              new CommandReader(
                  cursor.asStream(), after, through, OutputStream.nullOutputStream()));
      // A failover meanwhile may have put other commands at these offsets.
      return history.lineage().id().equals(id) ? found : ANY;
    }
  }

  static WrittenKeys read(CommandReader stream) throws IOException {
    Map<Long, Long> shifts = new HashMap<>();
    List<Long> named = new ArrayList<>();
    for (String name = stream.nextCommand(); name != null; name = stream.nextCommand()) {
      if (writesUnnamedKeys(name)) {
        return ANY;
      }
      named.clear();
      CommandKeys.forEach(
          name,
          stream,
          key -> {
            if (named.size() <= MAX_KEYS) {
              named.add(hash(key));
            }
          });
      long shift = shiftOf(name, stream);
      named.forEach(key -> shifts.merge(key, shift, Long::sum));
      if (named.size() > MAX_KEYS || shifts.size() > MAX_KEYS) {
        return ANY;
      }
    }
    return new WrittenKeys(false, shifts);
  }

  private static boolean writesUnnamedKeys(String name) {
    return switch (CommandTable.keysOf(name)) {
      case NONE, SWAP_DB, FLUSH_DB, FLUSH_ALL -> true;
      default -> !CommandKeys.areKnown(name);
    };
  }

  private static long shiftOf(String name, CommandReader afterKeys) throws IOException {
    return switch (name) {
      case "LINSERT", "LMOVE", "RPOPLPUSH" -> 1;
      case "LMOVEM" -> Integer.MAX_VALUE;
      case "LPUSH", "LPUSHX" -> {
        long elements = 0;
        for (; afterKeys.hasArgument(); elements++) {
          afterKeys.skipArgument();
        }
        yield elements;
      }
      default -> 0;
    };
  }
}
