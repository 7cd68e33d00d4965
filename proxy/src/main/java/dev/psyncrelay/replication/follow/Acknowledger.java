package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.AckPolicy;
import dev.psyncrelay.config.AppendFsync;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.replication.history.Syncer;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.peers.NotContinuedException;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.serve.LeafRoster;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Coalesced;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.runtime.Retry;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Tells the master what {@code ack-policy} lets it count. With {@code leaves N} it keeps up to N
 * links, the i-th standing for the i-th furthest leaf. It sends no FACK, so WAITAOF never counts a
 * relay.
 */
public final class Acknowledger {
  /** A link goes quiet with its leaf, so that the master's min-replicas-max-lag applies. */
  private static final Duration LEAF_IS_FRESH = Duration.ofSeconds(2);

  private static final Duration LEAF_IS_HEALTHY = Duration.ofSeconds(10);
  private static final Duration HEARTBEAT = Duration.ofSeconds(1);
  private static final Duration EAGER = Duration.ofSeconds(1);
  private static final Duration AFTER_REFUSED_RESUME = Duration.ofMinutes(1);

  private final Owner owner;
  private final LiveSettings settings;
  private final LinkState state;
  private final LeafRoster leaves;
  private final Dialer dialer;
  private final Syncer syncer;
  private final FeedWatch feedWatch;
  private final Events events;
  private final Problem problem;
  private final Retry opens;
  private final Coalesced leavesChanged;
  private final Coalesced requestForLeaves;
  private final Runnable onFlushed = this::onFlushed;
  private volatile long eagerUntilNanos;

  /** The feed that the fields below belong to. */
  private @Nullable Feed feed;

  private final List<AckSender> extraLinks = new ArrayList<>();
  private boolean opening;
  private long nextHeartbeatNanos;

  public Acknowledger(
      Owner owner,
      LiveSettings settings,
      LinkState state,
      LeafRoster leaves,
      Dialer dialer,
      Syncer syncer,
      FeedWatch feedWatch,
      Events events) {
    this.owner = owner;
    this.settings = settings;
    this.state = state;
    this.leaves = leaves;
    this.dialer = dialer;
    this.syncer = syncer;
    this.feedWatch = feedWatch;
    this.events = events;
    problem = new Problem(events);
    eagerUntilNanos = owner.nanos();
    opens = new Retry(owner, new Backoff(HEARTBEAT, HEARTBEAT));
    leavesChanged = owner.coalesce(() -> acknowledge(false));
    requestForLeaves = owner.coalesce(this::onRequestForLeaves);
  }

  /** For {@code REPLCONF GETACK}, once it is in the log. On the stream's thread. */
  void onRequest() {
    Settings now = settings.current();
    if (speaksForLeaves(now)) {
      requestForLeaves.request();
    } else if (waitsForFsync(now)) {
      syncer.syncNow();
      return;
    }
    eagerUntilNanos = owner.nanosAfter(EAGER);
    syncer.flushFor(onFlushed);
  }

  /**
   * For other appends. While clients WAIT, each is acknowledged before the master asks. On the
   * stream's thread.
   */
  void onAppend() {
    if (owner.nanos() - eagerUntilNanos < 0) {
      syncer.flushFor(onFlushed);
    }
  }

  private void onFlushed() {
    Settings now = settings.current();
    if (speaksForLeaves(now)) {
      leavesChanged.request();
    } else {
      speakForLog(state.feed(), now, false);
    }
  }

  /** Any thread. */
  public void onSynced() {
    Settings now = settings.current();
    if (waitsForFsync(now)) {
      speakForLog(state.feed(), now, false);
    }
  }

  /** Any thread. Many ACKs in a burst cost one pass over the leaves. */
  public void onLeavesChanged() {
    if (speaksForLeaves(settings.current())) {
      leavesChanged.request();
    }
  }

  public void review() {
    if (!Objects.equals(feed, state.feed())) {
      feed = state.feed();
      extraLinks.clear();
      opening = false;
      opens.reset();
      nextHeartbeatNanos = owner.nanos();
    }
    if (feed != null && owner.hasPassed(nextHeartbeatNanos)) {
      nextHeartbeatNanos = owner.nanosAfter(HEARTBEAT);
      owner.hasPassed(nextHeartbeatNanos);
      acknowledge(true);
    }
  }

  /** How many links the master counts as replicas. */
  public int links() {
    return feed == null || !feed.isFromMaster() ? 0 : 1 + extraLinks.size();
  }

  private void onRequestForLeaves() {
    // With no leaf nothing will be acknowledged, and a master that is stopping would wait for it.
    if (feed != null && leaves.confirmedOffsets(feed.history(), LEAF_IS_HEALTHY).length == 0) {
      feedWatch.lookForShutdown();
    }
    acknowledge(false);
  }

  private void acknowledge(boolean asHeartbeat) {
    Feed open = feed;
    Settings now = settings.current();
    if (open == null || open.epoch().isOver()) {
      return;
    }
    if (!speaksForLeaves(now)) {
      keepLinks(open, 1);
      speakForLog(open, now, asHeartbeat);
    } else if (open.isFromMaster() && open.acks().mode == AckSender.Mode.OFFSETS) {
      speakForLeaves(open, now.ackPolicy().leaves(), asHeartbeat);
    } else {
      open.acks().say(0, asHeartbeat);
    }
  }

  private static boolean speaksForLeaves(Settings settings) {
    return settings.ackPolicy().kind() == AckPolicy.Kind.LEAVES;
  }

  private static boolean waitsForFsync(Settings settings) {
    AckPolicy.Kind kind = settings.ackPolicy().kind();
    return kind == AckPolicy.Kind.FSYNCED
        || (kind == AckPolicy.Kind.STORED && settings.appendFsync() == AppendFsync.ALWAYS);
  }

  private static void speakForLog(@Nullable Feed open, Settings settings, boolean asHeartbeat) {
    if (open != null) {
      Log log = open.history().log();
      LongSupplier offset = waitsForFsync(settings) ? log::syncedOffset : log::writtenOffset;
      // A log without its snapshot could restore nothing.
      open.acks().say(open.history().established() ? offset : () -> 0, asHeartbeat);
    }
  }

  private void speakForLeaves(Feed open, int maxLinks, boolean asHeartbeat) {
    long[] confirmed = leaves.confirmedOffsets(open.history(), LEAF_IS_HEALTHY);
    // What only the relay's buffer and the leaves have is not counted yet.
    long written = open.history().log().writtenOffset();
    Arrays.setAll(confirmed, i -> Math.min(confirmed[i], written));
    keepLinks(open, Math.max(1, Math.min(maxLinks, confirmed.length)));
    int fresh = asHeartbeat ? leaves.confirmedOffsets(open.history(), LEAF_IS_FRESH).length : 0;
    // The first link carries the stream, and must stay alive with no leaf at all.
    open.acks().say(confirmed.length > 0 ? confirmed[0] : 0, asHeartbeat);
    for (int i = 1; i <= extraLinks.size(); i++) {
      extraLinks.get(i - 1).say(confirmed[i], asHeartbeat && i < fresh);
    }
  }

  private void keepLinks(Feed open, int count) {
    for (int i = extraLinks.size() - 1; i >= 0; i--) {
      PeerLink link = extraLinks.get(i).link;
      if (i + 1 >= count || !link.isOpen()) {
        extraLinks.remove(i);
        open.epoch().disown(link).close();
        events.info("Closed an acknowledging link; " + links() + " stay open");
        owner.wake();
      }
    }
    if (1 + extraLinks.size() < count && !opening && opens.isDue()) {
      openLink(open);
    }
  }

  private void openLink(Feed open) {
    opening = true;
    Epoch epoch =
        open.epoch()
            .child(
                failure -> {
                  opening = false;
                  opens.pause(
                      failure instanceof NotContinuedException ? AFTER_REFUSED_RESUME : HEARTBEAT);
                  state.countFork(failure, "an acknowledging link");
                  problem.report(
                      "Cannot open an acknowledging link: " + Failures.describe(failure));
                });
    History history = open.history();
    epoch.then(
        dialer.dial(open.source().peer()),
        link ->
            epoch.then(
                link.joinAtEnd(history.lineage().id(), history.log().lastOffset()),
                offset -> {
                  open.epoch().own(epoch.disown(link));
                  epoch.close();
                  link.discardStream();
                  extraLinks.add(new AckSender(link, AckSender.Mode.OFFSETS));
                  opening = false;
                  problem.clear();
                  events.info("Opened an acknowledging link; " + links() + " are open");
                  acknowledge(false);
                }));
  }
}
