package dev.psyncrelay.replication.peers;

import java.io.IOException;

/** A server is there, but does not accept the relay's password or grant it the rights. */
public final class AccessRefusedException extends IOException {
  private static final long serialVersionUID = 1;

  public AccessRefusedException(String message) {
    super(message);
  }
}
