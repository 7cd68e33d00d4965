package dev.psyncrelay.config;

/** When and how much the master's clients are slowed. LOW is at most HIGH; only LOW can be 0. */
public record Throttling(long lowBytes, long highBytes, long bytesPerSecond, long maxDelayMillis) {}
