package dev.psyncrelay.archive;

import java.io.IOException;

/** An object is missing, or is not what was written. The message names it. */
public final class BadObjectException extends IOException {
  private static final long serialVersionUID = 1;

  BadObjectException(String message) {
    super(message);
  }
}
