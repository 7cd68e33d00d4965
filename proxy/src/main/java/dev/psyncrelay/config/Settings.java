package dev.psyncrelay.config;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The settings at one moment: immutable, checked, and cheap to read. Empty text means "none". */
public final class Settings {
  private static final long AUTO_MIN_REPLAY_BYTES = 16 * Scalars.MB;
  private static final String AUTO_FIRST_VERSION = "9.0.0";
  private static final int AUTO_IO_THREADS =
      Math.min(8, Math.max(1, Runtime.getRuntime().availableProcessors() / 2));

  /** A user's name and rules, and where they were written. */
  record UserLine(String origin, List<String> words, @Nullable Path aclFile) {}

  private final DirectiveValues values;
  private final List<UserLine> users;
  private final List<Path> aclFiles;

  Settings(DirectiveValues values, List<UserLine> users, List<Path> aclFiles) {
    this.values = values.copy();
    this.users = List.copyOf(users);
    this.aclFiles = List.copyOf(aclFiles);
  }

  /** Settings from lines as they would stand in a file. */
  public static Settings of(String... confLines) {
    var reader = new ConfigReader();
    reader.readLines("line ", List.of(confLines));
    return reader.settings().checked();
  }

  private Settings checked() {
    Consistency.check(this);
    return this;
  }

  DirectiveValues copyOfValues() {
    return values.copy();
  }

  <T> T get(Directive<T> directive) {
    return values.get(directive);
  }

  Settings with(DirectiveValues changed) {
    return new Settings(changed, users, aclFiles).checked();
  }

  <T> Settings with(Directive<T> directive, T value) {
    DirectiveValues changed = values.copy();
    changed.put(directive, value);
    return with(changed);
  }

  List<Path> aclFiles() {
    return aclFiles;
  }

  List<UserLine> usersFrom(Path aclFile) {
    return users.stream().filter(user -> aclFile.equals(user.aclFile())).toList();
  }

  Settings withUsersFrom(Path aclFile, List<UserLine> replacements) {
    List<UserLine> all = new ArrayList<>(users);
    all.removeAll(usersFrom(aclFile));
    all.addAll(replacements);
    return new Settings(values, all, aclFiles);
  }

  public @Nullable ArchivePlace archive() {
    String url = values.get(Directives.ARCHIVE);
    return url.isEmpty()
        ? null
        : new ArchivePlace(
            url, values.get(Directives.ARCHIVE_ENDPOINT), values.get(Directives.ARCHIVE_REGION));
  }

  public Duration archiveInterval() {
    return values.get(Directives.ARCHIVE_INTERVAL);
  }

  public Duration archiveSnapshotInterval() {
    return values.get(Directives.ARCHIVE_SNAPSHOT_INTERVAL);
  }

  public Duration archiveRetention() {
    return values.get(Directives.ARCHIVE_RETENTION);
  }

  public @Nullable Endpoint replicaOf() {
    return values.get(Directives.REPLICAOF).orElse(null);
  }

  /** The port to announce upstream: the one set, else the one that replicas would connect to. */
  public int announcePort() {
    int announced = values.get(Directives.ANNOUNCE_PORT);
    if (announced != 0) {
      return announced;
    }
    return values.get(Directives.TLS_REPLICATION) && tlsPort() != 0 ? tlsPort() : port();
  }

  /** For each {@code user} line, the name and then the rules. */
  public List<List<String>> users() {
    return users.stream().map(UserLine::words).toList();
  }

  /** Where the entry of {@link #users} at this index was written, for error messages. */
  public String userOrigin(int index) {
    return users.get(index).origin();
  }

  /** The number of event loops, at least 1. */
  public int ioThreads() {
    int threads = values.get(Directives.IO_THREADS);
    return threads == 0 ? AUTO_IO_THREADS : threads;
  }

  /** The longest that the stream may gather before the relay reads it. */
  public long streamMaxDelayNanos() {
    return values.get(Directives.STREAM_MAX_DELAY) * 1000L;
  }

  /** The most log that a full sync may replay after a snapshot of this size. */
  public long snapshotMaxReplayBytes(long snapshotBytes) {
    Long bytes = values.get(Directives.SNAPSHOT_MAX_REPLAY).orElse(null);
    return bytes != null ? bytes : Math.max(AUTO_MIN_REPLAY_BYTES, snapshotBytes / 10);
  }

  public @Nullable Throttling throttling() {
    return values.get(Directives.THROTTLING).orElse(null);
  }

  public @Nullable SentinelMonitor sentinelMonitor() {
    return values.get(Directives.SENTINEL_MONITOR).orElse(null);
  }

  public @Nullable ClusterFollow clusterFollow() {
    return values.get(Directives.CLUSTER_FOLLOW).orElse(null);
  }

  public String masterUser() {
    return values.get(Directives.MASTERUSER);
  }

  public String masterAuth() {
    return values.get(Directives.MASTERAUTH);
  }

  /** The name that the master has for a command, which is given in upper case. */
  public String upstreamCommand(String name) {
    return values.get(Directives.UPSTREAM_COMMAND).getOrDefault(name, name);
  }

  /** Whether a server's certificate must list the name that it is known by. */
  public boolean tlsVerifyName() {
    return values.get(Directives.TLS_VERIFY_NAME);
  }

  public String announceIp() {
    return values.get(Directives.ANNOUNCE_IP);
  }

  /** The version to announce upstream; for {@code auto}, the one to start with. */
  public String announceVersion() {
    return announcesVersionAutomatically()
        ? AUTO_FIRST_VERSION
        : values.get(Directives.ANNOUNCE_VERSION);
  }

  public boolean announcesVersionAutomatically() {
    return values.get(Directives.ANNOUNCE_VERSION).equals(Syntaxes.AUTO);
  }

  /** The plain RESP port; 0 when it is off. */
  public int port() {
    return values.get(Directives.PORT);
  }

  public int tlsPort() {
    return values.get(Directives.TLS_PORT);
  }

  /** Addresses to listen on: {@code *} is all IPv4, {@code ::*} all IPv6, a leading - optional. */
  public List<String> bind() {
    return values.get(Directives.BIND);
  }

  public boolean protectedMode() {
    return values.get(Directives.PROTECTED_MODE);
  }

  public String requirePass() {
    return values.get(Directives.REQUIREPASS);
  }

  public int maxClients() {
    return values.get(Directives.MAXCLIENTS);
  }

  public int httpPort() {
    return values.get(Directives.HTTP_PORT);
  }

  public LogLevel logLevel() {
    return values.get(Directives.LOGLEVEL);
  }

  public Path dir() {
    return values.get(Directives.DIR);
  }

  public AppendFsync appendFsync() {
    return values.get(Directives.APPENDFSYNC);
  }

  public long backlogBytes() {
    return values.get(Directives.BACKLOG_SIZE);
  }

  /** The cap on the store; 0 stands for 80% of the volume. */
  public long maxDiskBytes() {
    return values.get(Directives.MAX_DISK);
  }

  public int writeBufferBytes() {
    return Math.toIntExact(values.get(Directives.WRITE_BUFFER_SIZE));
  }

  public long segmentBytes() {
    return values.get(Directives.SEGMENT_SIZE);
  }

  public Duration replTimeout() {
    return values.get(Directives.REPL_TIMEOUT);
  }

  public boolean serveStaleData() {
    return values.get(Directives.SERVE_STALE_DATA);
  }

  public List<Endpoint> snapshotSources() {
    return values.get(Directives.SNAPSHOT_SOURCE);
  }

  public boolean snapshotSourceFallback() {
    return values.get(Directives.SNAPSHOT_SOURCE_FALLBACK);
  }

  /** Whether the master's other replicas may be asked for a snapshot. */
  public boolean discoversReplicas() {
    return discovers(Discovery.REPLICAS);
  }

  /** Whether the relay's own leaves may be asked for a snapshot. */
  public boolean discoversLeaves() {
    return discovers(Discovery.LEAVES);
  }

  private boolean discovers(Discovery place) {
    return values
        .get(Directives.SNAPSHOT_DISCOVER)
        .map(places -> places.contains(place))
        .orElse(place == Discovery.REPLICAS && snapshotSources().isEmpty());
  }

  /** Whether a leaf is kept from replaying commands that are only right when they are fresh. */
  public boolean replayCheck() {
    return values.get(Directives.REPLAY_CHECK);
  }

  /** The operator's own rules for running commands late, by their names in upper case. */
  public Map<String, ReplaySafety> replayCommands() {
    return values.get(Directives.REPLAY_COMMAND);
  }

  /** Whether new links ask a relay above for zstd. */
  public boolean upstreamCompression() {
    return values.get(Directives.UPSTREAM_COMPRESSION);
  }

  public List<Endpoint> siblings() {
    return values.get(Directives.SIBLING);
  }

  /** As written, with no fallback to {@link #masterUser}. */
  public String peerUser() {
    return values.get(Directives.PEER_USER);
  }

  /** As written, with no fallback to {@link #masterAuth}. */
  public String peerAuth() {
    return values.get(Directives.PEER_AUTH);
  }

  public boolean disklessSync() {
    return values.get(Directives.DISKLESS_SYNC);
  }

  public Duration disklessSyncDelay() {
    return values.get(Directives.DISKLESS_SYNC_DELAY);
  }

  public int disklessSyncMaxReplicas() {
    return values.get(Directives.DISKLESS_SYNC_MAX_REPLICAS);
  }

  /** Bytes a second over all full syncs; 0 for no limit. */
  public long fullSyncRateLimit() {
    return values.get(Directives.FULL_SYNC_RATE_LIMIT);
  }

  public int fullSyncMaxConcurrent() {
    return values.get(Directives.FULL_SYNC_MAX_CONCURRENT);
  }

  public BufferLimit replicaBufferLimit() {
    return values.get(Directives.BUFFER_LIMIT);
  }

  public ThrottleVia throttleVia() {
    return values.get(Directives.THROTTLE_VIA);
  }

  public ReadFrom readFrom() {
    return values.get(Directives.READ_FROM);
  }

  public int gatePort() {
    return values.get(Directives.GATE_PORT);
  }

  public AckPolicy ackPolicy() {
    return values.get(Directives.ACK_POLICY);
  }

  public String sentinelUser() {
    return values.get(Directives.SENTINEL_USER);
  }

  public String sentinelPass() {
    return values.get(Directives.SENTINEL_PASS);
  }

  public int wipeGuardPercent() {
    return values.get(Directives.WIPE_GUARD);
  }

  public TlsSettings tls() {
    return new TlsSettings(
        tlsPort(),
        values.get(Directives.TLS_REPLICATION),
        new TlsSettings.Identity(
            values.get(Directives.TLS_CERT_FILE).orElse(null),
            values.get(Directives.TLS_KEY_FILE).orElse(null),
            values.get(Directives.TLS_KEY_PASS)),
        new TlsSettings.Identity(
            values.get(Directives.TLS_CLIENT_CERT_FILE).orElse(null),
            values.get(Directives.TLS_CLIENT_KEY_FILE).orElse(null),
            values.get(Directives.TLS_CLIENT_KEY_PASS)),
        values.get(Directives.TLS_CA_CERT_FILE).orElse(null),
        values.get(Directives.TLS_CA_CERT_DIR).orElse(null),
        values.get(Directives.TLS_AUTH_CLIENTS),
        values.get(Directives.TLS_PROTOCOLS),
        values.get(Directives.TLS_CIPHERS),
        values.get(Directives.TLS_CIPHERSUITES));
  }

  /** Combinations that are allowed but probably not meant. */
  public List<String> warnings() {
    return Consistency.warnings(this);
  }

  /** Every setting as a line of a file, secrets masked. */
  public List<String> describe() {
    List<String> lines = new ArrayList<>();
    for (Directive<?> directive : Directives.all()) {
      lines.add(DirectiveValues.line(directive.name(), values.maskedWords(directive)));
    }
    for (UserLine user : users) {
      lines.add(
          DirectiveValues.line(
              Directives.USER, user.words().stream().map(Settings::maskRule).toList()));
    }
    return lines;
  }

  private static String maskRule(String rule) {
    return !rule.isEmpty() && "><#!".indexOf(rule.charAt(0)) >= 0
        ? rule.charAt(0) + DirectiveValues.MASK
        : rule;
  }
}
