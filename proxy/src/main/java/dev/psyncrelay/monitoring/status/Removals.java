package dev.psyncrelay.monitoring.status;

import java.util.List;

/** The last flushes and bursts of deletes, newest first, in the log of this folder. */
public record Removals(String dir, List<Removal.Timed> recent) {
  public static final Removals NONE = new Removals("", List.of());

  /** The shell command that prints one. */
  public String logCommand(Removal removal) {
    return "psync-relay log --dir %s --since-offset %s --until-offset %s --command %s"
        .formatted(
            dir.matches("[\\w/.-]+") ? dir : "'" + dir.replace("'", "'\\''") + "'",
            removal.offsetBefore(),
            removal.lastOffset(),
            removal.isFlush() ? removal.command() : "DEL,UNLINK");
  }
}
