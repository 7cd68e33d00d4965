package dev.psyncrelay.replication.peers;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.SnapshotView;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * What is known of the master for judging other servers by.
 *
 * @param sendsScripts it replicates EVALSHA, whose script it sends again only after its own fork
 * @param host the address that it was reached at
 * @param relayHost this relay's address on that link
 */
public record MasterFacts(ServerFacts server, boolean sendsScripts, String host, String relayHost) {
  public static final MasterFacts NONE = new MasterFacts(ServerFacts.NONE, false, "", "");

  private static final int EFFECTS_BY_DEFAULT = 500;
  private static final int EFFECTS_ALWAYS = 700;

  /** Redis since 8.4 and Valkey since 9.0, which has no release in between. */
  private static final int DROPS_SLOTS = 804;

  public static CompletableFuture<MasterFacts> ask(PeerLink link) {
    return link.info()
        .thenCompose(
            server ->
                sendsScripts(link, server)
                    .thenApply(
                        scripts ->
                            new MasterFacts(server, scripts, link.remoteHost(), link.localHost())));
  }

  private static CompletableFuture<Boolean> sendsScripts(PeerLink link, ServerFacts server) {
    int release = RdbVersions.release(server);
    return release >= EFFECTS_BY_DEFAULT && release < EFFECTS_ALWAYS
        ? link.config("lua-replicate-commands").thenApply("no"::equals)
        : CompletableFuture.completedFuture(release > 0 && release < EFFECTS_BY_DEFAULT);
  }

  /** Whether it may send a command that drops slots, which a standalone replica fails to run. */
  boolean mayDropSlots() {
    return server.count("cluster_enabled") == 1 && RdbVersions.release(server) >= DROPS_SLOTS;
  }

  /** The newest RDB version that the master loads, as far as that can be told. */
  public int rdbVersion(@Nullable HistoryView history) {
    SnapshotView stored = history == null ? null : history.snapshots().last();
    return RdbVersions.release(server) == 0 && stored != null
        ? stored.rdbVersion()
        : RdbVersions.writtenBy(server);
  }

  /** A replica that the master sees on loopback is on the master's machine. */
  List<Endpoint> replicas() {
    return server.replicas().stream()
        .map(
            replica ->
                isLoopback(replica.host()) && !isLoopback(host)
                    ? new Endpoint(host, replica.port())
                    : replica)
        .toList();
  }

  private static boolean isLoopback(String address) {
    return address.startsWith("127.") || address.equals("::1");
  }
}
