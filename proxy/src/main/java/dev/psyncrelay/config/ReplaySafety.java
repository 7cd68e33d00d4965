package dev.psyncrelay.config;

/** What the operator says of running a command late. */
public enum ReplaySafety {
  SAFE,
  WRONG
}
