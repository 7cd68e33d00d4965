package dev.psyncrelay.net.dial;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.net.compression.Frames;
import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.replication.peers.AccessRefusedException;
import dev.psyncrelay.replication.peers.NotContinuedException;
import dev.psyncrelay.replication.peers.NotNowException;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.runtime.SafeText;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** What a replica says to a server before the payload. Blocks; one thread at a time. */
final class Handshake {
  private static final Duration REPLY_TIMEOUT = Duration.ofSeconds(5);

  /** A server sends a newline every second while it makes an RDB, so this means that it hangs. */
  private static final Duration DISCOVERED_PEER_TIMEOUT = Duration.ofSeconds(10);

  private static final int MAX_INFO_BYTES = 16 * 1024 * 1024;
  private static final int MAX_INFO_FIELDS = 2048;
  private static final int MAX_INFO_LINE_CHARS = 512;

  /** The replicas from the hundredth on and a relay's leaves, of which there may be thousands. */
  private static final Pattern UNUSED_FIELD =
      Pattern.compile("(slave[0-9]{3}|relay_[a-z_]*leaf[0-9]|errorstat_).*");

  private static final Pattern MODULE = Pattern.compile("module:name=([^,:]*).*");
  private static final Pattern FULLRESYNC =
      Pattern.compile("\\+FULLRESYNC ([0-9A-Za-z]{40}) ([0-9]{1,18})");
  private static final Pattern CONTINUE = Pattern.compile("\\+CONTINUE(?: ([0-9A-Za-z]{40}))? ?");

  /** CLUSTER SETSLOT on Valkey waits for an ACK from every replica that is newer than this. */
  private static final String RELEASE_NOT_AWAITED = "7.2.0";

  private final BlockingChannel link;
  private final Peer peer;
  private final Settings settings;
  private final boolean asksForZstd;

  /** The release that a Valkey master is told. It picks its RDB format by it. */
  private final Supplier<String> release;

  /** Shared by all links. Redis tells PSYNC from SYNC by name, and runs a renamed one as SYNC. */
  private final Set<Endpoint> runPsyncAsSync;

  private String announcedVersion = "";

  /** Only Valkey takes a version. */
  private boolean takesVersion;

  /** Null until an INFO on this link has told. */
  private @Nullable Boolean inCluster;

  private boolean snapshotOnly;

  private volatile boolean namesReleaseInAcks;

  Handshake(
      BlockingChannel link,
      Peer peer,
      Settings settings,
      boolean asksForZstd,
      Supplier<String> release,
      Set<Endpoint> runPsyncAsSync) {
    this.runPsyncAsSync = runPsyncAsSync;
    this.release = release;
    this.asksForZstd = asksForZstd;
    this.link = link;
    this.peer = peer;
    this.settings = settings;
  }

  void greet() throws IOException {
    String pong = call("PING");
    if (!(pong.startsWith("+") || isDenial(pong) || pong.startsWith("-ERR operation not perm"))) {
      throw refusal("PING", pong);
    }
    signIn(pong.startsWith("+"));
    // Sent together, since each round trip lengthens a reconnect over a long line.
    List<String[]> options = options();
    options.forEach(link::send);
    for (int i = 0; i < options.size(); i++) {
      String reply = link.readLine(replyTimeout());
      if (i == 0 && isDenial(reply)) {
        throw refusal("REPLCONF", reply);
      }
      takesVersion = options.get(i)[1].equals("version") && reply.startsWith("+");
    }
  }

  private List<String[]> options() {
    var options = new ArrayList<String[]>();
    // The same address on every link, as Sentinel discovers replicas by it.
    options.add(replconf("listening-port", List.of(Integer.toString(settings.announcePort()))));
    if (!settings.announceIp().isEmpty()) {
      options.add(replconf("ip-address", List.of(settings.announceIp())));
    }
    var capabilities = new ArrayList<>(List.of("eof", "psync2"));
    capabilities.addAll(peer.capabilities());
    if (asksForZstd) {
      capabilities.add(RelayCapabilities.ZSTD);
    }
    options.add(replconf("capa", capabilities));
    announcedVersion = release.get();
    if (!announcedVersion.isEmpty()) {
      options.add(replconf("version", List.of(announcedVersion)));
    }
    return options;
  }

  private String[] replconf(String option, List<String> values) {
    var words = new ArrayList<>(List.of(nameOf("REPLCONF")));
    values.forEach(value -> words.addAll(List.of(option, value)));
    return words.toArray(String[]::new);
  }

  private void signIn(boolean isOpen) throws IOException {
    // Sources often have no password where the master has one.
    boolean mayGoWithout = isOpen && !peer.isUpstream();
    String refusal = "";
    for (Login login : Login.forPeer(peer, settings)) {
      if (mayGoWithout && login.user().isEmpty()) {
        continue;
      }
      refusal = call(login.command());
      if (refusal.startsWith("+")) {
        return;
      }
    }
    if (refusal.isEmpty() || mayGoWithout) {
      return;
    }
    if (refusal.startsWith("-ERR max number of clients")) {
      throw new IOException("it has reached its maxclients");
    }
    // The reply is not quoted, since an error may repeat the command's arguments.
    throw new AccessRefusedException(
        isOpen && settings.masterUser().isEmpty() && !refusal.startsWith("-WRONGPASS")
            ? "it has no password, but the relay gave one; remove masterauth"
            : "it refused the password (WRONGPASS); check " + loginDirectives());
  }

  private String loginDirectives() {
    return peer.isUpstream() ? "masterauth and masteruser" : "peer-auth and peer-user";
  }

  /** The fields of one INFO section; none if the server does not tell. */
  InfoFields info(String section) throws IOException {
    String header = call(nameOf("INFO"), section);
    if (!header.matches("\\$[0-9]{1,9}")) {
      return InfoFields.NONE;
    }
    int left = Integer.parseInt(header.substring(1)) + 2;
    if (left > MAX_INFO_BYTES) {
      throw new IOException("its INFO reply is over " + MAX_INFO_BYTES + " bytes");
    }
    var kept = new ArrayList<String>();
    var line = new StringBuilder();
    byte[] chunk = new byte[8192];
    while (left > 0) {
      int length = link.read(chunk, 0, Math.min(left, chunk.length), replyTimeout());
      left -= length;
      for (int i = 0; i < length; i++) {
        if (chunk[i] == '\n') {
          keepIfUsed(line.toString().stripTrailing(), kept);
          line.setLength(0);
        } else if (line.length() < MAX_INFO_LINE_CHARS) {
          line.append((char) (chunk[i] & 0xff));
        }
      }
    }
    InfoFields fields = InfoFields.parse(String.join("\n", kept));
    if (fields.has("cluster_enabled")) {
      inCluster = fields.text("cluster_enabled").equals("1");
    }
    return fields;
  }

  private static void keepIfUsed(String line, List<String> kept) {
    if (kept.size() < MAX_INFO_FIELDS && !UNUSED_FIELD.matcher(line).matches()) {
      Matcher module = MODULE.matcher(line);
      kept.add(module.matches() ? ServerFacts.MODULE_PREFIX + module.group(1) + ":1" : line);
    }
  }

  /** Empty if the server has no such setting or does not tell. */
  String config(String name) throws IOException {
    if (!call(nameOf("CONFIG"), "GET", name).equals("*2")) {
      return "";
    }
    // The name's length, the name and the value's length come first.
    for (int line = 0; line < 3; line++) {
      link.readLine(replyTimeout());
    }
    return link.readLine(replyTimeout());
  }

  void announce(List<String> capabilities) throws IOException {
    if (!capabilities.isEmpty()) {
      call(replconf("capa", capabilities));
    }
    // The greeting came before the master's INFO, which the version may depend on.
    String now = release.get();
    if (!now.isEmpty()
        && !now.equals(announcedVersion)
        && call(replconf("version", List.of(now))).startsWith("+")) {
      announcedVersion = now;
    }
  }

  boolean askForSnapshotOnly() throws IOException {
    snapshotOnly = call(nameOf("REPLCONF"), "rdb-only", "1").startsWith("+");
    return snapshotOnly;
  }

  PsyncReply psync(String id, long nextOffset, Runnable onKeepAlive) throws IOException {
    findOutIfAwaited();
    return request(id, nextOffset, onKeepAlive);
  }

  private void findOutIfAwaited() throws IOException {
    if (takesVersion && !snapshotOnly && peer.isMaster()) {
      if (inCluster == null) {
        info("cluster");
      }
      namesReleaseInAcks = Boolean.TRUE.equals(inCluster);
    }
  }

  private PsyncReply request(String id, long nextOffset, Runnable onKeepAlive) throws IOException {
    if (runPsyncAsSync.contains(peer.endpoint())) {
      return new PsyncReply.Unsupported();
    }
    PsyncReply reply = parseReply(sendPsync(id, nextOffset, onKeepAlive));
    if (namesReleaseInAcks && reply instanceof PsyncReply.Continue) {
      // The master counts the link from now on, and the first real ACK may take a while.
      acknowledge(0);
    }
    return reply;
  }

  /** Empty if the server cannot send it, now or later. */
  Optional<Payload> restOfSnapshot(PsyncReply.FullResync start, SnapshotPart held)
      throws IOException {
    // Redis and older relays refuse the option, and so are never sent a PSYNC that could fork.
    if (!call(nameOf("REPLCONF"), SnapshotPart.OPTION, held.text()).startsWith("+")) {
      return Optional.empty();
    }
    String line = sendPsync(start.id(), start.offset() + 1, () -> {});
    return !line.equals(SnapshotPart.GONE)
            && parseReply(line) instanceof PsyncReply.FullResync full
            && full.offset() == start.offset()
        ? Optional.of(awaitPayload())
        : Optional.empty();
  }

  private String sendPsync(String id, long nextOffset, Runnable onKeepAlive) throws IOException {
    link.sendLastRequest(nameOf("PSYNC"), id, Long.toString(nextOffset));
    String line = link.readLine(silenceTimeout());
    if (asksForZstd && line.equals(Frames.ANNOUNCEMENT)) {
      link.expectFrames();
      line = link.readLine(silenceTimeout());
    }
    while (line.isEmpty()) {
      onKeepAlive.run();
      line = link.readLine(silenceTimeout());
    }
    return line;
  }

  private PsyncReply parseReply(String line) throws IOException {
    Matcher full = FULLRESYNC.matcher(line);
    if (full.matches()) {
      return new PsyncReply.FullResync(full.group(1), Long.parseLong(full.group(2)));
    }
    Matcher partial = CONTINUE.matcher(line);
    if (partial.matches()) {
      return new PsyncReply.Continue(partial.group(1));
    }
    if (line.startsWith("-ERR") && line.contains("unknown command")) {
      if (peer.isUpstream() && !nameOf("PSYNC").equals("PSYNC")) {
        // SYNC would make it fork at every reconnect.
        throw new IOException("it does not know the name that upstream-command gives for PSYNC");
      }
      return new PsyncReply.Unsupported();
    }
    if (line.startsWith("$") && !nameOf("PSYNC").equals("PSYNC")) {
      runPsyncAsSync.add(peer.endpoint());
      throw new IOException("it runs its renamed PSYNC as SYNC, so it forks at every reconnect");
    }
    throw refusal("PSYNC", line);
  }

  /** INFO and PSYNC follow each other on one thread, as a small backlog moves on quickly. */
  long joinAtEnd(String id, long offsetIfUntold) throws IOException {
    findOutIfAwaited();
    Position server = Position.of(info("replication"));
    if (server != null && !server.id().equals(id)) {
      throw new IOException("the master has another replication id");
    }
    long offset = server != null ? server.lastOffset() : offsetIfUntold;
    var fullSyncComing = new AtomicBoolean();
    Runnable giveUp =
        () -> {
          fullSyncComing.set(true);
          link.close();
        };
    boolean forked = false;
    try {
      PsyncReply answer = request(id, offset + 1, giveUp);
      forked = answer instanceof PsyncReply.FullResync;
      if (answer instanceof PsyncReply.Continue reply) {
        if (reply.id() != null && !id.equals(reply.id())) {
          throw new IOException("the master has another replication id");
        }
        return offset;
      }
    } catch (IOException e) {
      if (!fullSyncComing.get()) {
        throw e;
      }
    }
    link.close();
    throw new NotContinuedException(forked);
  }

  /** Waits through the keep-alives that a server sends while it makes the RDB. */
  Payload awaitPayload() throws IOException {
    return FramedPayload.await(link, silenceTimeout());
  }

  Payload sync() throws IOException {
    if (runPsyncAsSync.contains(peer.endpoint())) {
      link.sendLastRequest(nameOf("PSYNC"), "?", "-1");
    } else {
      link.sendLastRequest(nameOf("SYNC"));
    }
    try {
      return awaitPayload();
    } catch (IOException e) {
      throw String.valueOf(e.getMessage()).contains("unknown command")
          ? new IOException(
              "it knows neither PSYNC nor SYNC; if it has other names for them, set upstream-command",
              e)
          : e;
    }
  }

  /**
   * Any thread. In a Valkey cluster, a link with nothing to acknowledge names an old release, so
   * that slot migrations do not wait for it. Any other must name its real one, since one old
   * replica stops SHUTDOWN FAILOVER. A REPLCONF that ends in an ACK gets no reply.
   */
  void acknowledge(long offset) {
    if (namesReleaseInAcks) {
      String named = offset == 0 ? RELEASE_NOT_AWAITED : announcedVersion;
      link.send(nameOf("REPLCONF"), "version", named, "ACK", Long.toString(offset));
    } else {
      link.send(nameOf("REPLCONF"), "ACK", Long.toString(offset));
    }
  }

  /** The master's own replicas are set up like it, as each may take its place. */
  private String nameOf(String command) {
    return peer.isUpstream() || peer.kind() == Peer.Kind.REPLICA
        ? settings.upstreamCommand(command)
        : command;
  }

  private String call(String... words) throws IOException {
    link.send(words);
    return link.readLine(replyTimeout());
  }

  private Duration replyTimeout() {
    return atMostReplTimeout(REPLY_TIMEOUT);
  }

  private Duration silenceTimeout() {
    return peer.isUpstream() || peer.kind() == Peer.Kind.NAMED
        ? settings.replTimeout()
        : atMostReplTimeout(DISCOVERED_PEER_TIMEOUT);
  }

  private Duration atMostReplTimeout(Duration wanted) {
    return wanted.compareTo(settings.replTimeout()) < 0 ? wanted : settings.replTimeout();
  }

  private static boolean isDenial(String reply) {
    return reply.startsWith("-NOAUTH") || reply.startsWith("-NOPERM");
  }

  private IOException refusal(String command, String reply) {
    String answer = "it answered " + command + " with " + SafeText.quote(reply);
    if (reply.startsWith("-NOAUTH")) {
      String remedy = peer.isUpstream() ? "masterauth, and masteruser" : "peer-auth, and peer-user";
      return new AccessRefusedException(answer + "; set " + remedy + " for an ACL user");
    }
    if (reply.startsWith("-NOPERM")) {
      return new AccessRefusedException(
          answer + "; give the relay's user +psync +replconf with ACL SETUSER");
    }
    if (reply.startsWith("-DENIED")) {
      return new AccessRefusedException(
          answer + "; give it a password, or turn its protected-mode off");
    }
    return reply.startsWith("-NOMASTERLINK") || reply.startsWith("-LOADING")
        ? new NotNowException(answer)
        : new IOException(answer);
  }
}
