package dev.psyncrelay.config;

/**
 * What the relay acknowledges to its master.
 *
 * @param leaves from 1 to 16 for {@link Kind#LEAVES}, else 0
 */
public record AckPolicy(Kind kind, int leaves) {
  /** What has to hold an offset before it is acknowledged. */
  public enum Kind {
    STORED,
    FSYNCED,
    LEAVES
  }
}
