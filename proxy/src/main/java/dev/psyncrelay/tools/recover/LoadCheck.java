package dev.psyncrelay.tools.recover;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Response;
import io.lettuce.core.cluster.SlotHash;
import java.io.IOException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Finds out whether the target can load values, with no write. RESTORE with a deadline in the past
 * loads a value and then drops it. That is done for the largest value of each kind on each master,
 * which also tries the user's rights and the server's limit on an argument's size.
 */
final class LoadCheck {
  private static final String SUFFIX = ":psync-relay-probe";

  /** The first byte of a dump tells how the value is encoded. */
  private record Kind(Endpoint master, String type, int firstByte) {}

  private final Connection scratch;
  private final Target target;
  private final boolean inCluster;
  private final Map<Kind, Long> largestTried = new HashMap<>();
  private long totalBytes;

  LoadCheck(Connection scratch, Target target, boolean inCluster) {
    this.scratch = scratch;
    this.target = target;
    this.inCluster = inCluster;
  }

  /** Throws if the target refuses one of these keys, which the scratch connection can read. */
  void check(List<Key> keys) throws IOException {
    for (Key key : keys) {
      scratch.send("DUMP", key.name);
    }
    Map<Kind, Key> toTry = new LinkedHashMap<>();
    for (Key key : keys) {
      scratch
          .readInto(
              value -> {
                totalBytes += value.length();
                var kind = new Kind(target.ownerOf(key), key.type, value.bytes().read());
                if (value.length() > largestTried.getOrDefault(kind, 0L)) {
                  largestTried.put(kind, value.length());
                  toTry.put(kind, key);
                }
              })
          .orThrow();
    }
    for (var entry : toTry.entrySet()) {
      if (!tryToLoad(entry.getValue())) {
        largestTried.remove(entry.getKey());
      }
    }
  }

  /** The size of all values so far, as dumps. */
  long totalBytes() {
    return totalBytes;
  }

  /** False if the key has expired meanwhile. */
  private boolean tryToLoad(Key key) throws IOException {
    Response reply = restoreExpired(key, key);
    if (reply != null && reply.error().startsWith("BUSYKEY")) {
      // The server did not look at the value.
      reply = restoreExpired(key, new Key(key.database, unusedNameBeside(key), key.type, 0));
    }
    if (reply != null && reply.isError()) {
      throw new IOException(
          "%s cannot load %s, so nothing was written: %s%s"
              .formatted(target.ownerOf(key), key, reply.error(), adviceFor(reply.error())));
    }
    return reply != null;
  }

  private static String adviceFor(String error) {
    return error.contains("payload version") || error.contains("Bad data format")
        ? ". The scratch server must not be newer than the target, which needs the same modules"
        : "";
  }

  private @Nullable Response restoreExpired(Key key, Key as) throws IOException {
    try {
      return sendExpired(key, as).get(as);
    } catch (IOException e) {
      throw new IOException(
          "%s cannot load %s, so nothing was written: %s. A server hangs up on a value above its proto-max-bulk-len"
              .formatted(target.ownerOf(key), key, e.getMessage()),
          e);
    }
  }

  private Map<Key, Response> sendExpired(Key key, Key as) throws IOException {
    return target.run(
        List.of(as),
        (one, route) -> {
          scratch.send("DUMP", key.name);
          scratch
              .readInto(value -> route.to(as).send("RESTORE", as.name, 1, value, "ABSTTL"))
              .orThrow();
        });
  }

  private byte[] unusedNameBeside(Key key) {
    String name = new String(key.name, ISO_8859_1);
    byte[] longer = (name + SUFFIX).getBytes(ISO_8859_1);
    return inCluster && SlotHash.getSlot(longer) != SlotHash.getSlot(key.name)
        ? ("{" + name + "}" + SUFFIX).getBytes(ISO_8859_1)
        : longer;
  }
}
