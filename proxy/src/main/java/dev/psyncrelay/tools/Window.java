package dev.psyncrelay.tools;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Optional;

/** An unbroken log, and the snapshots that it continues from. Every byte is checked. One thread. */
public interface Window extends AutoCloseable {
  /** A snapshot that a restore can start from. */
  interface Start {
    long offset();

    long bytes();

    /** The database that the log after it starts in; empty if that cannot be read. */
    Optional<Integer> streamDatabase();

    /** The RDB. It can be read once. */
    InputStream open();
  }

  /** The oldest snapshot's. */
  long firstOffset();

  long lastOffset();

  /** The offset of a point in the window, which ends a whole command outside MULTI. */
  long resolve(Until until) throws IOException;

  /** The newest snapshot at or before an offset of the window, which leaves the least to replay. */
  Start startFor(long offset);

  /** The log after one offset, through another at least. */
  InputStream openLog(long after, long last) throws IOException;

  /** When the byte at this offset reached the relay. It is quick when asked in the log's order. */
  Instant timeOf(long offset) throws IOException;

  /** Whether it is on a disk, so that more may be read than is needed. */
  boolean isLocal();

  /** Fails if a file of this size would harm the relay. */
  default void requireRoom(Path file, long bytes) throws IOException {}

  /** Fails if the log through this offset has been replaced since the window was opened. */
  default void requireUnchanged(long offset) throws IOException {}

  @Override
  void close();
}
