package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.ForkReason;
import dev.psyncrelay.replication.history.HistorySwitch;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.history.StoreKeeper;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.PeerLink;
import dev.psyncrelay.replication.peers.Position;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.replication.peers.ResumePlan;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Shortfall;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.RandomIds;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Lineage;
import dev.psyncrelay.store.Snapshot;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Gets a server's stream to flow: by continuing, by rewinding, or by a full sync over two links or
 * one. The server is the master, or stands in for it.
 */
public final class Negotiator {
  /**
   * One try with one server.
   *
   * @param shortfall why nobody else is asked, in case the server is the master and forks
   * @param ahead how far the master, or failing that the server, is known to have got
   */
  record Turn(
      Epoch epoch,
      Source source,
      Shortfall shortfall,
      @Nullable Position ahead,
      Epoch.Step<Outcome> done) {
    PeerLink link() {
      return source.link();
    }

    boolean isWithMaster() {
      return source.peer().isMaster();
    }

    /** For a full sync that a newline announces, which only a database would fork for. */
    Runnable closing(PeerLink link) {
      return source.server().kind() == ServerKind.DATABASE ? link::close : () -> {};
    }

    void finish(History history, AckSender.Mode mode) throws IOException {
      boolean known = ahead != null && ahead.id().equals(history.lineage().id());
      done.take(
          new Outcome(
              epoch, source, history, mode, ahead != null && known ? ahead.lastOffset() : -1));
    }
  }

  /**
   * The link's next byte follows the last one in the history's log.
   *
   * @param epoch owns the link
   * @param upstreamOffset how far the upstream had got when the attempt began; -1 if it is unknown
   */
  record Outcome(
      Epoch epoch, Source source, History history, AckSender.Mode mode, long upstreamOffset) {}

  private final StoreKeeper keeper;
  private final HistorySwitch historySwitch;
  private final LinkState state;
  private final Sources sources;
  private final FirstSnapshots snapshots;
  private final LiveSettings settings;
  private final Events events;

  public Negotiator(
      StoreKeeper keeper,
      HistorySwitch historySwitch,
      LinkState state,
      Sources sources,
      FirstSnapshots snapshots,
      LiveSettings settings,
      Events events) {
    this.keeper = keeper;
    this.historySwitch = historySwitch;
    this.state = state;
    this.sources = sources;
    this.snapshots = snapshots;
    this.settings = settings;
    this.events = events;
  }

  /** For a server whose backlog has what is needed. */
  void resume(Turn turn, History history, ResumePlan plan) {
    Position at = turn.source.server().position();
    var capabilities = new ArrayList<>(wishes(turn));
    // A relay above may be rewinding right now, and then this one should rewind too.
    if (at != null && at.isReplica()) {
      capabilities.add(RelayCapabilities.plannedFor(at.id()));
    }
    // A stand-in is asked only for its log.
    turn.epoch.then(
        psync(
            turn,
            turn.link(),
            plan,
            capabilities,
            turn.isWithMaster() ? () -> {} : turn.closing(turn.link())),
        reply -> {
          if (!turn.isWithMaster() && !(reply instanceof PsyncReply.Continue)) {
            throw new IOException("its backlog has moved on");
          }
          onReply(turn, reply, history, plan, true);
        });
  }

  /** Asks on an rdb-only link first, for which the server buffers no stream. */
  void resumeOrSync(Turn turn, @Nullable History history, ResumePlan plan) throws IOException {
    keeper.disk.requireRoomForSnapshot(keeper.histories().current());
    Epoch epoch = turn.epoch;
    Epoch.Action overOneLink =
        () ->
            epoch.then(
                psync(turn, turn.link(), plan, wishes(turn), () -> {}),
                reply -> onReply(turn, reply, history, plan, true));
    epoch.then(
        sources.dialer.dial(turn.source.peer()),
        second ->
            epoch.then(
                second.askForSnapshotOnly(),
                able ->
                    epoch.then(
                        able
                            ? psync(turn, second, plan, wishes(turn), () -> {})
                            : CompletableFuture.<PsyncReply>completedFuture(
                                new PsyncReply.Unsupported()),
                        reply -> {
                          if (reply instanceof PsyncReply.FullResync full) {
                            syncOverTwoLinks(turn, second, full);
                          } else {
                            second.close();
                            overOneLink.run();
                          }
                        })),
        // The server may have just one client slot free.
        failure -> overOneLink.run());
  }

  private CompletableFuture<PsyncReply> psync(
      Turn turn, PeerLink link, ResumePlan plan, List<String> capabilities, Runnable onKeepAlive) {
    return sources.watchSave(
        turn.epoch,
        link.peer(),
        0,
        link.psync(plan.id(), plan.lastOffset() + 1, capabilities, onKeepAlive));
  }

  private List<String> wishes(Turn turn) {
    Position at = turn.source.server().position();
    if (at != null && !at.isReplica()) {
      return List.of();
    }
    // The guard counts the snapshot's keys, and a relay may have most of them in its log.
    boolean guarded =
        at != null
            && settings.current().wipeGuardPercent() > 0
            && keeper.histories().current() != null;
    return RelayCapabilities.forSnapshot(
        turn.source.peer(),
        leastTrusted(at),
        at != null && guarded ? at.lastOffset() : 0,
        Duration.ZERO);
  }

  private Origin.Trust leastTrusted(@Nullable Position at) {
    return at != null && keeper.notes.doubts(Lineage.of(at.id()))
        ? Origin.Trust.MASTER
        : Origin.Trust.allowedBy(settings.current());
  }

  private void syncOverTwoLinks(Turn turn, PeerLink second, PsyncReply.FullResync full)
      throws IOException {
    // Before any disk work: the server's backlog may be small and moving fast. If it has moved on,
    // the server sends newlines, and one link must carry everything.
    CompletableFuture<PsyncReply> answer =
        sources.watchSave(
            turn.epoch,
            second.peer(),
            0,
            turn.link().psync(full.id(), full.offset() + 1, wishes(turn), turn.closing(second)));
    begin(
        turn,
        full,
        "two links",
        history -> {
          var unused =
              receive(
                  history,
                  new Source(turn.epoch.disown(second), turn.source.server()),
                  full,
                  second.payload(),
                  false);
          var moved =
              new Turn(
                  turn.epoch,
                  turn.source,
                  new Shortfall(ForkReason.BACKLOG_MOVED, ""),
                  turn.ahead,
                  turn.done);
          turn.epoch.then(
              answer,
              reply ->
                  onReply(
                      moved,
                      reply,
                      history,
                      ResumePlan.asItIs(history.lineage(), full.offset()),
                      false));
        });
  }

  private void onReply(
      Turn turn,
      PsyncReply reply,
      @Nullable History history,
      ResumePlan plan,
      boolean countsAsPartial)
      throws IOException {
    if (reply instanceof PsyncReply.FullResync full) {
      begin(
          turn,
          full,
          "one link",
          begun ->
              receiveOnStream(turn, begun, full, turn.link().payload(), AckSender.Mode.OFFSETS));
    } else if (!(reply instanceof PsyncReply.Continue partial)) {
      legacySync(turn);
    } else if (history == null) {
      throw new IOException("it answered +CONTINUE to a request for everything");
    } else {
      historySwitch.counts.partialSyncs.addAndGet(countsAsPartial ? 1 : 0);
      goOn(turn, history, plan, Objects.requireNonNullElse(partial.id(), plan.id()));
    }
  }

  private void goOn(Turn turn, History history, ResumePlan plan, String id) throws IOException {
    Position at = turn.source.server().position();
    Lineage lineage = history.lineage();
    boolean rewinds = plan.lastOffset() < history.log().lastOffset();
    Lineage next;
    if (id.equals(lineage.id()) && !rewinds) {
      next = lineage;
    } else if (at != null && at.id().equals(id) && plan.sharesHistory()) {
      next = plan.lineageAfter(lineage, id);
    } else if (plan.id().equals(lineage.id()) && !rewinds) {
      // Only what PSYNC accepted is known.
      next = lineage.continueAs(id, plan.lastOffset());
    } else {
      throw new IOException("its replication id changed while the relay was connecting");
    }
    turn.epoch.then(
        historySwitch.resume(turn.epoch, history, plan.lastOffset(), next),
        changed -> turn.finish(history, AckSender.Mode.OFFSETS));
  }

  private void begin(Turn turn, PsyncReply.FullResync full, String how, Epoch.Step<History> next)
      throws IOException {
    ServerFacts server = turn.source.server();
    Position at = server.position();
    if (turn.isWithMaster()) {
      state.onNewHistoryFromMaster(server, turn.shortfall);
    } else if (at == null || !at.id().equals(full.id())) {
      throw new IOException("it now follows another history");
    }
    refuseUnplannedRollback(full, at);
    if (server.count("relay_fetch_master_only") > 0) {
      keeper.notes.doubt(full.id());
    }
    state.moveTo(LinkState.Phase.SYNCING, "");
    historySwitch.counts.fullSyncs.incrementAndGet();
    events.info(
        "Full sync with %s over %s, from offset %d of %s"
            .formatted(turn.source.peer(), how, full.offset(), full.id()));
    String previousId = at != null && at.id().equals(full.id()) ? at.previousId() : "";
    turn.epoch.then(
        historySwitch.begin(turn.epoch, full.id(), previousId, full.offset()),
        history -> {
          state.onHistory(history);
          next.take(history);
        });
  }

  /** A master that is being restored from this relay has its id before it has all its writes. */
  private void refuseUnplannedRollback(PsyncReply.FullResync full, @Nullable Position at)
      throws IOException {
    Histories histories = keeper.histories();
    History current = histories.current();
    if (current == null || full.offset() >= current.log().lastOffset()) {
      return;
    }
    History incoming = histories.incoming();
    boolean unplanned =
        at != null
            ? !at.id().equals(full.id()) && current.lineage().knows(full.id())
            : incoming != null
                && incoming.hold() != null
                && current.lineage().id().equals(full.id());
    if (unplanned) {
      throw new IOException("it offers an older state of the served history; waiting for it");
    }
  }

  private CompletableFuture<?> receive(
      History history,
      Source source,
      PsyncReply.FullResync start,
      CompletableFuture<Payload> payload,
      boolean carriesStream) {
    return snapshots.receive(
        history, source, leastTrusted(source.server().position()), start, payload, carriesStream);
  }

  private void receiveOnStream(
      Turn turn,
      History history,
      PsyncReply.FullResync start,
      CompletableFuture<Payload> payload,
      AckSender.Mode mode) {
    turn.epoch.then(
        receive(history, turn.source, start, payload, true),
        installed -> turn.finish(history, mode),
        failure -> turn.epoch.fail("its snapshot did not arrive whole"));
  }

  /** SYNC names no id and no offset, so the relay makes up its own for its leaves. */
  private void legacySync(Turn turn) throws IOException {
    if (!turn.isWithMaster()) {
      throw new IOException("it has no PSYNC");
    }
    turn.epoch.then(
        sources.watchSave(turn.epoch, turn.source.peer(), 0, turn.link().sync()),
        payload -> {
          var start = new PsyncReply.FullResync(RandomIds.next(), 0);
          // After an end mark the master waits for an ACK. An older one would answer it in the
          // stream.
          AckSender.Mode mode =
              payload.statedBytes() == Snapshot.UNKNOWN_LENGTH
                  ? AckSender.Mode.ZERO
                  : AckSender.Mode.SILENT;
          begin(
              turn,
              start,
              "SYNC",
              history ->
                  receiveOnStream(
                      turn, history, start, CompletableFuture.completedFuture(payload), mode));
        });
  }
}
