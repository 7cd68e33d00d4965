package dev.psyncrelay.config;

import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** Looks directives up by name, and explains a name that is not one. */
final class DirectiveNames {
  private static final int MAX_NAME_LENGTH = 64;

  /** Redis directives whose job is done another way here. */
  private static final Map<String, String> ADVICE =
      Map.of(
          "logfile", "the relay logs to standard output",
          "daemonize", "the relay stays in the foreground",
          "maxmemory", "the relay holds no keys; max-disk caps its store",
          "save", "the relay fetches snapshots when it needs them",
          "appendonly", "the relay always keeps a log; see appendfsync",
          "replica-priority", "the relay always reports priority 0",
          "unixsocket", "the relay listens on TCP only",
          "repl-backlog-ttl", "the relay keeps its log by size; see repl-backlog-size");

  private static final Set<String> REDIS_ONLY =
      Set.copyOf(
          Words.split(
              """
              acl-pubsub-default acllog-max-len activedefrag activerehashing always-show-logo
              appenddirname appendfilename availability-zone bind-source-addr busy-reply-threshold
              client-query-buffer-limit databases dbfilename disable-thp dual-channel-replication-enabled
              dynamic-hz extended-redis-compatibility hz ignore-warnings io-threads-do-reads
              jemalloc-bg-thread loadmodule locale-collate log-format log-timestamp-format lua-time-limit
              no-appendfsync-on-rewrite notify-keyspace-events pidfile proc-title-template
              propagation-error-behavior proto-max-bulk-len rdbchecksum rdbcompression rename-command
              repl-disable-tcp-nodelay repl-diskless-load repl-ping-replica-period repl-rdb-channel
              replica-announced replica-full-sync-buffer-limit replica-lazy-flush replica-read-only
              sanitize-dump-payload sentinel set-proc-title socket-mark-id stop-writes-on-bgsave-error
              supervised tcp-backlog tcp-keepalive timeout tls-cluster tls-dh-params-file
              tls-prefer-server-ciphers tracking-table-max-keys
              """));

  private static final List<String> REDIS_ONLY_PREFIXES =
      Words.split(
          """
          active- aof- auto-aof- cluster- commandlog- crash- enable- hash-max- hll- latency- lazyfree-
          lfu- list- maxmemory- min-replicas- oom- rdb- replica-ignore- set-max- shutdown- slowlog-
          stream-node- syslog- tls-session- unixsocket zset-max-
          """);

  private DirectiveNames() {}

  static boolean isKnown(String name) {
    String lower = Scalars.lowerCase(name);
    return Directives.byName().containsKey(lower) || Directives.valuelessNames().contains(lower);
  }

  static Directive<?> find(String name) {
    Directive<?> directive = Directives.byName().get(Scalars.lowerCase(name));
    if (directive == null) {
      throw unknown(List.of(name, ""));
    }
    return directive;
  }

  /** The error for a line whose first word is no directive. */
  static ConfigException unknown(List<String> words) {
    // Whatever is glued to the name, as in masterauth=x, may be a secret.
    String written = words.get(0).split("[^A-Za-z0-9_-]", 2)[0];
    String name = Scalars.lowerCase(written);
    if (isKnown(name)) {
      String glue = Character.toString(words.get(0).codePointAt(written.length()));
      return new ConfigException("put a plain space after " + name + ", not " + Words.show(glue));
    }
    String modern = name.replace("slave", "replica");
    if (ADVICE.containsKey(modern)
        || REDIS_ONLY.contains(modern)
        || REDIS_ONLY_PREFIXES.stream().anyMatch(modern::startsWith)) {
      String advice = ADVICE.get(modern);
      return new ConfigException(
          Words.show(name)
              + " only makes sense to Redis"
              + (advice == null ? "" : " (" + advice + ")")
              + "; remove it");
    }
    if (name.isEmpty() || name.length() > MAX_NAME_LENGTH) {
      return new ConfigException("expected the name of a directive, or # before a comment");
    }
    String nearest = nearest(name);
    // A lone word that is like no directive may be a password that slipped onto its own line.
    if (words.size() == 1 && distance(name, nearest) > 2) {
      return new ConfigException("expected a directive and its value, found one unknown word");
    }
    return new ConfigException(
        "unknown directive " + Words.show(written) + "; the nearest is '" + nearest + "'");
  }

  private static String nearest(String name) {
    return Stream.concat(
            Directives.byName().keySet().stream(), Directives.valuelessNames().stream().sorted())
        .min(
            Comparator.comparing((String known) -> !(name.length() > 4 && known.contains(name)))
                .thenComparingInt(known -> distance(name, known)))
        .orElseThrow();
  }

  /** Levenshtein distance. */
  private static int distance(String a, String b) {
    int[] row = new int[b.length() + 1];
    Arrays.setAll(row, j -> j);
    for (int i = 0; i < a.length(); i++) {
      int diagonal = row[0]++;
      for (int j = 0; j < b.length(); j++) {
        int replaced = diagonal + (a.charAt(i) == b.charAt(j) ? 0 : 1);
        diagonal = row[j + 1];
        row[j + 1] = Math.min(replaced, Math.min(row[j], row[j + 1]) + 1);
      }
    }
    return row[b.length()];
  }
}
