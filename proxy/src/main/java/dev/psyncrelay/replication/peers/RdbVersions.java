package dev.psyncrelay.replication.peers;

import dev.psyncrelay.protocol.InfoFields;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Which RDB version a server writes, and which it loads. */
public final class RdbVersions {
  public static final int UNKNOWN = 0;

  /** Valkey 9 left Redis's numbering, and loads Redis's files only up to this version. */
  private static final int LAST_SHARED = 11;

  private static final int VALKEY_9 = 80;

  /** By major * 100 + minor, the first Redis release that writes each version. */
  private static final NavigableMap<Integer, Integer> REDIS =
      new TreeMap<>(
          Map.of(
              302, 7, 400, 8, 500, 9, 700, 10, 702, 11, 704, 12, 806, 13, 808, 14, 809, UNKNOWN));

  private static final NavigableMap<Integer, Integer> VALKEY =
      new TreeMap<>(Map.of(702, LAST_SHARED, 900, VALKEY_9, 902, UNKNOWN));
  private static final Pattern RELEASE = Pattern.compile("([0-9]{1,3})\\.([0-9]{1,2})(\\..*)?");

  private RdbVersions() {}

  static int writtenBy(ServerFacts server) {
    var entry = (isValkey(server) ? VALKEY : REDIS).floorEntry(release(server));
    return entry == null ? UNKNOWN : entry.getValue();
  }

  /** Whether a server that writes {@code own} loads a file of the {@code other} version. */
  public static boolean loads(int own, int other) {
    return other <= own && (own < VALKEY_9 || other >= VALKEY_9 || other <= LAST_SHARED);
  }

  /** For the release that a Valkey leaf has announced, which may be empty. */
  public static boolean isTooNewFor(String valkeyRelease, int version) {
    int own = writtenBy(new ServerFacts(new InfoFields(Map.of("valkey_version", valkeyRelease))));
    return own == VALKEY_9 && version > own;
  }

  /** For releases that are newer than this table: the same product, and no later. */
  static boolean isNoNewer(ServerFacts server, ServerFacts than) {
    return isValkey(server) == isValkey(than)
        && release(server) > 0
        && release(server) <= release(than);
  }

  /** Major * 100 + minor; 0 for a relay, or if it does not tell. */
  public static int release(ServerFacts server) {
    Matcher parts =
        RELEASE.matcher(server.info().text(isValkey(server) ? "valkey_version" : "redis_version"));
    return parts.matches() && server.kind() == ServerKind.DATABASE
        ? Integer.parseInt(parts.group(1)) * 100 + Integer.parseInt(parts.group(2))
        : 0;
  }

  private static boolean isValkey(ServerFacts server) {
    return server.info().has("valkey_version");
  }
}
