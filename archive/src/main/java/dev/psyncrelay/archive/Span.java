package dev.psyncrelay.archive;

import java.util.Map;
import java.util.NavigableMap;

/** The stream after one offset and through another, and when it reached the relay. */
record Span(long after, long last, long earliestMillis, long latestMillis) {
  /** The two must touch or overlap. */
  Span plus(Span other) {
    return new Span(
        Math.min(after, other.after),
        Math.max(last, other.last),
        Math.min(earliestMillis, other.earliestMillis),
        Math.max(latestMillis, other.latestMillis));
  }

  /** Adds it to spans that are kept by their starts, and joins those that touch. */
  void addTo(NavigableMap<Long, Span> spans) {
    Span joined = this;
    for (Map.Entry<Long, Span> near = spans.floorEntry(last);
        near != null && near.getValue().last >= joined.after;
        near = spans.floorEntry(joined.last)) {
      joined = joined.plus(near.getValue());
      spans.remove(near.getKey());
    }
    spans.put(joined.after, joined);
  }
}
