package dev.psyncrelay.replication.guard;

import dev.psyncrelay.protocol.ReplayHazard;
import dev.psyncrelay.runtime.SafeText;

/**
 * A command in the log that is not safe to run late.
 *
 * @param name peer text
 * @param offset of its first byte
 */
public record UnsafeCommand(ReplayHazard hazard, String name, long offset) {
  /** Whether a leaf that runs it late may end up with other data than the master. */
  public boolean mayChangeData() {
    return hazard != ReplayHazard.EVENT && hazard != ReplayHazard.FLUSH;
  }

  public String describe() {
    String why =
        switch (hazard) {
          case CLOCK, RELATIVE_TTL, DECLARED -> "which depends on the clock";
          case EVENT -> "which subscribers would get late";
          case FLUSH -> "which follows data that the master no longer has";
          case SLOT_DROP -> "which only a cluster node can run";
          case UNKNOWN -> "which is not known to be safe";
        };
    return SafeText.excerpt(name) + ", " + why;
  }
}
