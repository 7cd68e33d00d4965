package dev.psyncrelay.simulator;

import dev.psyncrelay.client.Outcome;
import java.util.List;

/** A Sentinel that monitors one master. */
final class ModelSentinel extends ModelInformant {
  String masterName = "main";

  /** Runs after the next GET-MASTER-ADDR-BY-NAME, between two commands of a poll. */
  Runnable afterAddress = () -> {};

  ModelSentinel(World world, String name, Belief belief) {
    super(world, name, belief);
  }

  @Override
  Outcome answer(List<String> words) {
    if (words.equals(List.of("SENTINEL", "MASTER", masterName))) {
      return new Outcome.Value(List.of("flags", "master", "config-epoch", "" + belief.epoch()));
    }
    if (words.equals(List.of("SENTINEL", "GET-MASTER-ADDR-BY-NAME", masterName))) {
      var address = new Outcome.Value(List.of(belief.master(), "" + Host.PORT));
      afterAddress.run();
      afterAddress = () -> {};
      return address;
    }
    return new Outcome.Refused("ERR No such master with that name");
  }

  @Override
  void startEmpty(String emptyServer) {
    belief = new Belief(emptyServer, 0);
  }
}
