package dev.psyncrelay.replication.peers;

import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.StoreView;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;

/** Tells from a server's own words whether it can give what is wanted. */
public final class Judge {
  /** The master could not be asked just now. */
  static final Fitness UNCOUNTED =
      new Fitness(Fitness.Grade.BEHIND, "its key counts cannot be held against the master's");

  private static final double NEARLY_FULL = 0.9;

  /** The shortest command that adds or removes keys is DEL: its name, and then each key. */
  private static final int DEL_BYTES = 13;

  private static final int BYTES_PER_KEY = 7;

  private Judge() {}

  public static Fitness judge(Want want, Peer peer, ServerFacts server) {
    boolean discovered = peer.kind() == Peer.Kind.REPLICA || peer.kind() == Peer.Kind.LEAF;
    if (discovered && server.kind() == ServerKind.RELAY) {
      return Fitness.unfit("it is a relay, and not named as a sibling");
    }
    if (want instanceof Want.MissingLog log) {
      return forLog(log, server);
    }
    return want instanceof Want.LiveStream stream
        ? forStream(stream.store(), server)
        : forSnapshot((Want.FreshSnapshot) want, peer, server);
  }

  private static Fitness forLog(Want.MissingLog want, ServerFacts server) {
    Position at = server.position();
    String fault = at == null ? "it does not answer INFO" : linkFault(server, at, want.masterId());
    if (!fault.isEmpty()) {
      return Fitness.unfit(fault);
    }
    ResumePlan plan = ResumePlan.of(want.history(), at, want.mayRewind());
    boolean has =
        plan.outlook() == ResumePlan.Outlook.SURE
            && plan.lastOffset() == want.lastOffset()
            && !want.history().isAmbiguous(plan.lastOffset());
    return has ? Fitness.FIT : Fitness.unfit("its backlog lacks the missing log");
  }

  /**
   * Only a sibling with all of this relay's log will do, so that one on a stale or wiped master
   * takes nothing away. It must also have the master itself, or be strictly ahead, so that two
   * relays never feed each other.
   */
  private static Fitness forStream(StoreView store, ServerFacts sibling) {
    Position at = sibling.position();
    if (at == null
        || sibling.kind() != ServerKind.RELAY
        || (at.lastOffset() == 0 && !sibling.isLinkUp())) {
      return Fitness.unfit("it is not a relay with data");
    }
    Fitness byItsLink =
        sibling.followsItsMaster()
            ? Fitness.FIT
            : new Fitness(Fitness.Grade.STRAINED, "it is cut off from the master too");
    HistoryView current = store.current();
    if (current == null || !current.established()) {
      return byItsLink;
    }
    if (!at.includes(current.id(), current.lastOffset())
        || current.isAmbiguous(current.lastOffset())) {
      return Fitness.unfit("it lacks writes that this relay has");
    }
    if (store.holds()) {
      return Fitness.unfit("the wipe guard holds a history here");
    }
    return sibling.followsItsMaster() || at.lastOffset() > current.lastOffset()
        ? byItsLink
        : Fitness.unfit("it has nothing more");
  }

  private static Fitness forSnapshot(Want.FreshSnapshot want, Peer peer, ServerFacts server) {
    Position at = server.position();
    boolean named = peer.kind() == Peer.Kind.NAMED;
    if (want.withStream() && !server.isLinkUp()) {
      return Fitness.unfit("it is not a replica with its link up");
    }
    // The operator vouches for a named server that tells nothing, and may name the master itself.
    if (peer.isUpstream()
        || (named && (at == null || (!at.isReplica() && at.id().equals(want.id()))))) {
      return Fitness.FIT;
    }
    if (at == null) {
      return Fitness.unfit("it does not answer INFO, so it cannot be checked");
    }
    String fault = linkFault(server, at, want.id());
    if (!fault.isEmpty() && peer.kind() == Peer.Kind.LEAF && at.isReplica() && !server.isLinkUp()) {
      // The relay has just served it, so it is loading or about to.
      return new Fitness(Fitness.Grade.BEHIND, fault);
    }
    HistoryView history = want.history();
    if (fault.isEmpty()
        && history != null
        && history.lineage().knows(want.id())
        && history.isAmbiguous(at.lastOffset())) {
      fault = "its offset has had two meanings under this replication id";
    }
    boolean holdsKeys = server.kind() == ServerKind.DATABASE;
    if (fault.isEmpty() && holdsKeys) {
      fault = dataFault(want, peer, server);
    }
    if (!fault.isEmpty()) {
      return Fitness.unfit(fault);
    }
    if (at.lastOffset()
        < (named ? want.requiredOffset() : Math.max(want.requiredOffset(), want.presentOffset()))) {
      return new Fitness(Fitness.Grade.BEHIND, "it has not caught up");
    }
    return named || !holdsKeys ? Fitness.FIT : byLoad(peer, server);
  }

  /**
   * Whether a sibling with no stream yet should be waited for, so that relays that start together
   * cost the master one fork. Of two that are both connecting, the lower run id goes first.
   */
  static boolean goesFirst(Want want, Peer peer, ServerFacts server, String ownRunId) {
    String state = server.info().text("relay_upstream_state");
    boolean connecting = state.equals("connecting") || state.equals("handshake");
    return want instanceof Want.FreshSnapshot snapshot
        && snapshot.withStream()
        && peer.kind() == Peer.Kind.SIBLING
        && !server.isLinkUp()
        && (server.isGettingFirstSnapshot()
            || (connecting && server.info().text("run_id").compareTo(ownRunId) < 0));
  }

  /** Whether the server's key counts are to be held against the master's before it is used. */
  static boolean needsCount(Want want, ServerFacts server) {
    return want instanceof Want.FreshSnapshot
        && server.kind() == ServerKind.DATABASE
        && server.isLinkUp();
  }

  /**
   * Holds a replica's key counts against the master's. They may differ by as many keys as the
   * stream between the two offsets can add or remove. A flush in between fails too, so ask more
   * than once.
   */
  static Fitness byKeyCounts(Peer peer, ServerFacts replica, ServerFacts master) {
    Position replicaAt = replica.position();
    Position masterAt = master.position();
    if (replicaAt == null || masterAt == null || !replica.countsKeys() || !master.countsKeys()) {
      return peer.kind() == Peer.Kind.NAMED ? Fitness.FIT : Fitness.unfit(UNCOUNTED.why());
    }
    if (!replicaAt.id().equals(masterAt.id())) {
      return peer.kind() == Peer.Kind.NAMED ? UNCOUNTED : Fitness.unfit(UNCOUNTED.why());
    }
    var differences = new HashMap<>(master.keysByDatabase());
    replica
        .keysByDatabase()
        .forEach((database, keys) -> differences.merge(database, -keys, Long::sum));
    long between = Math.abs(masterAt.lastOffset() - replicaAt.lastOffset());
    return differences.values().stream().mapToLong(Math::abs).sum()
            <= Math.max(0, between - DEL_BYTES) / BYTES_PER_KEY
        ? Fitness.FIT
        : new Fitness(
            Fitness.Grade.DIFFERS,
            "its key counts do not fit the master's: it has %d keys and the master %d"
                .formatted(replica.keys(), master.keys()));
  }

  /** Empty if the server is a replica that gets the stream with this id. */
  private static String linkFault(ServerFacts server, Position at, String id) {
    if (!at.isReplica()) {
      return "it is a master";
    }
    if (!at.id().equals(id)) {
      return "it follows another history";
    }
    return server.isLinkUp() ? "" : "its own link is down";
  }

  private static String dataFault(Want.FreshSnapshot want, Peer peer, ServerFacts server) {
    MasterFacts master = want.master();
    if (server.info().text("slave_read_only").equals("0")) {
      return "it is writable, so it may hold writes of its own";
    }
    // What a demoted master evicted, all of its replicas deleted too.
    if (server.hasEvicted() && !server.setting(ServerFacts.IGNORES_MAXMEMORY).equals("yes")) {
      return "it has evicted keys";
    }
    if (server.count("unexpected_error_replies") > 0) {
      return "commands from its master have failed on it";
    }
    // Its count of errors starts anew with each restart. The relay stops its own leaves in time.
    if (master.mayDropSlots()
        && server.count("cluster_enabled") == 0
        && peer.kind() != Peer.Kind.LEAF) {
      return "it is not a cluster node, so it may hold keys of slots that the master has dropped";
    }
    if (master.sendsScripts()) {
      return "the master replicates scripts verbatim, and sends them again only after its own fork";
    }
    if (!writesLoadableRdb(want, server)) {
      return "it is newer than the master, whose version may not load its RDB";
    }
    List<String> extra = new ArrayList<>(server.modules());
    extra.removeAll(master.server().modules());
    // Valkey's script engine is a module that stores nothing.
    extra.remove("lua");
    return master.server().countsKeys() && !extra.isEmpty()
        ? "it has a module that the master lacks"
        : "";
  }

  private static boolean writesLoadableRdb(Want.FreshSnapshot want, ServerFacts server) {
    int limit = want.master().rdbVersion(want.history());
    int written = RdbVersions.writtenBy(server);
    if (limit == RdbVersions.UNKNOWN) {
      return RdbVersions.isNoNewer(server, want.master().server());
    }
    // Where only the stored snapshot tells, the header of the new one is checked as it arrives.
    return written == RdbVersions.UNKNOWN
        ? RdbVersions.writtenBy(want.master().server()) == RdbVersions.UNKNOWN
        : RdbVersions.loads(limit, written);
  }

  private static Fitness byLoad(Peer peer, ServerFacts server) {
    long used = server.count("used_memory");
    long machine = server.count("total_system_memory");
    long limit = server.count("maxmemory");
    if ((machine > 0 && used > machine / 2) || (limit > 0 && used > limit * NEARLY_FULL)) {
      // A leaf serves reads, and a fork may get it killed.
      return new Fitness(
          peer.kind() == Peer.Kind.LEAF ? Fitness.Grade.UNFIT : Fitness.Grade.STRAINED,
          "it has little memory to spare");
    }
    return server.isSaving() ? new Fitness(Fitness.Grade.STRAINED, "it is saving") : Fitness.FIT;
  }
}
