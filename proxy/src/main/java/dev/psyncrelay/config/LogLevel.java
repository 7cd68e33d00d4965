package dev.psyncrelay.config;

/** Redis's log levels, most talkative first. */
public enum LogLevel {
  DEBUG,
  VERBOSE,
  NOTICE,
  WARNING,
  NOTHING
}
