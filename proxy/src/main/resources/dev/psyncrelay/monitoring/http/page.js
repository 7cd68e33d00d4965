// Polls the relay's status and fills the page with it.

const POLL_MILLIS = 2000;
const collator = new Intl.Collator("en", { numeric: true });
const byAddress = (a, b) => collator.compare(a.address, b.address) || a.id - b.id;
const ORDERS = {
  attention: (a, b) => severity(a) - severity(b) || byAddress(a, b),
  address: byAddress,
  lag: (a, b) => behind(b) - behind(a) || byAddress(a, b),
};

const RECENT_STATUSES = 6;

let latest = null;
/** The last few statuses of one process, oldest first, for rates. */
let recent = [];
let sentRate = null;

function facts(...rows) {
  return html("dl", "", ...rows.filter(Boolean).flatMap(([name, value]) => [html("dt", "", name), html("dd", "", value)]));
}

function bar(share, tone) {
  const fill = html("i", tone);
  fill.style.width = `${(100 * clamp(share)).toFixed(1)}%`;
  return html("div", "bar", fill);
}

function pill(id, tone, text) {
  byId(id).className = `pill ${tone}`;
  show(id, text);
}

function link(id, tone, above, below) {
  byId(id).className = `link ${tone}`;
  show(id, html("span", "", above), html("i"), html("span", "", below));
}

function byReason(counts) {
  const reasons = Object.entries(counts).filter(([, n]) => n).map(([reason, n]) => `${count(n)} ${words(reason)}`.replaceAll(" ", "\u00a0"));
  return reasons.join(", ") || "none";
}

const FORK_REASONS = {
  no_candidate: "no other server",
  none_fit: "no other was fit",
  all_failed: "the others failed",
  backlog_moved: "its backlog moved on",
};

function forksByReason(counts) {
  return Object.entries(counts).filter(([, n]) => n).map(([reason, n]) => `${count(n)} (${FORK_REASONS[reason] ?? words(reason)})`).join(", ") || "none";
}

function showNotices({ sentinel_problem, upstream, cluster, hold, disk, archive, fetch, throttle, downstream, now_ms: now }) {
  const notices = [];
  const add = (tone, title, text) => notices.push(html("p", `notice ${tone}`, html("b", "", `${title} `), text));
  if (hold) {
    add("bad", `The wipe guard has been holding for ${duration(now - hold.since_at_ms)}.`,
      `The master has ${plural(hold.held_keys, "key")} where leaves have ${count(hold.served_keys)}. `
      + "Restore the master from this relay, or let it through with RELAY ACCEPT.");
  }
  if (disk.full) add("bad", "The disk is full.", "The stream waits for room. Free some space or raise max-disk.");
  if (disk.stalled) add("bad", "The disk has stalled.", "A write or an fsync hangs. Check the volume.");
  if (!upstream.master) add("warn", "No master is known.", upstream.problem);
  else if (upstream.down_since_at_ms && upstream.problem) {
    add("bad", `No stream for ${duration(now - upstream.down_since_at_ms)}:`, upstream.problem);
  } else if (upstream.via) add("warn", `${upstream.via} stands in for the master.`, upstream.problem);
  if (upstream.sibling_ahead) add("bad", "A sibling has newer data.", "This relay cannot get it, and gives no full sync from its older data.");
  if (sentinel_problem) add("warn", "Sentinel is locked out.", sentinel_problem);
  if (cluster && !cluster.nodes_answering) add("warn", "No node of the cluster answers.", "The relay would miss a failover.");
  if (cluster?.slot_moved) {
    add("warn", `Slot ${cluster.slot} has moved to another shard.`, "The relay stays with its shard. Name one of its slots in cluster-follow.");
  }
  if (upstream.unrelated_histories) {
    add("warn", `An unrelated master has replaced the leaves' data ${plural(upstream.unrelated_histories, "time")} since the start.`,
      disk.previous_history_bytes ? "To get the old data, run psync-relay export --previous." : "The old data is no longer stored.");
  }
  if (downstream.unsafe_leaves) {
    add("bad", `${plural(downstream.unsafe_leaves, "leaf", "leaves")} held back before a command that must not run late.`,
      "The data there is exact but old. A reload follows once there is a newer snapshot. The events name each leaf.");
  }
  if (fetch.differing_sources) {
    add("warn", `The key counts of ${plural(fetch.differing_sources, "source")} do not fit the master's.`, "Such a source gives no snapshot.");
  }
  if (fetch.master_only) add("warn", "Snapshots come only from the master.", "The relay doubts that other servers hold its data. The events say why.");
  if (fetch.problem) add("warn", "The last snapshot fetch failed:", fetch.problem);
  if (archive?.gap) add("bad", "The archive has a gap.", "Nothing newer can be restored until a snapshot has been shipped.");
  if (archive?.problem) add("warn", "The archive has a problem:", archive.problem);
  if (archive?.other_master) add("warn", "Another master is archived in the same place:", archive.other_master);
  if (throttle.delay_ms) add("warn", `The master's clients are delayed by ${duration(throttle.delay_ms)}:`, throttle.reason);
  else if (throttle.reason) add("warn", "Throttling:", throttle.reason);
  if (disk.errors || disk.damage_found) {
    add("warn", "Disk trouble since the start:",
      `${plural(disk.errors, "failed write")}, ${plural(disk.damage_found, "damaged file")}. The relay's log names them.`);
  }
  const failing = downstream.failing_leaves;
  if (failing.length) {
    const names = failing.slice(0, 5).map((leaf) => `${leaf.address} (${plural(leaf.failures, "time")})`);
    add("warn", `Full syncs keep failing for ${plural(failing.length, "leaf", "leaves")}:`,
      names.join(", ") + (failing.length > names.length ? " and others" : ""));
  }
  show("notices", ...notices);
}

function linkCondition({ master, state, via, down_since_at_ms: downSince }) {
  if (!master) return { word: state, tone: "idle" };
  if (state !== "streaming") return { word: state, tone: state === "syncing" ? "busy" : "bad" };
  if (downSince) return { word: "stalled", tone: "bad" };
  return via ? { word: "stand-in", tone: "warn" } : { word: state, tone: "good" };
}

function showMaster({ upstream, fetch, lag, now_ms: now }) {
  const { word, tone } = linkCondition(upstream);
  pill("master-state", tone, word);
  show("master", html("p", "headline", upstream.master ?? "none"), facts(
    upstream.via && ["Stream from", upstream.via],
    ["Last heard", upstream.last_io_at_ms ? `${duration(now - upstream.last_io_at_ms)} ago` : "never"],
    ["Syncs", `${count(upstream.full_syncs)} full, ${count(upstream.partial_syncs)} partial`],
    ["Forks asked", forksByReason(fetch.master_fork_reasons)],
    upstream.up && upstream.outage_cover_seconds !== null && ["Backlog covers", `an outage of ${roughly(1000 * upstream.outage_cover_seconds)}`],
    upstream.links && ["Acknowledged", count(upstream.acked_offset) + (upstream.links > 1 ? `, on ${upstream.links} links` : "")],
    upstream.rewinds && ["Rewinds", `${count(upstream.rewinds)}, cutting ${bytes(upstream.rewound_bytes)}`]));
  const rate = streamRates(lag.slice(-2))[0]?.rate;
  link("upstream-link", tone, !upstream.down_since_at_ms && rate !== undefined ? `${bytes(rate)}/s` : word,
    upstream.lag_bytes === null ? "\u00a0" : `lag ${bytes(upstream.lag_bytes)}`);
}

const ORIGINS = { master: "the master's own data", masters_side: "the master's side", leaf: "a leaf's data" };

function archiveSummary({ ranges, writing, stored_bytes: size, behind_since_at_ms: behindSince }, now) {
  const reach = ranges.length ? `back ${duration(now - Math.min(...ranges.map((range) => range.from_at_ms)))}, ${bytes(size)}` : "nothing to restore yet";
  return `${reach}, ${behindSince ? `${duration(now - behindSince)} behind` : "up to date"}${writing ? "" : ", standing by"}`;
}

function showRelay({ history, disk, archive, throttle, now_ms: now }) {
  const snapshot = history?.snapshot;
  const restore = history?.restore;
  const keys = snapshot?.keyspace ? `${plural(sum(snapshot.keyspace.map((db) => db.keys)), "key")}, ` : "";
  const nearCap = disk.used_bytes - disk.previous_history_bytes > 0.85 * disk.max_bytes;
  show("relay",
    html("p", "headline", history ? `offset ${count(history.last_offset)}` : "empty"),
    facts(
      history && ["Replication id", html("div", "clip", history.replication_id)],
      ["Snapshot", snapshot ? `${bytes(snapshot.bytes)}, ${keys}${duration(now - snapshot.taken_at_ms)} old` : "none"],
      snapshot?.source && ["Taken from", `${snapshot.source} (${ORIGINS[snapshot.origin] ?? words(snapshot.origin)})`],
      ["Restore window", restore ? `${duration(now - restore.first_at_ms)}, ${bytes(restore.window_bytes)}`
        + (restore.points ? `, ${plural(restore.points, "older snapshot")}` : "") : "none"],
      archive && ["Archive", titled(html("span", "", archiveSummary(archive, now)), archive.url)],
      ["Throttling", throttle.enabled ? `on, ${duration(throttle.throttled_ms)} so far` : "off"],
      ["Disk", `${bytes(disk.used_bytes)} of ${bytes(disk.max_bytes)}`
        + (disk.previous_history_bytes ? `, ${bytes(disk.previous_history_bytes)} for the previous history` : "")]),
    bar(disk.used_bytes / disk.max_bytes, disk.full || disk.stalled ? "bad" : nearCap ? "warn" : "busy"));
}

function showLeaves({ downstream, gone_leaves: gone }) {
  const leaves = [...downstream.leaves].sort(byAddress);
  const tally = new Map();
  for (const leaf of [...leaves].sort((a, b) => severity(b) - severity(a))) {
    const { word } = condition(leaf);
    tally.set(word, (tally.get(word) ?? 0) + 1);
  }
  const tiles = leaves.map((leaf) => titled(html("i", condition(leaf).tone), `${leaf.address}: ${condition(leaf).word}`));
  show("leaves",
    html("p", "headline", [...tally].map(([word, n]) => `${count(n)}\u00a0${word}`).join(", ") || "none connected"),
    html("div", leaves.length > 36 ? "tiles many" : "tiles", ...tiles),
    facts(
      gone.length && ["Gone", `${count(gone.length)}, of which ${count(gone.filter((leaf) => leaf.can_resume).length)} can resume`],
      ["Full syncs", byReason(downstream.full_syncs)],
      ["Partial syncs", byReason(downstream.partial_syncs)],
      sum(Object.values(downstream.flawed_replays)) && ["Flawed replays", byReason(downstream.flawed_replays)]));
  link("downstream-link", leaves.length ? "good" : "idle",
    sentRate === null ? "\u00a0" : `${bytes(sentRate)}/s`, plural(leaves.length, "link"));
}

/**
 * The time until `remaining` bytes are done, at the pace of the last few polls. `done` reads the
 * progress from a status, and gives undefined for one from before this step began.
 */
function timeLeft(remaining, done, averageBytesPerMilli = 0) {
  const first = recent.find((status) => done(status) !== undefined);
  const pace = first === latest ? averageBytesPerMilli : (done(latest) - done(first)) / (latest.now_ms - first.now_ms);
  return remaining > 0 && pace > 0 ? `, ${roughly(remaining / pace)} left` : "";
}

function leafProgress({ id, state, detail, sync, lag_bytes: lagBytes }) {
  const ofLeaf = (read) => (status) => {
    const leaf = status.downstream.leaves.find((other) => other.id === id && other.state === state && other.sync);
    return leaf && read(leaf);
  };
  if (state === "waiting" || !sync) return [0, detail || "waiting"];
  const time = duration(sync.elapsed_ms) + (sync.stalled_ms >= LAGGING_MILLIS ? `, stalled for ${duration(sync.stalled_ms)}` : "");
  if (state === "snapshot") {
    const { snapshot_sent_bytes: sent, snapshot_bytes: size } = sync;
    const left = timeLeft(size - sent, ofLeaf((leaf) => leaf.sync.snapshot_sent_bytes), sent / sync.elapsed_ms);
    return [sent / size, `${bytes(sent)} of ${bytes(size)} sent, ${time}${left}`];
  }
  // A leaf does not tell how much of the snapshot it has loaded.
  if (state === "loading") return [1, `loading, ${bytes(lagBytes)} behind, ${time}`];
  return [1, `catching up, ${bytes(lagBytes)} behind, ${time}${timeLeft(lagBytes, ofLeaf((leaf) => -leaf.lag_bytes))}`];
}

function fetchProgress(running, lastSnapshot, now) {
  // A diskless master states no length, so the last snapshot is the best guess.
  const size = running.total_bytes || lastSnapshot?.bytes;
  const whole = size >= running.bytes ? ` of ${running.total_bytes ? "" : "about "}${bytes(size)}` : "";
  const elapsed = now - running.started_at_ms;
  const done = ({ fetch }) => (fetch.running?.started_at_ms === running.started_at_ms ? fetch.running.bytes : undefined);
  const left = timeLeft(size - running.bytes, done, running.bytes / elapsed);
  return [running.bytes / size, `${bytes(running.bytes)}${whole}, ${duration(elapsed)}${left} (${words(running.reason)})`];
}

function showSyncs({ fetch: { running }, history, downstream, now_ms: now }) {
  const row = (name, [share, text]) =>
    html("div", "sync", titled(html("span", "clip", name), name), bar(share, "busy"), html("span", "soft", text));
  const rows = downstream.leaves.filter((leaf) => leaf.sync || leaf.state === "waiting")
    .sort((a, b) => hasPlace(b) - hasPlace(a) || byAddress(a, b))
    .map((leaf) => row(`To ${leaf.address}`, leafProgress(leaf)));
  if (running) rows.unshift(row(`From ${running.source}`, fetchProgress(running, history?.snapshot, now)));
  byId("syncs-card").hidden = !rows.length;
  show("syncs", ...rows);
}

const addressCell = (address) => titled(html("td", "clip", address), address);

function showRows(id, rows, whenEmpty) {
  const cell = html("td", "soft text", whenEmpty);
  cell.colSpan = byId(id).parentNode.querySelectorAll("th").length;
  show(id, ...(rows.length ? rows : [html("tr", "", cell)]));
}

function leafRow(leaf, history, now) {
  const { word, tone } = condition(leaf);
  const track = html("div", "place");
  if (history && hasPlace(leaf)) {
    track.append(html("i", tone));
    track.firstChild.style.left = `${(100 * leafPlace(history, leaf)).toFixed(1)}%`;
  }
  return html("tr", "",
    addressCell(leaf.address),
    html("td", "", html("span", `pill ${tone}`, word)),
    html("td", "wide", track),
    html("td", "number", behind(leaf) ? duration(leaf.lag_ms) : "–"),
    html("td", "number", behind(leaf) ? bytes(leaf.lag_bytes) : "–"),
    html("td", "number wide", bytes(leaf.sent_bytes)),
    html("td", "number wide", duration(now - leaf.connected_at_ms)));
}

function showTable({ upstream, downstream: { leaves }, history, now_ms: now }) {
  const wanted = byId("filter").value.trim().toLowerCase();
  const rows = leaves.filter((leaf) => `${leaf.address} ${condition(leaf).word}`.toLowerCase().includes(wanted))
    .sort(ORDERS[byId("order").value])
    .map((leaf) => leafRow(leaf, history, now));
  const whenNone = upstream.up ? "Point a replica's replicaof at this relay." : "While there is no stream, leaves that have caught up are disconnected.";
  showRows("rows", rows, leaves.length ? "No leaf matches." : whenNone);
}

function showSources({ fetch: { sources } }) {
  showRows("sources", sources.map(({ address, kind, fit, why }) => html("tr", "",
    addressCell(address),
    html("td", "wide", words(kind)),
    html("td", "", html("span", `pill ${!fit ? "idle" : why ? "warn" : "good"}`, fit ? "fit" : "not fit")),
    html("td", "text", why))), "None is known yet. Without one, a new snapshot makes the master fork.");
}

function resumeOutlook({ can_resume: canResume, resume_bytes_left: bytesLeft, resume_ms_left: millisLeft }, streaming) {
  if (!canResume) return [html("span", "pill idle", "no"), " it needs a full sync"];
  if (!bytesLeft) return [html("span", "pill warn", "yes"), " until the log is next trimmed"];
  const room = streaming && millisLeft !== null ? roughly(millisLeft) : `${bytes(bytesLeft)} more stream`;
  return [html("span", "pill good", "yes"), ` for ${room}`];
}

function showGone({ upstream, gone_leaves: gone, now_ms: now }) {
  byId("gone-card").hidden = !gone.length;
  show("gone", ...gone.map((leaf) => html("tr", "",
    addressCell(leaf.address),
    html("td", "", `${duration(now - leaf.since_at_ms)} ago`),
    html("td", "wide", words(leaf.reason)),
    html("td", "text", ...resumeOutlook(leaf, upstream.up)))));
}

function showRemovals({ removals, now_ms: now }) {
  byId("removals-card").hidden = !removals.length;
  show("removals", ...removals.map((removal) => html("tr", "",
    html("td", "", removal.at_ms ? `${duration(now - removal.at_ms)} ago` : "unknown"),
    html("td", "", removal.keys ? `${removal.command} of ${plural(removal.keys, "key")}` : removal.command),
    html("td", "text", html("code", "", removal.log_command)))));
}

function showEvents({ events }) {
  show("events", ...[...events].reverse().map((event) => {
    const at = new Date(event.at_ms);
    const today = at.toDateString() === new Date().toDateString();
    const time = today ? at.toLocaleTimeString("en-GB") : at.toLocaleDateString("en-GB", { day: "numeric", month: "short" });
    return html("li", "", titled(html("time", "", time), at.toString()), html("span", event.warning ? "warn" : "", event.message));
  }));
}

function render() {
  if (!latest) return;
  byId("main").hidden = false;
  show("about", `${latest.version}, up ${duration(latest.now_ms - latest.started_at_ms)}`);
  const parts = [showNotices, showMaster, showRelay, showLeaves, showSyncs, showTable, showSources, showGone, showRemovals, showEvents, drawWindow, drawCharts];
  for (const part of parts) part(latest);
}

function accept(status) {
  const seconds = (status.now_ms - latest?.now_ms) / 1000;
  sentRate = latest?.run_id === status.run_id && seconds > 0
    ? (status.downstream.sent_bytes - latest.downstream.sent_bytes) / seconds : null;
  latest = status;
  recent = [...recent, status].filter((kept) => kept.run_id === status.run_id).slice(-RECENT_STATUSES);
  document.title = `${status.name} · psync-relay`;
  show("name", status.name);
  pill("ready", status.current && status.upstream.up ? "good" : "warn", status.ready ? "ready" : "not ready");
  show("ready-reason", status.ready && !status.current ? `but ${status.current_reason}` : status.ready_reason);
  render();
}

async function fetchStatus() {
  try {
    const reply = await fetch("status", { signal: AbortSignal.timeout(5000) });
    return reply.ok ? await reply.json() : null;
  } catch {
    return null;
  }
}

async function refresh() {
  const status = await fetchStatus();
  byId("offline").hidden = status !== null;
  byId("main").classList.toggle("stale", !status);
  if (status) return accept(status);
  pill("ready", "bad", "no answer");
  show("ready-reason");
  const since = latest ? ` This is how it stood at ${new Date(latest.now_ms).toLocaleTimeString("en-GB")}.` : "";
  show("offline", `The relay does not answer.${since} Trying again.`);
}

async function poll() {
  try {
    // A tab in the background costs the relay nothing.
    if (!document.hidden || !latest) await refresh();
  } finally {
    setTimeout(poll, POLL_MILLIS);
  }
}

byId("filter").addEventListener("input", render);
byId("order").addEventListener("change", render);
addEventListener("resize", render);
poll();
