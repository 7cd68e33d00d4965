package dev.psyncrelay.replication.peers;

/** Whether a server can give what is wanted of it, and if not, why. */
public record Fitness(Grade grade, String why) {
  public static final Fitness FIT = new Fitness(Grade.FIT, "");

  /** The best first. */
  public enum Grade {
    FIT,
    /** It will do if no other will. */
    STRAINED,
    /** It is worth asking again in a moment. */
    BEHIND,
    UNFIT,
    /** It claims the master's offset, but does not hold the master's data. */
    DIFFERS
  }

  public static Fitness unfit(String why) {
    return new Fitness(Grade.UNFIT, why);
  }

  public boolean willDo() {
    return grade == Grade.FIT || grade == Grade.STRAINED;
  }
}
