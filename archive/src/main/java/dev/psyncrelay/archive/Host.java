package dev.psyncrelay.archive;

import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.OptionalLong;

/** The relay, as its archiver sees it. No call waits for another thread. */
public interface Host {
  Histories histories();

  Policy policy();

  /** Whether the master's stream is reaching this history now. */
  boolean isFeeding(History history);

  /**
   * The offset before the first command that changes data, if there is one.
   *
   * @param log starts after {@code after}
   */
  OptionalLong findWrite(InputStream log, long after, long last) throws IOException;

  /** Asks for a new snapshot, which shows in the history if it comes. */
  void wantSnapshot();

  /** Tells this relay from its siblings, to people too, and stays the same after a restart. */
  String name();

  /** The server that it follows, for people. */
  String upstream();

  /** Takes a temporary file of one object. */
  Path spoolFolder();

  long nanos();

  long millis();

  long random();

  void info(String message);

  void warn(String message);

  /** A failure in words for the operator. */
  String describe(IOException failure);
}
