package dev.psyncrelay.monitoring.status;

import java.util.OptionalLong;

/**
 * What {@code /status} and {@code /metrics} show beside a {@link RelayStatus}. It is kept apart
 * because reading it makes the relay poll the master, which a probe or INFO must not cause.
 *
 * @param name the relay's host and port
 * @param hasSiblings whether {@code sibling} is set
 * @param upstreamLagBytes the master's offset less the relay's
 * @param outageCoverSeconds how long the master takes to overwrite its backlog
 * @param sentinelProblem why Sentinel cannot re-point the relay; else empty
 */
public record RelayDetails(
    String name,
    boolean hasSiblings,
    OptionalLong upstreamLagBytes,
    OptionalLong outageCoverSeconds,
    String sentinelProblem) {
  public static final RelayDetails NONE =
      new RelayDetails("", false, OptionalLong.empty(), OptionalLong.empty(), "");
}
