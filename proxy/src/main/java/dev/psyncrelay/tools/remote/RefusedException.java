package dev.psyncrelay.tools.remote;

import java.io.IOException;

/** A server answered with an error. The connection can still be used. */
public final class RefusedException extends IOException {
  private static final long serialVersionUID = 1;

  private final String error;

  RefusedException(String server, String error) {
    super(server + " answered: " + error);
    this.error = error;
  }

  public String error() {
    return error;
  }
}
