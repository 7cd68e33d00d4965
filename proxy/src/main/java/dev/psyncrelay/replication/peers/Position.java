package dev.psyncrelay.replication.peers;

import dev.psyncrelay.protocol.InfoFields;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * What a server's INFO says it can continue from.
 *
 * @param previousIdLastOffset the branch point: the last offset that it has under {@code
 *     previousId}
 * @param firstOffset the first byte in its backlog; past the end if it keeps none
 */
public record Position(
    boolean isReplica,
    String id,
    String previousId,
    long previousIdLastOffset,
    long firstOffset,
    long lastOffset) {

  /** Null if the fields are missing, as when the relay has no right to INFO. */
  public static @Nullable Position of(InfoFields info) {
    OptionalLong secondOffset = info.number("second_repl_offset");
    OptionalLong lastOffset = info.number("master_repl_offset");
    if (!info.has("master_replid") || secondOffset.isEmpty() || lastOffset.isEmpty()) {
      return null;
    }
    boolean hasBacklog = info.text("repl_backlog_active").equals("1");
    return new Position(
        !info.text("role").equals("master"),
        info.text("master_replid"),
        info.text("master_replid2"),
        secondOffset.getAsLong() - 1,
        hasBacklog
            ? info.number("repl_backlog_first_byte_offset").orElse(Long.MAX_VALUE)
            : Long.MAX_VALUE,
        lastOffset.getAsLong());
  }

  /** Whether it has all that a log with this id and end has. */
  public boolean includes(String logId, long logLastOffset) {
    return id.equals(logId)
        ? lastOffset >= logLastOffset
        : previousId.equals(logId) && previousIdLastOffset >= logLastOffset;
  }
}
