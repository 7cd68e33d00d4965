package dev.psyncrelay.config;

/** Where the reads of clients go. With no such server, they go to the master. */
public enum ReadFrom {
  REPLICAS,
  LEAVES,
  /** Reads are refused. */
  NONE
}
