package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.monitoring.status.FetchStatus;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.peers.Peer;
import dev.psyncrelay.replication.peers.PsyncReply;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.replication.peers.ServerKind;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.replication.peers.Sources;
import dev.psyncrelay.runtime.EnumNames;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Snapshot;
import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** One snapshot on its way, from whichever server ends up giving it. */
final class Fetch {
  enum State {
    SEARCHING,
    ASKING,
    RECEIVING
  }

  private record Progress(
      State state,
      @Nullable Source source,
      long sinceMillis,
      Downloads.@Nullable Download download) {}

  final Epoch epoch;
  final History history;
  final Order order;
  final long offsetAtStart;

  /** The source should not fork before then, so that more leaves can gather. */
  long dueNanos;

  private final Owner owner;
  private final Sources sources;
  private final Downloads downloads;
  private volatile Progress progress;

  Fetch(
      Owner owner,
      Epoch epoch,
      History history,
      Order order,
      Sources sources,
      Downloads downloads) {
    this.owner = owner;
    this.epoch = epoch;
    this.history = history;
    this.order = order;
    this.sources = sources;
    this.downloads = downloads;
    offsetAtStart = history.log().lastOffset();
    dueNanos = owner.nanos();
    progress = new Progress(State.SEARCHING, null, 0, null);
  }

  void moveTo(State next, @Nullable Source source) {
    progress = new Progress(next, source, owner.clock().millis(), null);
    owner.wake();
  }

  boolean isSearching() {
    return progress.state == State.SEARCHING;
  }

  boolean isAskingRelay() {
    Progress now = progress;
    return now.state == State.ASKING
        && now.source != null
        && now.source.server().kind() == ServerKind.RELAY;
  }

  /** Fails the turn if the source's save stops getting on before {@code awaited} completes. */
  <T> CompletableFuture<T> watchSave(Epoch turn, Source source, CompletableFuture<T> awaited) {
    Snapshot stored = history.storedSnapshot();
    return sources.watchSave(
        turn, source.peer(), stored == null ? 0 : stored.totalBytes(), awaited);
  }

  /**
   * Stores the payload that follows a {@code +FULLRESYNC}.
   *
   * @param turn the work with this one source
   * @param newestRdbVersion a snapshot that such a server could not load is refused
   * @param onCut runs when a relay's link breaks and the rest is asked for on another
   */
  void receive(
      Epoch turn,
      PsyncReply.FullResync start,
      CompletableFuture<Payload> payload,
      int newestRdbVersion,
      Runnable onCut,
      Epoch.Action installed)
      throws IOException {
    if (!history.lineage().covers(start.id(), start.offset())) {
      throw new IOException("it follows another history, with replication id " + start.id());
    }
    Source source = Objects.requireNonNull(progress.source);
    Downloads.Download download =
        downloads.prepare(turn, history, start, origin(source), newestRdbVersion);
    progress = new Progress(State.RECEIVING, source, progress.sinceMillis, download);
    owner.wake();
    turn.then(
        watchSave(turn, source, payload),
        opened ->
            download.run(
                source.server().kind() == ServerKind.RELAY
                    ? download.resuming(opened, source.link(), onCut)
                    : opened,
                "from %s (%s)".formatted(source.peer(), EnumNames.words(order.reason())),
                installed));
  }

  private Origin origin(Source source) {
    ServerFacts server = source.server();
    Origin.Trust trust;
    if (server.kind() == ServerKind.RELAY) {
      // A relay gives nothing less trusted than it was asked for.
      trust = order.least();
    } else if (source.isMasterItself()) {
      trust = Origin.Trust.MASTER;
    } else {
      trust =
          source.peer().kind() == Peer.Kind.LEAF ? Origin.Trust.LEAF : Origin.Trust.MASTERS_SIDE;
    }
    return new Origin(
        trust, server.countsKeys() ? server.keys() : Origin.UNCOUNTED, source.peer().toString());
  }

  /** Any thread. Null until a source has been chosen. */
  FetchStatus.@Nullable Running status() {
    Progress now = progress;
    Snapshot arriving = now.download == null ? null : now.download.snapshot();
    return now.source == null
        ? null
        : new FetchStatus.Running(
            order.reason(),
            now.source.peer().toString(),
            now.sinceMillis,
            arriving == null ? 0 : arriving.receivedBytes(),
            arriving == null ? 0 : Math.max(0, arriving.totalBytes()));
  }
}
