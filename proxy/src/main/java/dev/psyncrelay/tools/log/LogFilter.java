package dev.psyncrelay.tools.log;

import dev.psyncrelay.protocol.CommandKeys;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.CommandTable;
import dev.psyncrelay.protocol.CommandTable.Keys;
import dev.psyncrelay.tools.remote.KeyPattern;
import java.io.IOException;
import java.util.List;
import java.util.OptionalInt;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Chooses commands by name, key and database. One thread. */
public final class LogFilter {
  private static final Set<String> SLOT_DROPS = Set.of("TRIMSLOTS", "SFLUSH");

  private final @Nullable KeyPattern pattern;
  private final Set<String> names;
  private final OptionalInt wantedDatabase;
  private final Consumer<byte[]> onKey = this::onKey;
  private byte @Nullable [] firstKey;

  /**
   * Each part that is given must fit.
   *
   * @param names in upper case; empty for any
   */
  public LogFilter(@Nullable KeyPattern pattern, Set<String> names, OptionalInt database) {
    this.pattern = pattern;
    this.names = names;
    this.wantedDatabase = database;
  }

  /** Reads as much of the command as it needs. An unknown database may be the wanted one. */
  boolean accepts(String name, CommandReader command, int database) throws IOException {
    firstKey = null;
    if (!names.isEmpty() && !names.contains(name)) {
      return false;
    }
    CommandKeys.forEach(name, command, onKey);
    if (pattern != null && firstKey == null && !hitsEveryKey(name, command)) {
      return false;
    }
    return wantedDatabase.isEmpty()
        || database == LogSource.UNKNOWN_DATABASE
        || isAbout(wantedDatabase.getAsInt(), name, command, database);
  }

  private void onKey(byte[] key) {
    if (firstKey == null && (pattern == null || pattern.matches(key))) {
      firstKey = key;
    }
  }

  /** The first key of the last command that matches the pattern. */
  byte @Nullable [] firstKey() {
    return firstKey;
  }

  /** Whether a command is worth a line: it writes, or it was asked for by name. */
  boolean isListed(String name) {
    Keys keys = CommandTable.keysOf(name);
    return !names.isEmpty() || (keys != Keys.NO_WRITE && keys != Keys.SELECT);
  }

  private static boolean hitsEveryKey(String name, CommandReader command) throws IOException {
    return switch (CommandTable.keysOf(name)) {
      case FLUSH_ALL, FLUSH_DB, SWAP_DB -> true;
      case NONE ->
          SLOT_DROPS.contains(name)
              || (name.equals("CLUSTER") && command.nextWord().equals("FLUSHSLOT"));
      default -> false;
    };
  }

  private static boolean isAbout(int wanted, String name, CommandReader rest, int selected)
      throws IOException {
    return switch (CommandTable.keysOf(name)) {
      case FLUSH_ALL -> true;
      case SWAP_DB -> List.of(rest.nextNumber(), rest.nextNumber()).contains(wanted);
      case MOVE -> selected == wanted || rest.nextNumber() == wanted;
      case COPY -> selected == wanted || destinationOfCopy(rest, selected) == wanted;
      default -> selected == wanted;
    };
  }

  private static int destinationOfCopy(CommandReader options, int selected) throws IOException {
    while (options.hasArgument()) {
      if (options.nextWord().equals("DB")) {
        return options.nextNumber();
      }
    }
    return selected;
  }
}
