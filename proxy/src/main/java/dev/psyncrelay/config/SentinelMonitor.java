package dev.psyncrelay.config;

import java.util.List;

/** The name that Sentinel knows the master by, and the Sentinels to ask. */
public record SentinelMonitor(String name, List<Endpoint> sentinels) {
  public SentinelMonitor {
    sentinels = List.copyOf(sentinels);
  }
}
