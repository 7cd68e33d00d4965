package dev.psyncrelay.monitoring.status;

import static dev.psyncrelay.monitoring.status.Figures.Output.INFO;
import static dev.psyncrelay.monitoring.status.Figures.Output.JSON;
import static dev.psyncrelay.monitoring.status.Figures.Output.METRICS;
import static dev.psyncrelay.runtime.EnumNames.label;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.monitoring.status.DownstreamStatus.FailingLeaf;
import dev.psyncrelay.monitoring.status.HistoryStatus.Database;
import dev.psyncrelay.monitoring.status.HistoryStatus.StoredSnapshot;
import java.util.Objects;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * The one list of what {@code /status}, INFO's Relay section and {@code /metrics} show.
 *
 * <p>A new figure takes one line, such as {@code out.counter("pauses", value, "Help.")}, and gets
 * its three names from {@link Figures}. The calls chained to some entries keep names that were
 * released, which must never change.
 */
public final class StatusFigures {
  private StatusFigures() {}

  public static Figures of(
      Figures.Output output, RelayStatus status, RelayDetails details, long nowMillis) {
    var out = new Figures(output, nowMillis);
    out.plain("version", status.version());
    out.labels("build_info", "The relay's version.", "version", status.version());
    out.plain("name", details.name()).onlyIn(JSON);
    out.plain("run_id", status.runId()).onlyIn(JSON);
    out.millis("started_at", status.startedAtMillis(), "Unix time of the start.")
        .metric("process_start_time_seconds")
        .notIn(INFO);
    out.gauge("ready", status.readiness().ready(), "1 if a new leaf can be served.");
    out.plain("ready_reason", status.readiness().reason());
    out.gauge("current", status.rolloutReady().ready(), "1 if a rollout may go on.");
    out.plain("current_reason", status.rolloutReady().reason()).onlyIn(JSON);
    out.gauge("has_siblings", details.hasSiblings(), "1 if the directive sibling is set.")
        .notIn(INFO);
    out.gauge(
            "sentinel_locked_out",
            !details.sentinelProblem().isEmpty(),
            "1 while Sentinel is refused, so that the relay would miss a failover.")
        .onlyIn(METRICS);
    out.plain("sentinel_problem", details.sentinelProblem()).onlyIn(JSON);
    out.group("upstream", status, (group, all) -> upstream(group, all, details));
    out.group("history", "backlog_", status.history(), StatusFigures::history);
    if (status.history() == null) {
      snapshotAvailable(out, false);
    }
    boolean holding = status.hold() != null;
    out.gauge("hold", holding, "1 while the wipe guard holds the master's new history back.")
        .metric("wipe_guard_holding")
        .notIn(JSON);
    out.group("hold", "wipe_guard_", status.hold(), StatusFigures::hold);
    out.group("fetch", status.fetch(), StatusFigures::fetch);
    out.group("disk", status.disk(), StatusFigures::disk);
    out.group("throttle", status.throttle(), StatusFigures::throttle);
    out.group("reads", status.reads(), StatusFigures::reads);
    out.group("downstream", status, StatusFigures::downstream);
    out.group("cluster", status.shard(), StatusFigures::cluster);
    if (status.archive() != null) {
      out.group("archive", status.archive(), (group, archive) -> archive.describe(group));
    }
    return out;
  }

  private static void cluster(Figures out, ShardStatus shard) {
    out.plain("slot", shard.slot());
    out.plain("master_id", shard.masterId());
    out.plain("config_epoch", shard.configEpoch());
    out.gauge(
        "slot_moved",
        shard.slotMoved(),
        "1 if the slot of cluster-follow is in another shard than the relay's.");
    out.gauge(
        "nodes_answering",
        shard.nodesAnswering(),
        "Cluster nodes that answer the relay. At 0 it would miss a failover.");
  }

  private static void upstream(Figures out, RelayStatus status, RelayDetails details) {
    UpstreamStatus link = status.upstream();
    String master = Objects.toString(link.master(), null);
    out.plain("master", master).onlyIn(JSON);
    if (master != null) {
      out.labels("upstream_info", "The master's address.", "master", master);
    }
    out.gauge("up", status.linkUp(), "1 if the master's writes reach the leaves.").notIn(INFO);
    // The last reading outlives the link by some seconds, and a 0 would then look healthy.
    boolean lagIsKnown = status.linkUp() || details.upstreamLagBytes().orElse(0) > 0;
    out.gauge(
        "lag_bytes",
        lagIsKnown ? orNull(details.upstreamLagBytes()) : null,
        "The master's offset less the relay's.");
    out.gauge(
        "outage_cover_seconds",
        orNull(details.outageCoverSeconds()),
        "How long an outage the master's backlog covers, at the last minute's write rate.");
    out.gauge("state", link.state(), "1 for the state that the link to the master is in.");
    out.plain("problem", link.problem());
    // Other relays read these two from INFO, so they are there even when empty.
    out.plain("chain", String.join(" ", link.chain())).onlyIn(INFO);
    out.plain("via", link.via());
    out.gauge(
        "catching_up", link.catchingUp(), "1 while the relay is not following the master live.");
    out.gauge("indirect", !link.via().isEmpty(), "1 while another server stands in for the master.")
        .onlyIn(METRICS);
    out.gauge(
        "sibling_ahead",
        link.siblingAhead(),
        "1 if a sibling has writes that the relay cannot get.");
    out.counter(
        "unrelated_histories",
        link.unrelatedHistories(),
        "Times that an unrelated master replaced the leaves' data.");
    out.plain("feeds_leaves", link.feedsServedHistory()).json("feeds_served_history");
    boolean feeding = link.state() == UpstreamStatus.State.STREAMING && link.feedsServedHistory();
    String feedingHelp = "1 if the stream flows into the history that leaves are served from.";
    out.gauge("feeding_leaves", feeding, feedingHelp).onlyIn(METRICS);
    out.since("silent", link.lastIoAtMillis(), "Time since the master last sent anything.")
        .json("last_io_at_ms")
        .metricIf(link.lastIoAtMillis() != 0)
        .notIn(INFO);
    out.since("down", link.downSinceAtMillis(), "Time since the stream stopped; 0 while it flows.")
        .json("down_since_at_ms")
        .notIn(INFO);
    out.gauge("links", link.links(), "Open links that the master counts as replicas.");
    out.offset("acked_offset", link.ackedOffset(), "The offset last acknowledged to the master.");
    out.counter(
            "received_bytes",
            link.receivedBytes(),
            "Stream received from the master or a stand-in. Snapshots are not counted.")
        .notIn(INFO);
    wire(out, status.wire().received(), "received from the upstream");
    out.counter("full_syncs", link.fullSyncs(), "Full syncs with the master.");
    out.counter("partial_syncs", link.partialSyncs(), "Partial resyncs with the master.");
    String rewindsHelp = "Times the log was cut back to a promoted master's branch point.";
    out.counter("rewinds", link.rewinds(), rewindsHelp).info("rewinds").metric("rewinds_total");
    out.counter("rewound_bytes", link.rewoundBytes(), "Stream cut off by rewinds.")
        .info("rewound_bytes")
        .metric("rewound_bytes_total");
  }

  private static void wire(Figures out, WireStatus.Totals totals, String which) {
    out.gauge("compressed_links", totals.compressedLinks(), "Open links that are compressed.");
    out.counter("wire_bytes", totals.wireBytes(), "Bytes " + which + ", as they travel.");
    out.counter("plain_bytes", totals.plainBytes(), "Bytes " + which + ", uncompressed.");
    out.gauge("compression_ratio", totals.ratio(), "Plain bytes for each byte on the wire so far.");
  }

  private static @Nullable Long orNull(OptionalLong value) {
    return value.isPresent() ? value.getAsLong() : null;
  }

  /** INFO has the ids and most offsets in its Replication section, under Redis's names. */
  private static void history(Figures out, HistoryStatus history) {
    String id = history.replicationId();
    String previousId = history.previousId();
    out.plain("replication_id", id).onlyIn(JSON);
    out.plain("previous_id", previousId).onlyIn(JSON);
    out.labels("history_info", "The replication id that leaves get, and the one before it.")
        .labelled("replication_id", id, "previous_id", Objects.requireNonNullElse(previousId, ""));
    String previousHelp = "The last offset under the previous replication id.";
    out.offset("previous_id_last_offset", history.previousIdLastOffset(), previousHelp)
        .metric("history_previous_id_offset_bytes")
        .metricIf(previousId != null)
        .notIn(INFO);
    String firstHelp = "The first offset that a partial resync can ask for.";
    out.offset("first_offset", history.firstOffset(), firstHelp).notIn(INFO);
    out.offset("last_offset", history.lastOffset(), "The last offset in the log.").notIn(INFO);
    out.offset("fsynced_offset", history.syncedOffset(), "The last offset known to be on disk.")
        .info("fsynced_offset");
    out.gauge("window_bytes", history.logBytes(), "Size of the log.").json("log_bytes").notIn(INFO);
    String windowHelp = "Age of the oldest byte of the log; 0 while it is empty.";
    out.since("window", history.oldestByteAtMillis(), windowHelp)
        .json("oldest_byte_at_ms")
        .info("backlog_seconds");
    snapshotAvailable(out, history.snapshot() != null);
    out.group("snapshot", history.snapshot(), (group, stored) -> snapshot(group, stored, history));
    out.group(
        "restore", history.restoreWindow(), (group, window) -> restore(group, window, history));
  }

  private static void restore(
      Figures out, HistoryStatus.RestoreWindow window, HistoryStatus history) {
    out.offset("first_offset", window.firstOffset(), "The first offset that export can restore.");
    out.gauge(
        "window_bytes",
        history.lastOffset() - window.firstOffset(),
        "How much stream export can undo.");
    out.since("window", window.firstAtMillis(), "How far back in time export reaches.")
        .json("first_at_ms");
    out.gauge("points", window.restorePoints(), "Older snapshots that are kept for restores.");
  }

  private static void snapshotAvailable(Figures out, boolean stored) {
    out.gauge("snapshot_stored", stored, "1 if a snapshot is stored and can be served.")
        .info("snapshot_stored")
        .metric("snapshot_available")
        .notIn(JSON);
  }

  private static void snapshot(Figures out, StoredSnapshot snapshot, HistoryStatus history) {
    out.offset("offset", snapshot.offset(), "The last offset that the snapshot includes.");
    out.gauge("bytes", snapshot.bytes(), "Size of the snapshot.").metric("snapshot_size_bytes");
    out.since("age", snapshot.takenAtMillis(), "Time since the snapshot was taken.")
        .json("taken_at_ms");
    long replayBytes = Math.max(0, history.lastOffset() - snapshot.offset());
    out.gauge("replay_bytes", replayBytes, "Log after the snapshot, which a new leaf replays.")
        .onlyIn(METRICS);
    out.gauge("rdb_version", snapshot.rdbVersion(), "The snapshot's RDB version.");
    out.plain("source", snapshot.source());
    out.plain("origin", snapshot.origin());
    out.plain("parsed", snapshot.keyspace() != null).onlyIn(INFO);
    out.list("snapshot", snapshot.keyspace(), StatusFigures::database, "db", Database::index)
        .json("keyspace")
        .notIn(INFO);
  }

  private static void database(Figures out, Database database) {
    out.plain("db", database.index());
    out.gauge("keys", database.keys(), "Keys in the snapshot.");
    out.gauge("expiring_keys", database.expires(), "Keys in the snapshot that have an expiry.")
        .json("expires");
  }

  private static void hold(Figures out, RelayStatus.Hold hold) {
    out.plain("replication_id", hold.replicationId()).info("hold_replid");
    out.gauge("served_keys", hold.oldKeys(), "Keys in the history that leaves still get.")
        .info("hold_old_keys");
    out.gauge("held_keys", hold.newKeys(), "Keys in the history that is held back.")
        .info("hold_new_keys");
    out.since("held", hold.sinceAtMillis(), "Time since the hold began.")
        .json("since_at_ms")
        .info("hold_seconds");
  }

  private static void fetch(Figures out, FetchStatus fetch) {
    out.gauge("running", fetch.running() != null, "1 while a snapshot is being fetched.")
        .info("fetch_in_progress")
        .notIn(JSON);
    out.group("running", "fetch_", fetch.running(), StatusFigures::runningFetch);
    out.counter("started", fetch.started(), "Snapshot fetches begun.")
        .info("fetches")
        .metric("fetches_total");
    out.counter("failures", fetch.failures(), "Snapshot fetches that failed.");
    out.counter("resumes", fetch.resumes(), "Cut transfers that went on where they had stopped.");
    out.plain("problem", fetch.problem());
    out.gauge("last_failed", !fetch.problem().isEmpty(), "1 if the last fetch failed.")
        .onlyIn(METRICS);
    out.counter("master_forks", fetch.masterForks(), "Snapshots that the upstream was asked for.")
        .info("master_forks")
        .metric("master_forks_total");
    out.counter(
            "master_fork_reasons",
            fetch.masterForksByReason(),
            "Forks of the master, by why no other server would do.")
        .info("master_fork_reasons")
        .metric("master_fork_reasons_total");
    out.gauge(
        "master_only",
        fetch.masterOnly(),
        "1 while a doubt makes all snapshots come from the master.");
    out.gauge(
        "differing_sources",
        fetch.sources().stream().filter(FetchStatus.Source::differs).count(),
        "Sources whose key counts do not fit the master's.");
    out.list(
            "source", fetch.sources(), StatusFigures::source, "source", FetchStatus.Source::address)
        .json("sources")
        .notIn(METRICS);
  }

  private static void source(Figures out, FetchStatus.Source source) {
    out.plain("address", source.address());
    out.plain("kind", source.kind());
    out.plain("fit", source.fit());
    out.plain("why", source.why());
  }

  private static void runningFetch(Figures out, FetchStatus.Running fetch) {
    out.plain("reason", fetch.reason());
    out.plain("source", fetch.source());
    out.labels("fetch_info", "Why and from where the snapshot is being fetched.")
        .labelled("reason", label(fetch.reason()), "source", fetch.source());
    out.since("elapsed", fetch.startedAtMillis(), "Time since the running fetch began.")
        .json("started_at_ms")
        .info("fetch_seconds");
    out.gauge("bytes", fetch.bytes(), "How much of the snapshot has arrived.")
        .metric("fetch_received_bytes");
    long total = fetch.totalBytes();
    out.gauge("total_bytes", total, "Size of the arriving snapshot, if its sender stated one.")
        .metric("fetch_size_bytes")
        .metricIf(total > 0);
  }

  private static void disk(Figures out, DiskStatus disk) {
    out.gauge("used_bytes", disk.usedBytes(), "Size of the data folder.");
    out.gauge("max_bytes", disk.maxBytes(), "The max-disk in force.");
    String previousHelp = "The part of the data folder that holds the previous history.";
    out.gauge("previous_history_bytes", disk.previousHistoryBytes(), previousHelp);
    out.gauge("full", disk.full(), "1 while the stream waits for room.");
    out.gauge("stalled", disk.stalled(), "1 while a write or an fsync has hung for some seconds.");
    out.counter("errors", disk.errors(), "Failed writes and fsyncs.");
    out.counter("damage_found", disk.damageFound(), "Damaged or missing files met.")
        .metric("disk_damage_total");
    out.counter("fsyncs", disk.fsyncs(), "Syncs of the log, each of which may fsync several files.")
        .info("fsyncs");
    out.plain("fsync_ns", disk.fsyncNanos()).onlyIn(JSON);
    out.plain("fsync_usec", disk.fsyncNanos() / 1000).info("fsync_usec").onlyIn(INFO);
    out.counter("fsync_seconds", disk.fsyncNanos() / 1e9, "Time spent in syncs of the log.")
        .onlyIn(METRICS);
  }

  private static void reads(Figures out, ReadStatus reads) {
    out.counter("commands", reads.commands(), "Commands of clients that were passed on.");
    out.counter("on_master", reads.commandsOnMaster(), "Those of them that went to the upstream.");
    out.list(
            "read_target",
            reads.targets(),
            StatusFigures::readTarget,
            "target",
            ReadStatus.Target::address)
        .json("targets");
  }

  private static void readTarget(Figures out, ReadStatus.Target target) {
    out.plain("address", target.address());
    out.plain("kind", target.kind());
    out.gauge("connections", target.connections(), "Clients whose reads go to this server.");
    out.counter("commands", target.commands(), "Commands that were passed on to this server.");
  }

  private static void throttle(Figures out, ThrottleStatus throttle) {
    out.gauge("enabled", throttle.enabled(), "1 if replica-output-buffer-throttling is on.");
    String delayHelp = "The delay put on the master's clients; 0 when nobody is slowed.";
    out.millis("delay", throttle.delayMillis(), delayHelp);
    out.plain("reason", throttle.reason());
    out.millis("throttled", throttle.throttledMillis(), "Time spent with a delay in force.")
        .info("throttled_ms")
        .metric("throttle_active_seconds_total");
    out.counter("pauses", throttle.pauses(), "CLIENT PAUSE slices sent to the master.");
    int clients = throttle.gateConnections();
    out.gauge("gate_connections", clients, "Clients connected through gate-port.")
        .info("gate_connections")
        .metric("gate_connections");
  }

  private static void downstream(Figures out, RelayStatus status) {
    DownstreamStatus all = status.downstream();
    out.counter("full_syncs", all.fullSyncs(), "Full syncs of leaves.").info("full_syncs");
    out.counter("partial_syncs", all.partialSyncs(), "Partial resyncs of leaves.")
        .info("partial_syncs");
    out.counter("refused_syncs", all.refusedSyncs(), "Sync requests told to try again later.")
        .info("refused_syncs");
    out.counter("disconnects", all.drops(), "Links to leaves that ended.").info("leaf_drops");
    out.counter("sent_bytes", all.sentBytes(), "Bytes sent to all leaves, past and present.")
        .notIn(INFO);
    wire(out, status.wire().sent(), "sent on compressed links");
    out.counter(
            "flawed_replays",
            all.flawedReplays(),
            "Flawed replays that leaves got because there was no newer snapshot.")
        .info("flawed_replays");
    out.gauge(
            "unsafe_leaves",
            all.unsafeLeaves(),
            "Leaves held back before a command that they must not run, connected or not.")
        .info("unsafe_leaves");
    int failing = all.failingLeaves().size();
    String failingHelp = "Addresses whose full syncs keep failing, connected or not.";
    out.gauge("failing_leaves", failing, failingHelp).info("failing_leaves").notIn(JSON);
    out.list("failing_leaf", all.failingLeaves(), StatusFigures::failingLeaf, "leaf", leaf -> leaf)
        .json("failing_leaves");
    for (LeafStatus.State state : LeafStatus.State.values()) {
      long count = all.leaves().stream().filter(leaf -> leaf.state() == state).count();
      out.gauge("leaves", count, "Connected leaves.")
          .labelled("state", label(state))
          .onlyIn(METRICS);
    }
    out.list("leaf", all.leaves(), StatusFigures::leaf, "leaf", leaf -> leaf).json("leaves");
  }

  private static void failingLeaf(Figures out, FailingLeaf leaf) {
    out.plain("address", leaf.name()).info("name");
    out.gauge(
            "failures", leaf.failures(), "Full syncs in a row that a failing leaf did not finish.")
        .metric("leaf_failed_syncs");
  }

  private static void leaf(Figures out, LeafStatus leaf) {
    out.plain("id", leaf.id());
    out.plain("address", new Endpoint(leaf.host(), leaf.port()).toString()).onlyIn(JSON);
    out.plain("ip", leaf.host()).onlyIn(INFO);
    out.plain("port", leaf.port()).onlyIn(INFO);
    out.plain("state", leaf.state());
    out.labels("leaf_state", "1, labelled with the state that the leaf is in.")
        .labelled("state", label(leaf.state()));
    out.since("connected", leaf.connectedAtMillis(), "Age of the leaf's link.").info("age");
    out.offset("sent_offset", leaf.sentOffset(), "The last offset sent to the leaf.");
    out.offset("acked_offset", leaf.ackedOffset(), "The last offset that the leaf acknowledged.")
        .notIn(INFO);
    out.gauge("lag_bytes", leaf.lagBytes(), "Stream that the leaf has not acknowledged.");
    out.millis(
        "lag", leaf.lagMillis(), "Age of the oldest byte that the leaf has not acknowledged.");
    out.plain("keeps_up", leaf.keepsUp()).onlyIn(JSON);
    String silentHelp = "Time since the leaf's last acknowledgement or keep-alive.";
    out.millis("silent", leaf.silentMillis(), silentHelp).notIn(INFO);
    out.counter("sent_bytes", leaf.sentBytes(), "Bytes sent on the leaf's link.");
    out.group("sync", "leaf_sync_", leaf.sync(), StatusFigures::sync);
    out.plain("detail", leaf.detail()).onlyIn(JSON);
    out.plain("waits_for", leaf.detail()).onlyIn(INFO).when(!leaf.detail().isEmpty());
  }

  private static void sync(Figures out, LeafStatus.Sync sync) {
    out.millis("elapsed", sync.elapsedMillis(), "Time since the leaf's full sync began.")
        .info("sync_ms");
    String sentHelp = "How much of the snapshot has been sent to the leaf.";
    out.gauge("snapshot_sent_bytes", sync.snapshotSentBytes(), sentHelp)
        .metric("leaf_sync_sent_bytes");
    String sizeHelp = "Size of the leaf's snapshot; an estimate while that is still arriving.";
    out.gauge("snapshot_bytes", sync.snapshotBytes(), sizeHelp).metric("leaf_sync_size_bytes");
    String bufferHelp =
        "Stream that arrived since the leaf's full sync began and is not acknowledged.";
    out.gauge("buffer_bytes", sync.bufferBytes(), bufferHelp);
    out.millis(
        "stalled", sync.stalledMillis(), "Time since the leaf's full sync last made progress.");
  }
}
