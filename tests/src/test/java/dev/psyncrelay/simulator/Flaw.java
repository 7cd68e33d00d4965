package dev.psyncrelay.simulator;

/**
 * Why some data differs from the master's. It is saved in each RDB of that data, so that whoever
 * loads one can tell whose fault it has got.
 *
 * @param origin the server that it began on
 * @param reach who may get it from a relay; set anew by each fork
 */
record Flaw(String origin, Cause cause, Reach reach) {
  enum Cause {
    EDIT,
    EVICTION,
    LATE_COMMAND
  }

  enum Reach {
    /** The relay dialled a leaf without leave. */
    UNASKED_LEAF,
    /** The source showed the relay that it was unfit. */
    PLAIN_TO_SEE,
    /**
     * A leaf hid it from a relay with {@code snapshot-discover leaves}. Only those may serve it.
     */
    HIDDEN_IN_LEAF,
    /** A master's replica hid it, or the operator made the server the relay's upstream. */
    EXCUSED
  }

  static Flaw parse(String text) {
    String[] words = text.split(" ", -1);
    return new Flaw(words[0], Cause.valueOf(words[1]), Reach.valueOf(words[2]));
  }

  Flaw with(Reach next) {
    return new Flaw(origin, cause, next);
  }

  /** Fails the run unless the relay could not have known better than to serve it. */
  void requireExcused(World world, String receiver, SimulatedRelay relay) {
    String what = "%s got the %s of %s from %s".formatted(receiver, cause, origin, relay.name());
    world.require(
        reach != Reach.UNASKED_LEAF, () -> "a fault spread from a leaf by default: " + what);
    world.require(
        reach != Reach.PLAIN_TO_SEE, () -> "a fault spread from a plainly unfit source: " + what);
    world.require(
        reach != Reach.HIDDEN_IN_LEAF || relay.allowsLeaves(),
        () -> "a fault spread from a leaf through another relay: " + what);
  }

  @Override
  public String toString() {
    return origin + " " + cause + " " + reach;
  }
}
