package dev.psyncrelay.tools;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Finds the place in a log where the arrival times pass a wanted time.
 *
 * <p>With a sound clock the times never fall, and pass it once. A clock that was wrong for a while
 * makes them pass it several times, or once in the wrong place. The search then answers only if the
 * times themselves show which place is right.
 */
final class TimeSearch {
  /**
   * A master pings every 10 s, so a longer step means that the link was down or the clock jumped.
   */
  static final Duration LONGEST_SILENCE = Duration.ofSeconds(60);

  /** A time service makes corrections below this size, and they deserve no warning. */
  private static final long SLIGHT_STEP_MILLIS = 1000;

  private static final int CROSSINGS_LISTED = 5;

  /** The stream up to {@code offset} had arrived at one time, and what follows it at the next. */
  record Step(long offset, long millis, long nextMillis) {
    boolean isJump() {
      return nextMillis - millis > LONGEST_SILENCE.toMillis();
    }

    /** The warning for a time that lies in a jump. */
    String silence() {
      return "nothing arrived %s, so the link was down or the clock jumped; the file has none of the master's writes from then"
          .formatted(times());
    }

    String times() {
      return "from " + Instant.ofEpochMilli(millis) + " to " + Instant.ofEpochMilli(nextMillis);
    }
  }

  private final long wantedMillis;
  private final boolean startsLater;

  /** The first few steps that pass the wanted time. */
  private final List<Step> crossings = new ArrayList<>();

  private long crossingCount;
  private long smoothCount;
  private @Nullable Step smoothCrossing;
  private @Nullable Step firstFall;
  private long latestByThen = Long.MIN_VALUE;
  private long earliestAfter = Long.MAX_VALUE;
  private long lastOffset;
  private long lastMillis;

  TimeSearch(long wantedMillis, long firstOffset, long firstMillis) {
    this.wantedMillis = wantedMillis;
    startsLater = firstMillis > wantedMillis;
    moveTo(firstOffset, firstMillis);
  }

  /** Takes the next checkpoint. */
  void add(long offset, long millis) {
    if (lastMillis <= wantedMillis && millis > wantedMillis) {
      addCrossing(new Step(lastOffset, lastMillis, millis));
    } else if (firstFall == null && millis < lastMillis - SLIGHT_STEP_MILLIS) {
      firstFall = new Step(lastOffset, lastMillis, millis);
    }
    moveTo(offset, millis);
  }

  /** Ends the log. The present counts as its next time, which shows a clock that was ahead. */
  void finish(long nowMillis) {
    add(lastOffset, Math.max(nowMillis, wantedMillis + 1));
  }

  private void addCrossing(Step step) {
    if (++crossingCount <= CROSSINGS_LISTED) {
      crossings.add(step);
    }
    if (!step.isJump()) {
      smoothCount++;
      smoothCrossing = step;
    }
  }

  private void moveTo(long offset, long millis) {
    lastOffset = offset;
    lastMillis = millis;
    if (millis <= wantedMillis) {
      latestByThen = Math.max(latestByThen, millis);
    } else {
      earliestAfter = Math.min(earliestAfter, millis);
    }
  }

  long lastOffset() {
    return lastOffset;
  }

  boolean hasPassedTheTime() {
    return crossingCount > 0;
  }

  /**
   * The step in which the wanted time lies; empty if the log starts after it.
   *
   * @throws IOException if the times do not tell
   */
  Optional<Step> result(Consumer<String> warnings) throws IOException {
    if (crossings.isEmpty()) {
      return Optional.empty();
    }
    Step found;
    if (crossingCount == 1 && !startsLater) {
      found = crossings.get(0);
      // If another time lies between its two, then one of those two may be the wrong one.
      if (found.millis() != latestByThen || found.nextMillis() != earliestAfter) {
        throw ambiguous();
      }
    } else if (smoothCount == 1 && smoothCrossing != null) {
      // At the other places the clock only jumped over the wanted time.
      found = smoothCrossing;
    } else {
      throw ambiguous();
    }
    if (firstFall != null) {
      warnings.accept(
          "the relay's clock went back %s after offset %d, so some arrival times are wrong; check that offset %d is the end you want"
              .formatted(firstFall.times(), firstFall.offset(), found.offset()));
    }
    return Optional.of(found);
  }

  private IOException ambiguous() {
    return new IOException(
        "the relay's clock was wrong for a while, so %s has no sure place in the log. Choose an offset instead:"
                .formatted(Instant.ofEpochMilli(wantedMillis))
            + crossings.stream()
                .map(
                    step ->
                        "\n  --until-offset " + step.offset() + "   where it went " + step.times())
                .collect(Collectors.joining())
            + (firstFall == null
                ? ""
                : "\n  --until-offset %d   where it went back %s"
                    .formatted(firstFall.offset(), firstFall.times())));
  }
}
