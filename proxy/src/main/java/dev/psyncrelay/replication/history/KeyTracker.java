package dev.psyncrelay.replication.history;

import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.CommandTable;
import dev.psyncrelay.rdb.RdbReader;
import dev.psyncrelay.rdb.RdbSummary;
import java.io.IOException;
import java.io.InputStream;

/**
 * Follows which keys exist through a snapshot and the commands after it.
 *
 * <p>A master sends only commands that changed something, so a key that one names exists unless the
 * command deletes it. A collection that loses its last element goes unnoticed and counts as alive.
 */
final class KeyTracker {
  private final KeySample sample;
  private int database;

  /** Keys known by their number but not by name. The log may write to the very same ones. */
  private long unnamedKeys;

  KeyTracker(KeySample sample) {
    this.sample = sample;
  }

  void readSnapshot(InputStream in, long bytes) throws IOException {
    RdbSummary summary = RdbReader.visitKeys(in, bytes, sample::add);
    database = summary.streamDb().orElse(0);
    if (!summary.inspected()) {
      assumeKeys(summary.keysAtLeast());
    }
  }

  void assumeKeys(long keys) {
    unnamedKeys = keys;
  }

  void readLog(CommandReader log) throws IOException {
    for (String name = log.nextCommand(); name != null; name = log.nextCommand()) {
      apply(name, log);
    }
  }

  long estimate() {
    return Math.max(sample.estimate(), unnamedKeys);
  }

  private void apply(String name, CommandReader command) throws IOException {
    switch (CommandTable.keysOf(name)) {
      // The keys of a dropped slot count as alive, since the sample keeps no names.
      case NO_WRITE, NONE -> {}
      case SELECT -> database = command.nextNumber();
      case FIRST -> addKeys(command, 1, 0);
      case SECOND -> {
        command.skipArgument();
        addKeys(command, 1, 0);
      }
      case PAIRS -> addKeys(command, Integer.MAX_VALUE, 1);
      case TRIPLES -> addKeys(command, Integer.MAX_VALUE, 2);
      case COUNTED_PAIRS -> addKeys(command, command.nextNumber(), 1);
      case SCRIPT -> {
        command.skipArgument();
        addKeys(command, command.nextNumber(), 0);
      }
      case STORE -> addStoreTarget(command);
      case DELETE_FIRST -> sample.remove(database, command.nextKeyHash());
      case DELETE_ALL -> {
        while (command.hasArgument()) {
          sample.remove(database, command.nextKeyHash());
        }
      }
      case RENAME -> {
        sample.remove(database, command.nextKeyHash());
        addKeys(command, 1, 0);
      }
      case MOVE -> {
        long key = command.nextKeyHash();
        sample.remove(database, key);
        sample.add(command.nextNumber(), key);
      }
      case COPY -> copy(command);
      case SWAP_DB -> sample.swap(command.nextNumber(), command.nextNumber());
      case FLUSH_DB -> sample.flush(database);
      case FLUSH_ALL -> {
        sample.flushAll();
        unnamedKeys = 0;
      }
    }
  }

  private void addKeys(CommandReader command, int count, int valuesEach) throws IOException {
    for (int i = 0; i < count && command.hasArgument(); i++) {
      sample.add(database, command.nextKeyHash());
      for (int value = 0; value < valuesEach; value++) {
        command.skipArgument();
      }
    }
  }

  private void copy(CommandReader command) throws IOException {
    command.skipArgument();
    long key = command.nextKeyHash();
    int target = database;
    while (command.hasArgument()) {
      if (command.nextWord().equals("DB")) {
        target = command.nextNumber();
      }
    }
    sample.add(target, key);
  }

  private void addStoreTarget(CommandReader command) throws IOException {
    command.skipArgument();
    while (command.hasArgument()) {
      String word = command.nextWord();
      if (word.equals("STORE") || word.equals("STOREDIST")) {
        addKeys(command, 1, 0);
      }
    }
  }
}
