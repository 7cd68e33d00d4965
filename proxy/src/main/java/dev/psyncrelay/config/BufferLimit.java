package dev.psyncrelay.config;

import java.time.Duration;

/** Limits on the stream waiting for a leaf. A size of 0 means no limit. */
public record BufferLimit(long hardBytes, long softBytes, Duration softTime) {}
