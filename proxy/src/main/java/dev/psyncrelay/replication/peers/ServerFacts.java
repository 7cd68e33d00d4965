package dev.psyncrelay.replication.peers;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.protocol.InfoFields;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a server says of itself in INFO. All text in it is peer text. */
public record ServerFacts(InfoFields info) {
  /** A server that refuses INFO. */
  public static final ServerFacts NONE = new ServerFacts(InfoFields.NONE);

  /** Stands before the name of each module in place of INFO's repeated {@code module:} field. */
  public static final String MODULE_PREFIX = "module ";

  static final String IGNORES_MAXMEMORY = "replica-ignore-maxmemory";

  private static final String SETTING_PREFIX = "setting ";

  private static final Pattern KEYS = Pattern.compile("db[0-9]+:keys=([0-9]{1,15})");
  private static final int CHAIN_ID_CHARS = 12;
  private static final int MAX_CHAIN_IDS = 32;

  public @Nullable Position position() {
    return Position.of(info);
  }

  public ServerKind kind() {
    return info.has("relay_version") ? ServerKind.RELAY : ServerKind.DATABASE;
  }

  /** These facts with the answer to a CONFIG GET added. */
  CompletableFuture<ServerFacts> withSetting(PeerLink link, String name) {
    return link.config(name)
        .thenApply(
            value -> {
              var fields = new LinkedHashMap<>(info.fields());
              fields.put(SETTING_PREFIX + name, value);
              return new ServerFacts(new InfoFields(fields));
            });
  }

  /** Empty if it was not asked, or does not tell. */
  String setting(String name) {
    return info.text(SETTING_PREFIX + name);
  }

  boolean hasEvicted() {
    return count("evicted_keys") > 0;
  }

  boolean isSaving() {
    return count("rdb_bgsave_in_progress") + count("aof_rewrite_in_progress") > 0;
  }

  /** A relay in a full sync. Its fetch has a deadline of its own. */
  boolean isGettingFirstSnapshot() {
    return kind() == ServerKind.RELAY && count("master_sync_in_progress") > 0;
  }

  /** A relay whose latest writes may be older than their arrival says. */
  public boolean isCatchingUp() {
    return count("relay_upstream_catching_up") > 0;
  }

  /** Whether its INFO has the keyspace, which a relay or a proxy's one section lacks. */
  public boolean countsKeys() {
    return kind() == ServerKind.DATABASE && info.has("run_id");
  }

  Map<String, Long> keysByDatabase() {
    var keys = new HashMap<String, Long>();
    info.fields()
        .forEach(
            (name, value) -> {
              Matcher count = KEYS.matcher(name + ":" + value);
              if (count.lookingAt()) {
                keys.put(name, Long.parseLong(count.group(1)));
              }
            });
    return keys;
  }

  /** A relay that lets a caught-up replica go, or refuses it, while its own link is down. */
  public boolean passesOnOutages() {
    return info.has("relay_upstream_chain");
  }

  public boolean isLinkUp() {
    return info.text("master_link_status").equals("up");
  }

  /** Whether its stream comes from its master, and not from a sibling. */
  public boolean followsItsMaster() {
    return isLinkUp() && info.text("relay_upstream_via").isEmpty();
  }

  /** The start of the run ids of this server and those above it, as far as they are known. */
  public List<String> chain() {
    return Stream.concat(
            Stream.of(info.text("run_id")),
            Arrays.stream(info.text("relay_upstream_chain").split(" ", -1)))
        .map(ServerFacts::chainId)
        .filter(id -> id.matches("[0-9a-z]+"))
        .limit(MAX_CHAIN_IDS)
        .toList();
  }

  public boolean hasRunId(String runId) {
    return info.text("run_id").equals(runId);
  }

  /** Whether it is the server with this run id, or gets its stream from there. */
  public boolean isAtOrBelow(String runId) {
    return chain().contains(chainId(runId));
  }

  /** A count that is 0 where the server does not have it. */
  public long count(String field) {
    return info.number(field).orElse(0);
  }

  /** The keys in all databases. */
  public long keys() {
    return keysByDatabase().values().stream().mapToLong(Long::longValue).sum();
  }

  public List<String> modules() {
    return info.fields().keySet().stream()
        .filter(name -> name.startsWith(MODULE_PREFIX))
        .map(name -> name.substring(MODULE_PREFIX.length()))
        .toList();
  }

  /** Its replicas that are online and have announced a port. */
  public List<Endpoint> replicas() {
    var online = new ArrayList<Endpoint>();
    for (InfoFields replica : info.numbered("slave")) {
      long port = replica.number("port").orElse(0);
      String host = replica.text("ip");
      if (replica.text("state").equals("online")
          && port > 0
          && port <= 65_535
          && host.matches("[\\w.:%-]{1,255}")) {
        online.add(new Endpoint(host, (int) port));
      }
    }
    return online;
  }

  private static String chainId(String runId) {
    return runId.substring(0, Math.min(runId.length(), CHAIN_ID_CHARS));
  }
}
