package dev.psyncrelay.config;

/** When the log is forced to disk. */
public enum AppendFsync {
  ALWAYS,
  EVERYSEC,
  NO
}
