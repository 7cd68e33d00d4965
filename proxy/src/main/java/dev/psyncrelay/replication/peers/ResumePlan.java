package dev.psyncrelay.replication.peers;

import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.store.Lineage;
import java.util.LinkedHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Where a history could go on from with a given server.
 *
 * @param id the id to name in PSYNC
 * @param lastOffset the last byte to keep; less than the log's end for a rewind
 * @param serverSharesThrough how far the server's own history is that of {@code id}
 */
public record ResumePlan(Outlook outlook, String id, long lastOffset, long serverSharesThrough) {
  /** In place of the oldest offset that a rewind may go back to. */
  static final long NO_REWIND = Long.MAX_VALUE;

  public static final ResumePlan EVERYTHING = new ResumePlan(Outlook.DOUBTFUL, "?", -2, 0);

  public enum Outlook {
    /** The server will continue. */
    SURE,
    /** It shares the history, but its backlog no longer reaches back far enough. */
    GAP,
    /** It may answer with a full sync, so the question goes on a link that buffers nothing. */
    DOUBTFUL,
    /** It is a replica that has yet to catch up with us; a full sync would roll the leaves back. */
    UPSTREAM_BEHIND
  }

  public static ResumePlan asItIs(Lineage lineage, long lastOffset) {
    return new ResumePlan(Outlook.DOUBTFUL, lineage.id(), lastOffset, lastOffset);
  }

  public static ResumePlan of(HistoryView history, @Nullable Position server, boolean mayRewind) {
    return of(
        history.lineage(),
        history.lastOffset(),
        mayRewind ? history.firstOffset() - 1 : NO_REWIND,
        server);
  }

  static ResumePlan of(
      Lineage lineage, long lastOffset, long rewindLimit, @Nullable Position server) {
    if (server == null) {
      return asItIs(lineage, lastOffset);
    }
    long keptByOwnId = Math.min(lastOffset, lineage.sharedThrough(server.id()).orElse(-1));
    long keptByPreviousId =
        Math.min(
            Math.min(lastOffset, server.previousIdLastOffset()),
            lineage.sharedThrough(server.previousId()).orElse(-1));
    boolean byOwnId = keptByOwnId >= keptByPreviousId;
    long kept = Math.max(keptByOwnId, keptByPreviousId);
    String id = byOwnId ? server.id() : server.previousId();
    long shared = byOwnId ? Long.MAX_VALUE : server.previousIdLastOffset();
    // A server whose replid2 is our id did not miss the failover.
    boolean missedFailover =
        byOwnId && kept < lastOffset && !server.previousId().equals(lineage.id());
    if (kept >= 0 && server.isReplica() && (missedFailover || kept > server.lastOffset())) {
      return new ResumePlan(Outlook.UPSTREAM_BEHIND, id, kept, shared);
    }
    if (kept < 0 || kept > server.lastOffset() || (kept < lastOffset && kept < rewindLimit)) {
      return asItIs(lineage, lastOffset);
    }
    return new ResumePlan(
        kept + 1 >= server.firstOffset() ? Outlook.SURE : Outlook.GAP, id, kept, shared);
  }

  public boolean sharesHistory() {
    return outlook == Outlook.SURE || outlook == Outlook.GAP;
  }

  /**
   * The lineage once the log goes on under {@code newId}.
   *
   * <p>A promoted server selects a database before its first write, and until then it has none
   * selected; nor has a snapshot of it. If the log now goes back to the bytes of an older id, which
   * select nothing, no state under the ids that came after that one can be continued.
   */
  public Lineage lineageAfter(Lineage before, String newId) {
    long ownShare = before.sharedThrough(id).orElseThrow();
    boolean goesBack = serverSharesThrough > ownShare;
    var shares = new LinkedHashMap<String, Long>();
    for (Lineage.Earlier entry : before.continueAs("", Long.MAX_VALUE).earlier()) {
      long share = entry.lastOffset();
      shares.put(
          entry.id(), goesBack && share >= ownShare ? 0 : Math.min(share, serverSharesThrough));
    }
    // The last entry is shown as the previous id, by which a relay below finds its own way back.
    if (!id.equals(newId)) {
      shares.remove(id);
      shares.put(id, serverSharesThrough);
    }
    shares.remove(newId);
    return new Lineage(
        newId,
        shares.entrySet().stream()
            .map(entry -> new Lineage.Earlier(entry.getKey(), entry.getValue()))
            .toList());
  }
}
