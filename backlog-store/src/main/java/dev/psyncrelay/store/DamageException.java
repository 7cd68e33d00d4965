package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.file.Path;

/** Stored bytes are missing or are not what was written. */
public final class DamageException extends IOException {
  private static final long serialVersionUID = 1;

  DamageException(Path file, String what) {
    super(file + " " + what);
  }
}
