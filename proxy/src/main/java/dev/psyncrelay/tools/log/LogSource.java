package dev.psyncrelay.tools.log;

import dev.psyncrelay.protocol.CommandReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Instant;

/** A stored log as it was when it was opened. One thread. */
public interface LogSource {
  int UNKNOWN_DATABASE = -1;

  /** The offset before the first byte. */
  long startOffset();

  long lastOffset();

  /** The end of the last batch that had arrived by then, or else the start. */
  long lastArrivedBy(Instant time) throws IOException;

  /**
   * An end of a whole command outside MULTI at or shortly before this offset, or else the start.
   */
  long commandEndUpTo(long offset) throws IOException;

  /** When a byte arrived. The offsets must not fall from call to call. */
  long arrivalMillis(long offset) throws IOException;

  InputStream openAfter(long offset) throws IOException;

  /** The database that is selected at a command's end, or {@link #UNKNOWN_DATABASE}. */
  int databaseAt(long offset) throws IOException;

  /** The same log with what has been added since. Throws if what it held has been replaced. */
  LogSource reopen() throws IOException;

  /** Reads a stretch for the database that is selected at its end. */
  default int lastSelect(long after, long end, int before) throws IOException {
    int database = before;
    if (after < end) {
      try (InputStream in = openAfter(after)) {
        var commands = new CommandReader(in, after, end, OutputStream.nullOutputStream());
        for (String name = commands.nextCommand(); name != null; name = commands.nextCommand()) {
          database = name.equals("SELECT") ? commands.nextNumber() : database;
        }
      }
    }
    return database;
  }
}
