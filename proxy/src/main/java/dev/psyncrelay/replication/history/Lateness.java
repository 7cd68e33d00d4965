package dev.psyncrelay.replication.history;

import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.store.Log;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * How old the bytes of one log are. Bytes that arrive live are as old as their arrival. From the
 * moment that the relay falls behind its master until it has caught up, they count as old as the
 * last byte before them, and the live leaves' horizon stays closed. Any thread.
 */
public final class Lateness {
  /** Any replica may run a command this late, so a shorter delay is no reason to stop a leaf. */
  public static final Duration TOLERATED = Duration.ofSeconds(10);

  /** A relay that is no further behind than this has caught up. */
  public static final Duration LIVE = Duration.ofSeconds(2);

  private static final long ENDLESS = Long.MAX_VALUE;
  private static final long NOTED_ENDLESS = 999_999_999_999_999_999L;
  private static final Pattern NOTE = Pattern.compile("([0-9]{1,18}) ([0-9]{1,18}) ([0-9]{1,18})");

  /** The bytes after one offset and up to another were written no earlier than {@code millis}. */
  private record Span(long after, long through, long millis) {}

  private final Log log;
  private final Clock clock;

  /** In order. The last one is endless while the relay is behind. */
  private final List<Span> spans = new ArrayList<>();

  /** Whether the upstream has told its offset since the relay fell behind. */
  private boolean measured;

  private Horizon forLeaves = Horizon.at(0);
  private Horizon forRelays = Horizon.at(Horizon.OPEN);
  private long liveFrom = ENDLESS;
  private long lastSlotDrop;
  private Duration outage = Duration.ZERO;
  private String note = "";

  /** {@code saved} is what {@link #note} gave before a restart, or empty. */
  Lateness(Log log, Clock clock, String saved) {
    this.log = log;
    this.clock = clock;
    Matcher words = NOTE.matcher(saved);
    if (words.matches()) {
      spans.add(
          new Span(
              Long.parseLong(words.group(1)),
              Long.parseLong(words.group(2)),
              Long.parseLong(words.group(3))));
    }
    fallBehind(log.lastOffset());
  }

  /** What follows this offset may have waited for the relay. Call it before any of it is sent. */
  public synchronized void fallBehind(long offset) {
    spans.removeIf(span -> span.after >= offset);
    spans.replaceAll(span -> new Span(span.after, Math.min(span.through, offset), span.millis));
    spans.add(new Span(offset, ENDLESS, writtenMillis(offset)));
    measured = false;
    outage = last().millis == 0 ? Duration.ZERO : Duration.ofMillis(clock.millis() - last().millis);
    liveFrom = ENDLESS;
    forLeaves.closeAt(offset);
    forRelays.closeAt(offset);
    forRelays = Horizon.at(Horizon.OPEN);
    // A rewind may have cut it off.
    lastSlotDrop = lastSlotDrop > log.lastOffset() ? 0 : lastSlotDrop;
    noteThrough(NOTED_ENDLESS);
  }

  /** The upstream was live at this time and had nothing after this offset. */
  public synchronized void onUpstreamAt(long offset, long millis) {
    if (isBehind()) {
      Span open = spans.remove(spans.size() - 1);
      long end = Math.max(offset, open.after);
      spans.add(new Span(open.after, end, open.millis));
      spans.add(new Span(end, ENDLESS, Math.max(millis, open.millis)));
      measured = true;
    }
  }

  /** The offset that the log must reach before more can be told; empty if none is known. */
  public synchronized OptionalLong awaitedOffset() {
    return isBehind() && measured ? OptionalLong.of(last().after) : OptionalLong.empty();
  }

  /** Ends the catch-up if the log has all that the upstream had a moment ago. */
  public synchronized void endIfCaughtUp() {
    if (isBehind()
        && measured
        && log.lastOffset() >= last().after
        && clock.millis() - last().millis <= LIVE.toMillis()) {
      end();
    }
  }

  /** What arrives from now on is live. */
  public synchronized void end() {
    if (isBehind()) {
      Span open = spans.remove(spans.size() - 1);
      long lastOffset = log.lastOffset();
      spans.add(new Span(open.after, lastOffset, open.millis));
      spans.removeIf(span -> span.after >= span.through);
      openAfter(Math.max(lastOffset, lastSlotDrop));
      noteThrough(lastOffset);
    }
  }

  /** Call it before the command that ends at this offset is appended. */
  public synchronized void onSlotDrop(long endOffset) {
    lastSlotDrop = endOffset;
    forLeaves.closeAt(log.lastOffset());
    if (!isBehind()) {
      openAfter(endOffset);
    }
  }

  private void openAfter(long offset) {
    liveFrom = offset;
    forLeaves = Horizon.at(Horizon.OPEN);
  }

  /** How old the log's last byte was when the relay last fell behind. */
  public synchronized Duration outage() {
    return outage;
  }

  public synchronized boolean isBehind() {
    return liveFrom == ENDLESS;
  }

  /** All after this offset has arrived live and drops no slots. While behind, no offset is. */
  public synchronized long liveFrom() {
    return liveFrom;
  }

  /** The open horizon for a leaf that is cleared up to this offset; null if that is too early. */
  public synchronized @Nullable Horizon horizonAfter(long offset) {
    return offset >= liveFrom ? forLeaves : null;
  }

  /** It closes only when the relay next falls behind, which a relay below must be told. */
  public synchronized Horizon horizonForRelays() {
    return forRelays;
  }

  /** The end of the last drop of slots that this process has received, or 0. */
  synchronized long lastSlotDrop() {
    return lastSlotDrop;
  }

  /** The last offset in the log that was written longer ago than this. */
  public synchronized long olderThrough(Duration age) {
    long before = clock.millis() - age.toMillis();
    // Once their arrival is that long ago too, a span says nothing more.
    spans.removeIf(
        span ->
            span.through <= log.lastOffset()
                && log.arrivalMillis(span.through) < clock.millis() - TOLERATED.toMillis());
    long old = log.firstOffset() - 1;
    for (long young = log.lastOffset() + 1; young - old > 1; ) {
      long middle = (old + young) >>> 1;
      if (writtenMillis(middle) < before) {
        old = middle;
      } else {
        young = middle;
      }
    }
    return old;
  }

  /** All spans as one, which is cautious. It changes when a catch-up begins and when it ends. */
  synchronized String note() {
    return note;
  }

  private void noteThrough(long offset) {
    note = spans.isEmpty() ? "" : spans.get(0).after + " " + offset + " " + spans.get(0).millis;
  }

  private long writtenMillis(long offset) {
    for (Span span : spans) {
      if (offset > span.after && offset <= span.through) {
        return span.millis;
      }
    }
    return log.arrivalMillis(offset);
  }

  private Span last() {
    return spans.get(spans.size() - 1);
  }
}
