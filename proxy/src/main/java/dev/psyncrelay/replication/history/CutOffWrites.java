package dev.psyncrelay.replication.history;

import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.CommandTable;
import dev.psyncrelay.protocol.CommandTable.Keys;
import dev.psyncrelay.protocol.ReplayRules;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogCursor;
import java.io.IOException;
import java.io.OutputStream;

/**
 * How the part of a log that a rewind would cut off begins.
 *
 * @param startsAtBoundary it starts with a whole command outside MULTI
 * @param startsWithFlushAll its first write, or first transaction, runs FLUSHALL
 */
public record CutOffWrites(boolean startsAtBoundary, boolean startsWithFlushAll) {

  /** Blocks on the disk. */
  public static CutOffWrites read(Log log, long keptOffset) {
    try (LogCursor cursor = log.openCursor(keptOffset + 1)) {
      if (cursor == null) {
        return new CutOffWrites(false, false);
      }
      // A checkpoint never lies inside a transaction, so an open one would end before it.
      long[] checkpoint = {keptOffset};
      log.forEachCheckpoint(
          keptOffset + 1,
          (lastOffset, arrivalMillis) -> {
            checkpoint[0] = lastOffset;
            return false;
          });
      return read(
          new CommandReader(
              cursor.asStream(), keptOffset, log.lastOffset(), OutputStream.nullOutputStream()),
          checkpoint[0]);
    } catch (IOException e) {
      return new CutOffWrites(false, false);
    }
  }

  private static CutOffWrites read(CommandReader commands, long checkpoint) throws IOException {
    boolean inTransaction = false;
    boolean wrote = false;
    boolean pastFirstWrite = false;
    boolean flushes = false;
    for (String name = commands.nextCommand(); name != null; name = commands.nextCommand()) {
      if (pastFirstWrite && commands.offsetBeforeCommand() >= checkpoint) {
        break;
      }
      if (name.equals("EXEC") && !inTransaction) {
        return new CutOffWrites(false, flushes);
      }
      inTransaction = name.equals("MULTI") || (inTransaction && !name.equals("EXEC"));
      flushes |= !pastFirstWrite && CommandTable.keysOf(name) == Keys.FLUSH_ALL;
      wrote |= ReplayRules.writes(name);
      pastFirstWrite |= wrote && !inTransaction;
    }
    return new CutOffWrites(true, flushes);
  }
}
