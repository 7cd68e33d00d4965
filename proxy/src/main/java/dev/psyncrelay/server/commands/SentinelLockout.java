package dev.psyncrelay.server.commands;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.runtime.Clock;
import java.time.Duration;

/**
 * Notices a Sentinel that cannot sign in. It uses the master's login for every replica, and tells
 * nobody when that fails, so the relay would miss the next failover. Any thread.
 */
public final class SentinelLockout {
  /** A Sentinel tries to publish at least every two seconds. */
  private static final Duration LASTS = Duration.ofSeconds(30);

  private final LiveSettings settings;
  private final Events events;
  private final Clock clock;
  private String problem = "";
  private long refusedAtNanos;

  public SentinelLockout(LiveSettings settings, Events events, Clock clock) {
    this.settings = settings;
    this.events = events;
    this.clock = clock;
  }

  /** With {@code sentinel-monitor}, the relay asks for itself and misses nothing. */
  void onRefusal(Client client, Request request, String error) {
    boolean denied = error.startsWith("NOAUTH") || error.startsWith("NOPERM");
    if (denied && isFromSentinel(client, request) && settings.current().sentinelMonitor() == null) {
      report(client.address, error.startsWith("NOAUTH"));
    }
  }

  private static boolean isFromSentinel(Client client, Request request) {
    boolean hello =
        request.size() >= 2
            && (request.is(0, "publish") || request.is(0, "subscribe"))
            && request.is(1, HelloChannel.NAME);
    return hello || client.name.matches("sentinel-[0-9a-f]{8}-cmd");
  }

  private synchronized void report(String address, boolean needsLogin) {
    if (problem().isEmpty()) {
      problem =
          "Sentinel at %s %s, so the relay would miss a failover. %s, or set sentinel-monitor"
              .formatted(
                  address,
                  needsLogin ? "cannot sign in" : "lacks a right",
                  needsLogin
                      ? "Add the master's login, which Sentinel uses, with a user line"
                      : "Give its user the rights that docs/security.md lists");
      events.warn(problem);
    }
    refusedAtNanos = clock.nanos();
  }

  /** Empty unless a Sentinel has been refused lately. */
  public synchronized String problem() {
    return clock.nanos() - refusedAtNanos < LASTS.toNanos() ? problem : "";
  }
}
