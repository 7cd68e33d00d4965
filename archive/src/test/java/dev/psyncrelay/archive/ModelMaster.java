package dev.psyncrelay.archive;

import dev.psyncrelay.store.Lineage;
import java.util.HashSet;
import java.util.Random;
import java.util.Set;

/** A master whose data is the text of all its commands, so that a snapshot and a log just join. */
final class ModelMaster {
  static final int COMMAND_BYTES = 8;

  /** All the data that it has ever held. */
  final Set<String> held = new HashSet<>();

  private final Random random;
  Lineage lineage;
  String data;

  /** Grows when no replica can continue. */
  int epoch;

  ModelMaster(Random random) {
    this.random = random;
    wipe();
  }

  long offset() {
    return (long) data.length() - COMMAND_BYTES;
  }

  private String word() {
    return "W" + Names.hex(random.nextInt()).substring(1);
  }

  private void hold(String next) {
    data = next;
    held.add(next);
  }

  void write() {
    hold(data + word());
  }

  /** The same bytes each time, as of a counter. */
  void increment() {
    hold(data + "WINCR__X");
  }

  void ping() {
    hold(data + "PINGPING");
  }

  private void lose(int commands) {
    hold(data.substring(0, Math.max(COMMAND_BYTES, data.length() - commands * COMMAND_BYTES)));
  }

  void failOver(int lostCommands) {
    lose(lostCommands);
    lineage = lineage.continueAs(Names.hex(random.nextInt()).repeat(5), offset());
  }

  void wipe() {
    epoch++;
    lineage = Lineage.of(Names.hex(random.nextInt()).repeat(5));
    hold(word());
  }

  /** It goes back, and uses the same id and offsets for other writes. */
  void restoreImage(int lostCommands) {
    epoch++;
    lose(lostCommands);
    lineage = Lineage.of(lineage.id());
    write();
  }
}
