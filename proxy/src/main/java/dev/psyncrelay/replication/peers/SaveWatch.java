package dev.psyncrelay.replication.peers;

import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/**
 * Gives up on a source whose save does not get on. A server sends keep-alives even while its child
 * hangs, so only its INFO can tell a long save from a hung one.
 */
final class SaveWatch {
  private static final String KEYS_SAVED = "current_save_keys_processed";

  /** No save whose progress cannot be seen is expected to be slower than this. */
  private static final long SLOWEST_BYTES_PER_SECOND = 5 * 1024 * 1024;

  /** A server may wait for other replicas before it forks. */
  private static final Duration BEFORE_FORK = Duration.ofSeconds(30);

  /** Giving up on the master only makes it fork again. */
  private static final Duration UNSEEN_MASTER = Duration.ofHours(1);

  private final Owner owner;
  private final Epoch watch;
  private final Poller poller;
  private final Peer peer;
  private final Duration patience;
  private final long expectedBytes;
  private String progress = "";
  private long progressAtNanos;
  private Duration allowance;

  private SaveWatch(
      Owner owner, Dialer dialer, Epoch watch, Peer peer, Duration patience, long expectedBytes) {
    this.owner = owner;
    this.watch = watch;
    this.peer = peer;
    this.patience = patience;
    this.expectedBytes = expectedBytes;
    poller = new Poller(owner, dialer, watch, peer);
    progressAtNanos = owner.nanos();
    allowance = allowanceFor(ServerFacts.NONE);
  }

  /** Fails {@code watch} if the save hangs, and closes it once {@code awaited} completes. */
  static void start(
      Owner owner,
      Dialer dialer,
      Epoch watch,
      Peer peer,
      Duration patience,
      long expectedBytes,
      CompletableFuture<?> awaited) {
    var save = new SaveWatch(owner, dialer, watch, peer, patience, expectedBytes);
    var unused = awaited.whenComplete((result, failure) -> owner.post(watch::close));
    watch.when(
        () -> owner.hasPassed(save.progressAtNanos, save.allowance),
        () -> watch.fail("its save has made no progress for " + save.allowance.toSeconds() + " s"));
    save.pollLater();
  }

  private void pollLater() {
    watch.after(
        patience.dividedBy(4),
        () ->
            watch.then(
                poller.read(), reading -> onReading(reading.server()), failure -> pollLater()));
  }

  private void onReading(ServerFacts server) {
    // A relay's own fetch has a deadline, and the one above may have other transfers to finish.
    boolean busyRelay =
        server.kind() == ServerKind.RELAY
            && (peer.isUpstream() || server.count("relay_fetch_in_progress") > 0);
    String now = server.isSaving() + " " + server.info().text(KEYS_SAVED);
    if (busyRelay || !now.equals(progress)) {
      progress = now;
      progressAtNanos = owner.nanos();
    }
    allowance = allowanceFor(server);
    pollLater();
  }

  private Duration allowanceFor(ServerFacts server) {
    if (server.info().has(KEYS_SAVED)) {
      return server.isSaving() ? patience : patience.plus(BEFORE_FORK);
    }
    return peer.isUpstream()
        ? patience.plus(UNSEEN_MASTER)
        : patience.plusSeconds(
            Math.max(expectedBytes, server.count("used_memory")) / SLOWEST_BYTES_PER_SECOND);
  }
}
