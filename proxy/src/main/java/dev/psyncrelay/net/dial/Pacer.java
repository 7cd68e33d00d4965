package dev.psyncrelay.net.dial;

/**
 * Decides how long the stream may gather in the socket before the next read. A round costs one
 * system call for each leaf however little it carries, so fewer and larger rounds save most of the
 * CPU. The stream gathers only while rounds would otherwise take most of the loop's time, and never
 * while the master's clients WAIT. One thread.
 */
final class Pacer {
  /**
   * The loop is saturated once {@linkplain #isClose close} rounds outnumber others by this many.
   * Counting rounds, not time, keeps a single slow one from starting the pauses.
   */
  private static final int SATURATED = 12;

  /** After a spell of gathering, this many close rounds show that the load is still there. */
  private static final int STILL_SATURATED = 2;

  private static final long SHORTEST_SPELL_NANOS = 4_000_000;

  /** A spell that follows the last within this time is {@link #SPELL_GROWTH} times as long. */
  private static final long SAME_LOAD_NANOS = 100_000_000;

  private static final int SPELL_GROWTH = 4;

  /** Writes are still delayed for this long after the load has eased. */
  private static final long LONGEST_SPELL_NANOS = 256_000_000;

  /** A pause that gathers fewer commands than this was not worth its delay. */
  private static final int MIN_COMMANDS = 4;

  /** A round this large is cheap for its bytes, and a pause would let the master's buffer grow. */
  private static final int FULL_ROUND_BYTES = 384 * 1024;

  private static final int PAUSE_PER_COST = 12;

  /** So the pauses of a stream of under 25,000 commands a second stay short. */
  private static final long PAUSE_PER_COMMAND_NANOS = 40_000;

  private static final long MIN_PAUSE_NANOS = 1_000_000;
  private static final long EAGER_AFTER_GETACK_NANOS = 250_000_000;

  private long readyAtNanos;
  private long eagerUntilNanos;
  private long spellEndNanos;
  private long spellNanos;

  private int closeRounds;
  private boolean gathering;

  Pacer(long nowNanos) {
    readyAtNanos = eagerUntilNanos = nowNanos;
    spellEndNanos = nowNanos - SAME_LOAD_NANOS;
  }

  void onAckRequest(long nowNanos) {
    eagerUntilNanos = nowNanos + EAGER_AFTER_GETACK_NANOS;
  }

  /** Returns the pause to take after a round, or 0. */
  long afterRound(
      long startedNanos, long endedNanos, long commands, long bytes, long maxPauseNanos) {
    long costNanos = endedNanos - startedNanos;
    if (gathering) {
      // Pauses hide how often writes arrive, so they stop now and then to find that out again.
      gathering = commands >= MIN_COMMANDS && endedNanos - spellEndNanos < 0;
    } else {
      count(isClose(startedNanos - readyAtNanos, costNanos), endedNanos);
    }
    readyAtNanos = endedNanos;
    long worthwhile = Math.min(costNanos * PAUSE_PER_COST, commands * PAUSE_PER_COMMAND_NANOS);
    return gathering && bytes < FULL_ROUND_BYTES && endedNanos - eagerUntilNanos >= 0
        ? Math.min(maxPauseNanos, Math.max(MIN_PAUSE_NANOS, worthwhile))
        : 0;
  }

  /**
   * The loop had hardly any rest, or not much and even the shortest pause would save two rounds.
   */
  private static boolean isClose(long idleNanos, long costNanos) {
    return idleNanos < costNanos / 2
        || (idleNanos < 3 * costNanos && idleNanos + costNanos < MIN_PAUSE_NANOS / 2);
  }

  private void count(boolean close, long nowNanos) {
    closeRounds = Math.max(0, closeRounds + (close ? 1 : -1));
    if (closeRounds == SATURATED) {
      gathering = true;
      closeRounds -= STILL_SATURATED;
      boolean sameLoad = nowNanos - spellEndNanos < SAME_LOAD_NANOS;
      spellNanos =
          sameLoad
              ? Math.min(LONGEST_SPELL_NANOS, SPELL_GROWTH * spellNanos)
              : SHORTEST_SPELL_NANOS;
      spellEndNanos = nowNanos + spellNanos;
    }
  }
}
