package dev.psyncrelay.replication.history;

import dev.psyncrelay.config.Settings;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Where a snapshot came from.
 *
 * @param keys what its source's INFO counted, or {@link #UNCOUNTED}
 * @param source peer text; empty if an earlier release stored the snapshot
 */
public record Origin(Trust trust, long keys, String source) {
  public static final long UNCOUNTED = -1;
  static final Origin UNKNOWN = new Origin(Trust.MASTERS_SIDE, UNCOUNTED, "");

  private static final Pattern NOTE =
      Pattern.compile("(MASTER|MASTERS_SIDE|LEAF) (-1|[0-9]{1,18}) (.*)");

  /** Whose data a snapshot may hold. The most trusted comes first. */
  public enum Trust {
    MASTER,
    /** A named source or one of the master's replicas. */
    MASTERS_SIDE,
    LEAF;

    public static Trust allowedBy(Settings settings) {
      return settings.discoversLeaves() ? LEAF : MASTERS_SIDE;
    }

    /** As the least that is asked for: whether a snapshot of the other kind will do. */
    public boolean accepts(Trust other) {
      return other.compareTo(this) <= 0;
    }
  }

  static Origin parse(String note) {
    Matcher words = NOTE.matcher(note);
    return words.matches()
        ? new Origin(Trust.valueOf(words.group(1)), Long.parseLong(words.group(2)), words.group(3))
        : UNKNOWN;
  }

  String note() {
    return trust + " " + keys + " " + source;
  }
}
