package dev.psyncrelay.replication;

import dev.psyncrelay.runtime.Lane;
import java.util.function.Function;

/**
 * Where the replication core's work runs. Each lane has one thread.
 *
 * @param coordinator takes every decision, and never blocks
 * @param store makes every change to the store
 * @param writer opens the log for a new link, and writes its buffer to the files
 * @param snapshot receives and checks one snapshot at a time
 * @param read counts keys, reads what a rewind would cut off, and reads parts of snapshots
 * @param index indexes the log
 */
public record Lanes(
    Lane coordinator, Lane store, Lane writer, Lane snapshot, Lane read, Lane index, Lane fsync) {
  /** Makes each lane from its name. */
  public static Lanes of(Function<String, Lane> lane) {
    return new Lanes(
        lane.apply("coordinator"),
        lane.apply("store"),
        lane.apply("writer"),
        lane.apply("snapshot"),
        lane.apply("read"),
        lane.apply("index"),
        lane.apply("fsync"));
  }
}
