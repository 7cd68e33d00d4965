package dev.psyncrelay.protocol;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/** Which arguments of a streamed command are keys, whether it writes them or only reads them. */
public final class CommandKeys {
  /** A longer key is cut to this many bytes, which bounds the memory that a command can take. */
  public static final int MAX_KEY_BYTES = 1 << 20;

  private enum Layout {
    NONE,
    FIRST,
    SECOND,
    FIRST_TWO,
    ALL,
    ALL_BUT_FIRST,
    PAIRS,
    TRIPLES,
    COUNTED_PAIRS,
    FIRST_THEN_COUNTED,
    SORT,
    GEORADIUS,
    /** A script or a command that the table lacks: any argument may be a key. */
    UNKNOWN
  }

  private static final Map<String, Layout> LAYOUTS = new HashMap<>();

  static {
    CommandTable.names().forEach(name -> LAYOUTS.put(name, layoutOfWrites(name)));
    // The table tells which keys are added or removed. These commands name others too.
    set(Layout.ALL, "PFCOUNT PFMERGE SDIFFSTORE SINTERSTORE SUNIONSTORE");
    set(Layout.ALL_BUT_FIRST, "BITOP BITROAROP");
    set(Layout.FIRST_TWO, "LMOVE LMOVEM RPOPLPUSH SMOVE ZMOVE ZMOVEMEMBER");
    set(Layout.FIRST_TWO, "ZRANGESTORE GEOSEARCHSTORE TS.CREATERULE TS.DELETERULE");
    set(Layout.FIRST_THEN_COUNTED, "ZDIFFSTORE ZINTERSTORE ZUNIONSTORE CMS.MERGE TDIGEST.MERGE");
    set(Layout.SORT, "SORT");
  }

  private CommandKeys() {}

  private static Layout layoutOfWrites(String name) {
    return switch (CommandTable.keysOf(name)) {
      case NO_WRITE, SELECT, NONE, SWAP_DB, FLUSH_DB, FLUSH_ALL -> Layout.NONE;
      case FIRST, DELETE_FIRST, MOVE -> Layout.FIRST;
      case SECOND -> Layout.SECOND;
      case RENAME, COPY -> Layout.FIRST_TWO;
      case DELETE_ALL -> Layout.ALL;
      case PAIRS -> Layout.PAIRS;
      case TRIPLES -> Layout.TRIPLES;
      case COUNTED_PAIRS -> Layout.COUNTED_PAIRS;
      case STORE -> Layout.GEORADIUS;
      case SCRIPT -> Layout.UNKNOWN;
    };
  }

  private static void set(Layout layout, String names) {
    for (String name : names.split(" ", -1)) {
      LAYOUTS.put(name, layout);
    }
  }

  /** False for a script and for a command that the table lacks. Those may write any key. */
  public static boolean areKnown(String name) {
    return LAYOUTS.getOrDefault(name, Layout.UNKNOWN) != Layout.UNKNOWN;
  }

  /**
   * Reads the keys of the command whose name has just been read. Unless they {@link #areKnown}, it
   * gives every argument. It leaves what follows the last key unread, such as MOVE's database.
   */
  public static void forEach(String name, CommandReader command, Consumer<byte[]> keys)
      throws IOException {
    switch (LAYOUTS.getOrDefault(name, Layout.UNKNOWN)) {
      case NONE -> {}
      case FIRST -> read(command, 1, 0, keys);
      case SECOND -> read(command.skip(1), 1, 0, keys);
      case FIRST_TWO -> read(command, 2, 0, keys);
      case ALL, UNKNOWN -> read(command, Long.MAX_VALUE, 0, keys);
      case ALL_BUT_FIRST -> read(command.skip(1), Long.MAX_VALUE, 0, keys);
      case PAIRS -> read(command, Long.MAX_VALUE, 1, keys);
      case TRIPLES -> read(command, Long.MAX_VALUE, 2, keys);
      case COUNTED_PAIRS -> read(command, command.nextNumber(), 1, keys);
      case FIRST_THEN_COUNTED -> {
        read(command, 1, 0, keys);
        read(command, command.nextNumber(), 0, keys);
      }
      case SORT -> {
        read(command, 1, 0, keys);
        readDestinations(command, keys);
      }
      case GEORADIUS -> {
        // The argument after the key may be a member's name, which may look like an option.
        read(command, 1, 1, keys);
        readDestinations(command, keys);
      }
    }
  }

  private static void readDestinations(CommandReader command, Consumer<byte[]> keys)
      throws IOException {
    while (command.hasArgument()) {
      switch (command.nextWord()) {
        case "STORE", "STOREDIST" -> read(command, 1, 0, keys);
        case "BY", "GET" -> command.skipArgument();
        default -> {}
      }
    }
  }

  private static void read(
      CommandReader command, long count, int argumentsAfterEach, Consumer<byte[]> keys)
      throws IOException {
    for (long left = count; left > 0 && command.hasArgument(); left--) {
      keys.accept(command.nextBytes(MAX_KEY_BYTES));
      command.skip(argumentsAfterEach);
    }
  }
}
