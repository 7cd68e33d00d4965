package dev.psyncrelay.config;

/** How the master's clients are slowed. */
public enum ThrottleVia {
  PAUSE,
  GATE
}
