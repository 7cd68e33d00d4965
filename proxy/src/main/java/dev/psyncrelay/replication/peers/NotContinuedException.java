package dev.psyncrelay.replication.peers;

import java.io.IOException;

/** A server that was asked only to continue its stream turned to a full sync instead. */
public final class NotContinuedException extends IOException {
  private static final long serialVersionUID = 1;

  private final boolean forked;

  /** {@code forked} is false if the link was closed while the server was still waiting to fork. */
  public NotContinuedException(boolean forked) {
    super("the master did not continue its stream");
    this.forked = forked;
  }

  public static boolean meansFork(Throwable failure) {
    return failure instanceof NotContinuedException refusal && refusal.forked;
  }
}
