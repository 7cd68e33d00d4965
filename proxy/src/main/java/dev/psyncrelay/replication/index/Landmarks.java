package dev.psyncrelay.replication.index;

import dev.psyncrelay.monitoring.status.Removal;
import dev.psyncrelay.protocol.CommandReader;
import java.io.DataInput;
import java.io.DataOutput;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/**
 * What operators look for in a segment: its last flushes and bursts of deletes, and its last
 * SELECT. No decision rests on them. One thread.
 *
 * <p>A master sends a DEL for each key that expires, so a burst is a run in which the deleted keys
 * far outnumber the other commands.
 */
final class Landmarks {
  private static final int KEPT_OF_EACH_KIND = 10;
  private static final int LEAST_BURST_KEYS = 100;
  private static final int KEYS_PER_OTHER_COMMAND = 2;
  private static final int LONGEST_GAP_COMMANDS = 40;

  /** A master pings every 10 s, so two pings with no delete between them end a run. */
  private static final int COMMANDS_PER_PING = 25;

  private List<Removal> ended = new ArrayList<>();
  private int lastDatabase = -1;

  /** A slice that failed is read again, and must not count twice. */
  private long seenThrough = Long.MIN_VALUE;

  // The run of deletes that may still grow. There is none while it has no keys.
  private String command = "";
  private long keys;
  private long offsetBefore;
  private long lastOffset;
  private long otherCommands;
  private long gapCommands;

  /** Takes a command whose name has just been read. It reads on only in those that it notes. */
  void onCommand(String name, CommandReader reader, long offsetBeforeTransaction)
      throws IOException {
    if (reader.offsetBeforeCommand() < seenThrough) {
      return;
    }
    switch (name) {
      case "DEL", "UNLINK" ->
          onDelete(name, reader.argumentsLeft(), offsetBeforeTransaction, reader.finishCommand());
      case "FLUSHALL", "FLUSHDB" ->
          add(new Removal(name, 0, offsetBeforeTransaction, reader.finishCommand()));
      case "SELECT" -> lastDatabase = reader.nextNumber();
      case "MULTI", "EXEC" -> {}
      case "PING" -> onOthers(COMMANDS_PER_PING);
      default -> onOthers(1);
    }
    seenThrough = reader.offsetBeforeCommand() + 1;
  }

  private void onDelete(String name, long named, long before, long end) {
    if (keys == 0) {
      command = name;
      offsetBefore = before;
      otherCommands = 0;
    }
    keys += named;
    lastOffset = end;
    gapCommands = 0;
  }

  private void onOthers(int count) {
    if (keys == 0) {
      return;
    }
    otherCommands += count;
    gapCommands += count;
    if (gapCommands > LONGEST_GAP_COMMANDS || otherCommands * KEYS_PER_OTHER_COMMAND > keys) {
      if (keys >= LEAST_BURST_KEYS) {
        add(new Removal(command, keys, offsetBefore, lastOffset));
      }
      keys = 0;
    }
  }

  private void add(Removal removal) {
    ended.add(removal);
    if (ended.size() > 4 * KEPT_OF_EACH_KIND) {
      ended = new ArrayList<>(newest(ended));
    }
  }

  /** Newest first. */
  List<Removal> removals() {
    List<Removal> all = new ArrayList<>(ended);
    if (keys >= LEAST_BURST_KEYS) {
      all.add(new Removal(command, keys, offsetBefore, lastOffset));
    }
    return newest(all);
  }

  /** The last few of each kind, so that bursts cannot push a flush out. Newest first. */
  static List<Removal> newest(List<Removal> all) {
    Comparator<Removal> order = Comparator.comparingLong(Removal::lastOffset).reversed();
    return Stream.of(true, false)
        .flatMap(
            flush ->
                all.stream()
                    .filter(removal -> removal.isFlush() == flush)
                    .sorted(order)
                    .limit(KEPT_OF_EACH_KIND))
        .sorted(order)
        .toList();
  }

  /** -1 if the segment has no SELECT so far. */
  int lastDatabase() {
    return lastDatabase;
  }

  /** The database (4), a count (4), and for each removal its command and three numbers (8 each). */
  void write(DataOutput out) throws IOException {
    List<Removal> removals = removals();
    out.writeInt(lastDatabase);
    out.writeInt(removals.size());
    for (Removal removal : removals) {
      out.writeUTF(removal.command());
      out.writeLong(removal.keys());
      out.writeLong(removal.offsetBefore());
      out.writeLong(removal.lastOffset());
    }
  }

  static Landmarks read(DataInput in) throws IOException {
    var landmarks = new Landmarks();
    landmarks.lastDatabase = in.readInt();
    for (int left = in.readInt(); left > 0; left--) {
      landmarks.add(new Removal(in.readUTF(), in.readLong(), in.readLong(), in.readLong()));
    }
    return landmarks;
  }
}
