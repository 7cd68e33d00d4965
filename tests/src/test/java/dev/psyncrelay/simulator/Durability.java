package dev.psyncrelay.simulator;

import dev.psyncrelay.store.History;
import dev.psyncrelay.store.SimulatedVolume;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** What one life of a relay has promised to keep through a power loss. The files are the judge. */
final class Durability {
  private record Promise(History history, String id, long offset, String ifBroken) {}

  private final World world;
  private final String name;
  private final List<Promise> due = new ArrayList<>();
  private Promise acknowledged;

  Durability(World world, String name) {
    this.world = world;
    this.name = name;
  }

  void onAcknowledged(History history, long offset) {
    acknowledged =
        new Promise(
            history, history.lineage().id(), offset, "a power loss took what was acknowledged");
  }

  /** A rewind or a new history ends a promise, since the master no longer has those writes. */
  void beforePowerLoss(Store store, boolean wholeLogIsDue) {
    if (acknowledged != null
        && store.histories().all().contains(acknowledged.history)
        && SimulatedVolume.holds(acknowledged.history, acknowledged.id, acknowledged.offset)) {
      due.add(acknowledged);
    }
    History followed = store.histories().followed();
    if (wholeLogIsDue && followed != null && followed.established()) {
      due.add(
          new Promise(
              followed,
              followed.lineage().id(),
              followed.log().lastOffset(),
              "appendfsync always left the log unsynced"));
    }
  }

  void afterPowerLoss(SimulatedVolume volume) throws IOException {
    for (Promise promise : due) {
      world.require(
          volume.mayHaveLostBytes() || volume.holds(promise.id, promise.offset),
          () -> promise.ifBroken + ": " + name + " lost offset " + promise.offset);
    }
  }
}
