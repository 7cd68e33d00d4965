package dev.psyncrelay.config;

import static dev.psyncrelay.config.Syntaxes.OPTIONAL_PATH;
import static dev.psyncrelay.config.Syntaxes.TEXT;
import static dev.psyncrelay.config.Syntaxes.YES_NO;
import static dev.psyncrelay.config.Syntaxes.choice;
import static dev.psyncrelay.config.Syntaxes.integer;
import static dev.psyncrelay.config.Syntaxes.seconds;
import static dev.psyncrelay.config.Syntaxes.size;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Every directive that holds a value, in the order that check-config prints them. */
final class Directives {
  /** Directives that add to the configuration instead of holding one value. */
  static final String INCLUDE = "include";

  static final String USER = "user";
  static final String ACL_FILE = "aclfile";

  private static final List<Directive<?>> ALL = new ArrayList<>();
  private static final Map<String, Directive<?>> BY_NAME = new LinkedHashMap<>();
  private static final Map<Directive<?>, Secret> SECRETS = new HashMap<>();

  /** A password, which is either written in place or read from a file. */
  record Secret(Directive<String> value, Directive<Optional<Path>> file) {}

  static final Directive<Optional<Endpoint>> REPLICAOF = fixed("replicaof", Syntaxes.UPSTREAM, "");
  static final Directive<String> MASTERUSER = live("masteruser", TEXT, "", "primaryuser");
  static final Directive<String> MASTERAUTH = secret(live("masterauth", TEXT, "", "primaryauth"));
  static final Directive<Map<String, String>> UPSTREAM_COMMAND =
      fixed("upstream-command", Syntaxes.UPSTREAM_COMMANDS, "");
  static final Directive<String> ANNOUNCE_IP =
      live("replica-announce-ip", Syntaxes.OPTIONAL_HOST, "");
  static final Directive<Integer> ANNOUNCE_PORT = live("replica-announce-port", Syntaxes.PORT, "0");
  static final Directive<String> ANNOUNCE_VERSION =
      live("replica-announce-version", Syntaxes.VERSION, Syntaxes.AUTO);
  static final Directive<Duration> REPL_TIMEOUT = live("repl-timeout", seconds(1), "60");
  static final Directive<Boolean> SERVE_STALE_DATA =
      live("replica-serve-stale-data", YES_NO, "yes");
  static final Directive<AckPolicy> ACK_POLICY = live("ack-policy", Syntaxes.ACK_POLICY, "stored");
  static final Directive<Integer> WIPE_GUARD = live("wipe-guard", integer(0, 100), "0");
  static final Directive<Optional<SentinelMonitor>> SENTINEL_MONITOR =
      fixed("sentinel-monitor", Syntaxes.MONITOR, "");
  static final Directive<String> SENTINEL_USER = fixed("sentinel-user", TEXT, "");
  static final Directive<String> SENTINEL_PASS = secret(fixed("sentinel-pass", TEXT, ""));
  static final Directive<Optional<ClusterFollow>> CLUSTER_FOLLOW =
      fixed("cluster-follow", Syntaxes.CLUSTER, "");

  static final Directive<Integer> PORT = fixed("port", Syntaxes.PORT, "6380");
  static final Directive<List<String>> BIND = fixed("bind", Syntaxes.BIND, "* -::*");
  static final Directive<Boolean> PROTECTED_MODE = live("protected-mode", YES_NO, "yes");
  static final Directive<String> REQUIREPASS = secret(live("requirepass", TEXT, ""));
  static final Directive<Integer> MAXCLIENTS =
      live("maxclients", integer(1, Integer.MAX_VALUE), "10000");
  static final Directive<Integer> HTTP_PORT = fixed("http-port", Syntaxes.PORT, "9380");
  static final Directive<Integer> IO_THREADS = fixed("io-threads", integer(0, 128), "0");
  static final Directive<Integer> STREAM_MAX_DELAY =
      live("stream-max-delay", integer(0, 1_000_000), "4000");
  static final Directive<LogLevel> LOGLEVEL = live("loglevel", choice(LogLevel.class), "notice");

  static final Directive<Path> DIR = fixed("dir", Syntaxes.PATH, "./data");
  static final Directive<AppendFsync> APPENDFSYNC =
      live("appendfsync", choice(AppendFsync.class), "everysec");
  static final Directive<Long> BACKLOG_SIZE = live("repl-backlog-size", size(1), "4gb");
  static final Directive<Long> MAX_DISK = live("max-disk", Syntaxes.DISK_CAP, "0");
  static final Directive<Long> SEGMENT_SIZE = live("segment-size", size(64 * Scalars.KB), "128mb");
  static final Directive<Long> WRITE_BUFFER_SIZE =
      fixed("write-buffer-size", size(Scalars.KB, 32 * Scalars.KB * Scalars.KB), "8mb");

  static final Directive<Optional<Long>> SNAPSHOT_MAX_REPLAY =
      live("snapshot-max-replay", Syntaxes.SIZE_OR_AUTO, "auto");
  static final Directive<List<Endpoint>> SNAPSHOT_SOURCE =
      live("snapshot-source", Syntaxes.ENDPOINTS, "");
  static final Directive<Boolean> SNAPSHOT_SOURCE_FALLBACK =
      live("snapshot-source-fallback", YES_NO, "yes");
  static final Directive<Optional<Set<Discovery>>> SNAPSHOT_DISCOVER =
      live("snapshot-discover", Syntaxes.DISCOVERY, "");
  static final Directive<Boolean> REPLAY_CHECK = live("replay-check", YES_NO, "yes");
  static final Directive<Map<String, ReplaySafety>> REPLAY_COMMAND =
      fixed("replay-command", Syntaxes.REPLAY_COMMANDS, "");
  static final Directive<Boolean> UPSTREAM_COMPRESSION = live("upstream-compression", YES_NO, "no");
  static final Directive<List<Endpoint>> SIBLING = live("sibling", Syntaxes.ENDPOINTS, "");
  static final Directive<String> PEER_USER = live("peer-user", TEXT, "");
  static final Directive<String> PEER_AUTH = secret(live("peer-auth", TEXT, ""));
  static final Directive<String> ARCHIVE = fixed("archive", Syntaxes.ARCHIVE_URL, "");
  static final Directive<String> ARCHIVE_ENDPOINT =
      fixed("archive-endpoint", Syntaxes.ARCHIVE_ENDPOINT, "");
  static final Directive<String> ARCHIVE_REGION =
      fixed("archive-region", Syntaxes.ARCHIVE_REGION, "");
  static final Directive<Duration> ARCHIVE_INTERVAL =
      live("archive-interval", Syntaxes.ARCHIVE_INTERVAL, "10");
  static final Directive<Duration> ARCHIVE_SNAPSHOT_INTERVAL =
      live("archive-snapshot-interval", Syntaxes.PERIOD, "24h");
  static final Directive<Duration> ARCHIVE_RETENTION =
      live("archive-retention", Syntaxes.PERIOD, "7d");

  static final Directive<Boolean> DISKLESS_SYNC = live("repl-diskless-sync", YES_NO, "yes");
  static final Directive<Duration> DISKLESS_SYNC_DELAY =
      live("repl-diskless-sync-delay", seconds(0), "5");
  static final Directive<Integer> DISKLESS_SYNC_MAX_REPLICAS =
      live("repl-diskless-sync-max-replicas", integer(0, Integer.MAX_VALUE), "0");
  static final Directive<Long> FULL_SYNC_RATE_LIMIT = live("full-sync-rate-limit", size(0), "0");
  static final Directive<Integer> FULL_SYNC_MAX_CONCURRENT =
      live("full-sync-max-concurrent", integer(0, Integer.MAX_VALUE), "0");
  static final Directive<BufferLimit> BUFFER_LIMIT =
      live("client-output-buffer-limit", Syntaxes.BUFFER_LIMIT, "replica 0 0 0");
  static final Directive<Optional<Throttling>> THROTTLING =
      live("replica-output-buffer-throttling", Syntaxes.THROTTLING, "off");
  static final Directive<ThrottleVia> THROTTLE_VIA =
      live("throttle-via", choice(ThrottleVia.class), "pause");
  static final Directive<ReadFrom> READ_FROM =
      live("read-from", choice(ReadFrom.class), "replicas");
  static final Directive<Integer> GATE_PORT = live("gate-port", Syntaxes.PORT, "0");

  static final Directive<Integer> TLS_PORT = fixed("tls-port", Syntaxes.PORT, "0");
  static final Directive<Boolean> TLS_REPLICATION = fixed("tls-replication", YES_NO, "no");
  static final Directive<Boolean> TLS_VERIFY_NAME = fixed("tls-verify-name", YES_NO, "yes");
  static final Directive<Optional<Path>> TLS_CERT_FILE = path("tls-cert-file");
  static final Directive<Optional<Path>> TLS_KEY_FILE = path("tls-key-file");
  static final Directive<String> TLS_KEY_PASS = secret(fixed("tls-key-file-pass", TEXT, ""));
  static final Directive<Optional<Path>> TLS_CLIENT_CERT_FILE = path("tls-client-cert-file");
  static final Directive<Optional<Path>> TLS_CLIENT_KEY_FILE = path("tls-client-key-file");
  static final Directive<String> TLS_CLIENT_KEY_PASS =
      secret(fixed("tls-client-key-file-pass", TEXT, ""));
  static final Directive<Optional<Path>> TLS_CA_CERT_FILE = path("tls-ca-cert-file");
  static final Directive<Optional<Path>> TLS_CA_CERT_DIR = path("tls-ca-cert-dir");
  static final Directive<TlsSettings.AuthClients> TLS_AUTH_CLIENTS =
      fixed("tls-auth-clients", choice(TlsSettings.AuthClients.class), "yes");
  static final Directive<List<String>> TLS_PROTOCOLS =
      fixed("tls-protocols", Syntaxes.PROTOCOLS, "");
  static final Directive<List<String>> TLS_CIPHERS = fixed("tls-ciphers", Syntaxes.CIPHERS, "");
  static final Directive<List<String>> TLS_CIPHERSUITES =
      fixed("tls-ciphersuites", Syntaxes.CIPHERS, "");

  /** Each line of these adds to the list, and an empty one clears it. */
  static final List<Directive<List<Endpoint>>> REPEATABLE = List.of(SNAPSHOT_SOURCE, SIBLING);

  private Directives() {}

  static List<Directive<?>> all() {
    return Collections.unmodifiableList(ALL);
  }

  /** Every name and alias, in lower case. */
  static Map<String, Directive<?>> byName() {
    return Collections.unmodifiableMap(BY_NAME);
  }

  static Set<String> valuelessNames() {
    return Set.of(INCLUDE, USER, ACL_FILE);
  }

  /** The passwords whose files are read again. A TLS passphrase is read only at the start. */
  static List<Secret> logins() {
    return Stream.of(MASTERAUTH, REQUIREPASS, PEER_AUTH, SENTINEL_PASS).map(SECRETS::get).toList();
  }

  /** The secret that this directive is the value or the file of. */
  static @Nullable Secret secretOf(Directive<?> directive) {
    return SECRETS.get(directive);
  }

  private static <T> Directive<T> live(
      String name, Syntax<T> syntax, String initial, String... aliases) {
    return add(name, syntax, initial, true, List.of(aliases));
  }

  private static <T> Directive<T> fixed(String name, Syntax<T> syntax, String initial) {
    return add(name, syntax, initial, false, List.of());
  }

  private static Directive<Optional<Path>> path(String name) {
    return fixed(name, OPTIONAL_PATH, "");
  }

  private static Directive<String> secret(Directive<String> value) {
    var secret = new Secret(value, path(value.name() + "-file"));
    SECRETS.put(secret.value(), secret);
    SECRETS.put(secret.file(), secret);
    return value;
  }

  private static <T> Directive<T> add(
      String name, Syntax<T> syntax, String initial, boolean live, List<String> otherNames) {
    List<String> aliases = new ArrayList<>(otherNames);
    if (name.startsWith("replica")) {
      aliases.add(name.replace("replica", "slave"));
    }
    var directive =
        new Directive<>(
            ALL.size(), name, List.copyOf(aliases), syntax, syntax.parse(List.of(initial)), live);
    ALL.add(directive);
    BY_NAME.put(name, directive);
    aliases.forEach(alias -> BY_NAME.put(alias, directive));
    return directive;
  }
}
