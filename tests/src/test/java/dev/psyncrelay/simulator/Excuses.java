package dev.psyncrelay.simulator;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** The times at which a host's stream was held up by something that no relay answers for. */
final class Excuses {
  private record Span(String host, long from, long until) {}

  private final List<Span> spans = new ArrayList<>();
  private final List<Span> saves = new ArrayList<>();

  void add(String host, long from, long until) {
    spans.add(new Span(host, from, until));
  }

  void onSave(String source, long from, long until) {
    saves.add(new Span(source, from, until));
  }

  /** Any replica that waits for a save gets the writes of that time late. */
  void addSavesAwaited(String host, long askedAt) {
    saves.stream()
        .filter(save -> save.until > askedAt)
        .forEach(save -> add(host, Math.max(askedAt, save.from), save.until));
  }

  /**
   * How much of this time is excused for a host. Any relay may have been on the stream's way there,
   * since siblings fill each other's gaps.
   */
  long nanosFor(String host, long from, long until) {
    List<Span> relevant =
        spans.stream()
            .filter(span -> span.until > from && span.from < until)
            .filter(span -> span.host.equals(host) || span.host.startsWith("relay"))
            .sorted(Comparator.comparingLong(Span::from))
            .toList();
    long total = 0;
    long counted = from;
    for (Span span : relevant) {
      long end = Math.min(span.until, until);
      total += Math.max(0, end - Math.max(counted, span.from));
      counted = Math.max(counted, end);
    }
    return total;
  }
}
