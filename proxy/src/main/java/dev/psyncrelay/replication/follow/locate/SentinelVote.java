package dev.psyncrelay.replication.follow.locate;

import dev.psyncrelay.config.Endpoint;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * Decides which master the Sentinels' answers mean. Every failover raises the config-epoch, so a
 * higher one is followed at once and anything else is presumed stale until it has stood for a
 * while. It does no I/O and reads no clock.
 */
final class SentinelVote {
  /** Longer than Sentinels take to spread a new configuration among themselves. */
  static final long SETTLE_MILLIS = 30_000;

  /** What one Sentinel says now. */
  record Answer(Endpoint master, long epoch, boolean failingOver) {}

  private final int sentinels;
  private @Nullable Answer followed;

  /** Whether {@link #followed} was heard by this process, and not only remembered. */
  private boolean heard;

  private @Nullable Answer settling;
  private long settlingSinceMillis;

  SentinelVote(int sentinels) {
    this.sentinels = sentinels;
  }

  /** Takes what was followed before a restart. */
  void recall(Answer answer) {
    followed = answer;
  }

  /** The config-epoch of this master, if the Sentinels' last word that counted was for it. */
  OptionalLong epochOf(@Nullable Endpoint master) {
    return followed != null && followed.master().equals(master)
        ? OptionalLong.of(followed.epoch())
        : OptionalLong.empty();
  }

  /**
   * Returns the answer to follow, if the relay must move.
   *
   * @param answers one from each Sentinel that can be reached
   * @param current the relay's master, which Sentinel's own REPLICAOF also sets
   */
  Optional<Answer> decide(List<Answer> answers, @Nullable Endpoint current, long nowMillis) {
    if (answers.isEmpty()) {
      settling = null;
      return Optional.empty();
    }
    List<Answer> newest = newest(answers);
    Answer best =
        Collections.max(
            newest,
            Comparator.comparing((Answer answer) -> answer.master().equals(current))
                .thenComparingLong(answer -> votesFor(answer.master(), newest)));
    boolean settled = hasSettled(best, answers, current, nowMillis);
    if (!settled && !isNews(best, answers, current)) {
      return Optional.empty();
    }
    followed = best;
    heard = true;
    settling = null;
    return best.master().equals(current) ? Optional.empty() : Optional.of(best);
  }

  /** Whether the highest epoch has several masters, which Sentinels never resolve by themselves. */
  static boolean isSplit(List<Answer> answers) {
    return newest(answers).stream().map(Answer::master).distinct().count() > 1;
  }

  private static List<Answer> newest(List<Answer> answers) {
    long epoch = answers.stream().mapToLong(Answer::epoch).max().orElse(0);
    return answers.stream().filter(answer -> answer.epoch() == epoch).toList();
  }

  private boolean isNews(Answer best, List<Answer> answers, @Nullable Endpoint current) {
    if (followed != null && best.epoch() <= followed.epoch()) {
      heard |= best.equals(followed) && best.master().equals(current);
      return false;
    }
    if (best.master().equals(current)) {
      return true;
    }
    if (isSplit(answers)) {
      return isMajority(votesFor(best.master(), newest(answers)));
    }
    if (heard || current == null) {
      return true;
    }
    // Before a restart, REPLICAOF may have taken the relay past this epoch unnoticed.
    // A Sentinel that names the relay's master at a lower epoch shows that it is not.
    return isMajority(votesFor(best.master(), answers) + votesFor(current, answers));
  }

  /**
   * Whether a majority has agreed for long enough to be followed without a higher epoch. That is
   * needed after Sentinels are set up anew from epoch 0, or after a mistaken REPLICAOF.
   */
  private boolean hasSettled(
      Answer best, List<Answer> answers, @Nullable Endpoint current, long nowMillis) {
    boolean nothingToChange = best.equals(followed) && best.master().equals(current);
    boolean agreed =
        votesFor(best.master(), answers) == answers.size()
            && answers.stream().noneMatch(Answer::failingOver)
            && isMajority(answers.size());
    if (nothingToChange || !agreed) {
      settling = null;
      return false;
    }
    if (!best.equals(settling)) {
      settling = best;
      settlingSinceMillis = nowMillis;
    }
    return nowMillis - settlingSinceMillis >= SETTLE_MILLIS;
  }

  private boolean isMajority(long votes) {
    return votes > sentinels / 2;
  }

  private static long votesFor(Endpoint master, List<Answer> answers) {
    return answers.stream().filter(answer -> answer.master().equals(master)).count();
  }
}
