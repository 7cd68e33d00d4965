package dev.psyncrelay.cli;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.http.StatusSource;
import dev.psyncrelay.monitoring.status.RelayDetails;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.Removals;
import dev.psyncrelay.replication.Coordinator;
import dev.psyncrelay.replication.follow.LagGauge;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Supplier;

/** Gathers what the HTTP port shows from the parts of a running relay. */
final class RelayStatusSource implements StatusSource {
  private final Supplier<RelayStatus> status;
  private final Supplier<String> sentinelProblem;
  private final LiveSettings settings;

  private final Coordinator coordinator;
  private final String hostName = hostName();

  RelayStatusSource(
      Supplier<RelayStatus> status,
      Supplier<String> sentinelProblem,
      LiveSettings settings,
      Coordinator coordinator) {

    this.status = status;
    this.sentinelProblem = sentinelProblem;
    this.settings = settings;

    this.coordinator = coordinator;
  }

  @Override
  public RelayStatus status() {
    return status.get();
  }

  @Override
  public RelayDetails details() {
    Settings now = settings.current();
    LagGauge.Sample lag = coordinator.lag();
    return new RelayDetails(
        hostName + ":" + (now.port() != 0 ? now.port() : now.tlsPort()),
        !now.siblings().isEmpty(),
        lag.lagBytes(),
        lag.coverSeconds(),
        sentinelProblem.get());
  }

  @Override
  public void onSourcesViewed() {
    coordinator.onSourcesViewed();
  }

  @Override
  public Removals removals() {
    String dir = settings.current().dir().toAbsolutePath().normalize().toString();
    return new Removals(dir, coordinator.removals());
  }

  /** InetAddress.getLocalHost would ask DNS, which can hold up the start for seconds. */
  private static String hostName() {
    try {
      return Files.readString(Path.of("/proc/sys/kernel/hostname")).strip();
    } catch (IOException e) {
      return System.getenv().getOrDefault("HOSTNAME", "localhost");
    }
  }
}
