package dev.psyncrelay.config;

import static dev.psyncrelay.config.Scalars.showSize;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Rules that span several directives. */
final class Consistency {
  private Consistency() {}

  static void check(Settings settings) {
    var problems = new ConfigProblems();
    problems.attempt(() -> checkNeededPorts(settings));
    problems.attempt(() -> checkOneWayToFindMaster(settings));
    problems.attempt(() -> checkServersAreVerified(settings));
    Map<Integer, String> owners = new HashMap<>();
    problems.attempt(() -> claim(owners, "port", settings.port()));
    problems.attempt(() -> claim(owners, "tls-port", settings.tlsPort()));
    problems.attempt(() -> claim(owners, "http-port", settings.httpPort()));
    problems.attempt(() -> claim(owners, "gate-port", settings.gatePort()));
    problems.throwIfAny();
  }

  private static void checkNeededPorts(Settings settings) {
    if (settings.port() == 0 && settings.tlsPort() == 0) {
      throw new ConfigException("port and tls-port are both 0, so no leaf could connect; set one");
    }
    if (settings.throttleVia() == ThrottleVia.GATE && settings.gatePort() == 0) {
      throw new ConfigException("throttle-via gate needs a gate-port; set one");
    }
  }

  private static void checkOneWayToFindMaster(Settings settings) {
    if (settings.clusterFollow() != null && settings.sentinelMonitor() != null) {
      throw new ConfigException(
          "cluster-follow and sentinel-monitor would both name the master; keep one");
    }
  }

  private static void checkServersAreVerified(Settings settings) {
    TlsSettings tls = settings.tls();
    if (!settings.tlsVerifyName()
        && tls.replication()
        && tls.caCertFile() == null
        && tls.caCertDir() == null) {
      throw new ConfigException(
          "tls-verify-name no would accept any certificate from a public authority; set tls-ca-cert-file or tls-ca-cert-dir");
    }
  }

  private static void claim(Map<Integer, String> owners, String name, int port) {
    String other = port == 0 ? null : owners.putIfAbsent(port, name);
    if (other != null) {
      throw new ConfigException(
          other + " and " + name + " are both " + port + "; change one, or turn it off with 0");
    }
  }

  static List<String> warnings(Settings settings) {
    List<String> warnings = new ArrayList<>();
    Throttling throttling = settings.throttling();
    if (throttling != null) {
      BufferLimit limit = settings.replicaBufferLimit();
      warnIfBelowHigh(warnings, "hard", limit.hardBytes(), throttling);
      warnIfBelowHigh(warnings, "soft", limit.softBytes(), throttling);
    } else if (settings.replicaBufferLimit().hardBytes() != 0
        || settings.replicaBufferLimit().softBytes() != 0) {
      warnings.add(
          "client-output-buffer-limit drops a leaf that falls behind, so its full sync can fail again and again."
              + " A slow leaf costs the relay no memory; if the line was copied from redis.conf, remove it");
    }
    if (settings.maxDiskBytes() != 0 && settings.backlogBytes() > settings.maxDiskBytes()) {
      warnings.add(
          "repl-backlog-size "
              + showSize(settings.backlogBytes())
              + " is above max-disk "
              + showSize(settings.maxDiskBytes())
              + ", so less log than that is kept");
    }
    if (!settings.snapshotSourceFallback() && settings.snapshotSources().isEmpty()) {
      warnings.add("snapshot-source-fallback no has no effect without a snapshot-source");
    }
    if (!settings.masterUser().isEmpty() && settings.masterAuth().isEmpty()) {
      warnings.add("masteruser has no effect without masterauth");
    }
    if (!settings.peerUser().isEmpty() && settings.peerAuth().isEmpty()) {
      warnings.add("peer-user has no effect without peer-auth");
    }
    return List.copyOf(warnings);
  }

  private static void warnIfBelowHigh(
      List<String> warnings, String kind, long limitBytes, Throttling throttling) {
    if (limitBytes != 0 && throttling.highBytes() > limitBytes) {
      warnings.add(
          "replica-output-buffer-throttling HIGH "
              + showSize(throttling.highBytes())
              + " is above the "
              + kind
              + " client-output-buffer-limit "
              + showSize(limitBytes)
              + ", so a syncing leaf can be dropped before throttling saves it; lower HIGH or raise the limit");
    }
  }
}
