package dev.psyncrelay.monitoring.status;

import java.util.List;

/** The commands of clients that the relay has passed on. */
public record ReadStatus(long commands, long commandsOnMaster, List<Target> targets) {
  static final ReadStatus NONE = new ReadStatus(0, 0, List.of());

  /**
   * One server that has answered reads.
   *
   * @param address peer text
   * @param kind {@code replica}, {@code leaf} or {@code master}
   */
  public record Target(String address, String kind, int connections, long commands) {}
}
