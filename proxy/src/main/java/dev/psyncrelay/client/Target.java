package dev.psyncrelay.client;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.Settings;
import org.jspecify.annotations.Nullable;

/**
 * A server and how to log in to it. Empty text means none. A link is replaced when any part
 * changes.
 */
public record Target(Endpoint endpoint, String user, String password) {

  /** Null while no master is set. */
  public static @Nullable Target master(Settings settings) {
    Endpoint master = settings.replicaOf();
    return master == null ? null : new Target(master, settings.masterUser(), settings.masterAuth());
  }

  public static Target sentinel(Endpoint sentinel, Settings settings) {
    return new Target(sentinel, settings.sentinelUser(), settings.sentinelPass());
  }

  public static Target clusterNode(Endpoint node, Settings settings) {
    return new Target(node, settings.masterUser(), settings.masterAuth());
  }

  /** The same server with no AUTH. */
  public Target anonymous() {
    return new Target(endpoint, "", "");
  }

  /** Leaves the password out. */
  @Override
  public String toString() {
    return endpoint.toString();
  }
}
