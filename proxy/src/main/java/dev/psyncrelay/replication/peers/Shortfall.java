package dev.psyncrelay.replication.peers;

import dev.psyncrelay.monitoring.status.ForkReason;

/** Why no server other than the master could give a snapshot. {@code detail} may be empty. */
public record Shortfall(ForkReason reason, String detail) {
  public static final Shortfall DOUBTED =
      new Shortfall(
          ForkReason.NONE_FIT,
          "the relay doubts that they hold the master's data; reload them, then run RELAY SNAPSHOT MASTER");

  public String describe() {
    String summary =
        switch (reason) {
          case NO_CANDIDATE -> "there is no other server to ask";
          case NONE_FIT -> "no other server is fit";
          case ALL_FAILED -> "the other servers have failed";
          case BACKLOG_MOVED -> "its backlog moved on before the stream could be asked for";
        };
    return detail.isEmpty() ? summary : summary + " (" + detail + ")";
  }
}
