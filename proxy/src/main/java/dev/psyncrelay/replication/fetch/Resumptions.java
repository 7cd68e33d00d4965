package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.follow.LinkState;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.runtime.Retry;
import dev.psyncrelay.store.History;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;

/** Asks a relay for the rest of a snapshot each time its link is cut, and knows when to stop. */
public final class Resumptions {
  private static final Backoff RETRY = new Backoff(Duration.ofMillis(50), Duration.ofSeconds(1));

  /** A sibling is near, and there may be others to ask. */
  private static final Duration NEARBY_PATIENCE = Duration.ofSeconds(5);

  /** With no snapshot and no stream, giving up would get nobody served sooner. */
  private static final Duration OUTAGE_PATIENCE = Duration.ofMinutes(10);

  private final Owner owner;
  private final Dialer dialer;
  private final LiveSettings settings;
  private final LinkState state;
  private final Events events;
  private final AtomicLong count = new AtomicLong();

  public Resumptions(
      Owner owner, Dialer dialer, LiveSettings settings, LinkState state, Events events) {
    this.owner = owner;
    this.dialer = dialer;
    this.settings = settings;
    this.state = state;
    this.events = events;
  }

  /** Any thread. */
  long count() {
    return count.get();
  }

  /** {@code transfer} is failed if the rest cannot be had. */
  Resumption of(
      Epoch transfer,
      History history,
      PeerLink first,
      PsyncReply.FullResync start,
      Runnable onCut) {
    return new Resumption(transfer, history, first, start, onCut);
  }

  /** The links of one snapshot. */
  final class Resumption {
    private final Epoch transfer;
    private final History history;
    private final PsyncReply.FullResync start;
    private final Runnable onCut;
    private final Retry retry = new Retry(owner, RETRY);

    private PeerLink link;
    private long heldBytes = -1;
    private long stalledSinceNanos;
    private long outageSeenNanos;

    private Resumption(
        Epoch transfer,
        History history,
        PeerLink first,
        PsyncReply.FullResync start,
        Runnable onCut) {
      this.transfer = transfer;
      this.history = history;
      this.start = start;
      this.onCut = onCut;
      link = first;
    }

    /** Any thread. The result never fails; the transfer's epoch does. */
    CompletableFuture<Payload> askForRest(SnapshotPart held, IOException cut) {
      var rest = new CompletableFuture<Payload>();
      owner.post(() -> transfer.run(() -> begin(held, Failures.describe(cut), rest)));
      return rest;
    }

    private void begin(SnapshotPart held, String cause, CompletableFuture<Payload> rest) {
      transfer.disown(link).close();
      onCut.run();
      if (held.bytes() > heldBytes) {
        heldBytes = held.bytes();
        stalledSinceNanos = outageSeenNanos = owner.nanos();
        retry.reset();
        events.warn(
            "The snapshot from %s was cut after %d bytes: %s"
                .formatted(link.peer(), heldBytes, cause));
      } else {
        retry.onFailure();
      }
      Epoch asking = transfer.child(transfer::fail);
      asking.when(this::isOutOfPatience, () -> asking.fail(cause + ", and the rest did not come"));
      ask(asking, held, cause, rest);
    }

    private boolean isOutOfPatience() {
      Peer peer = link.peer();
      if (!peer.isUpstream() && peer.kind() != Peer.Kind.NAMED) {
        return owner.hasPassed(stalledSinceNanos, NEARBY_PATIENCE);
      }
      if (peer.isUpstream() && history.snapshot() == null && !state.feeds(history)) {
        outageSeenNanos = owner.nanos();
        return owner.hasPassed(stalledSinceNanos, OUTAGE_PATIENCE);
      }
      return owner.hasPassed(outageSeenNanos, settings.current().replTimeout());
    }

    private void ask(
        Epoch asking, SnapshotPart held, String cause, CompletableFuture<Payload> rest) {
      Epoch attempt =
          asking.child(
              failure -> {
                retry.onFailure();
                ask(asking, held, cause, rest);
              });
      attempt.when(
          retry::isDue,
          () ->
              attempt.then(
                  dialer.dial(link.peer()),
                  opened ->
                      attempt.then(
                          opened.restOfSnapshot(start, held),
                          answer -> {
                            if (answer.isEmpty()) {
                              asking.fail(cause + ", and it cannot send the rest");
                              return;
                            }
                            link = transfer.own(attempt.disown(opened));
                            asking.close();
                            count.incrementAndGet();
                            events.info(
                                "The snapshot from %s resumes after %d bytes"
                                    .formatted(link.peer(), held.bytes()));
                            rest.complete(answer.get());
                          })));
    }
  }
}
