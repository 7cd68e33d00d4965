package dev.psyncrelay.replication.peers;

import java.io.IOException;

/** A server answered PSYNC with "not now", so it has begun no save. */
public final class NotNowException extends IOException {
  private static final long serialVersionUID = 1;

  public NotNowException(String message) {
    super(message);
  }
}
