package dev.psyncrelay.runtime;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.TlsSettings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reloads the PEM files when they change, on its own thread. It polls, because a watch service
 * misses the swap of a link further up the path, which is how Kubernetes renews a Secret.
 */
final class TlsRenewal implements AutoCloseable {
  private static final Logger log = LoggerFactory.getLogger(TlsRenewal.class);

  private final TlsSettings settings;
  private final List<String> configuredNames;
  private final ThreadLane lane = new ThreadLane("tls-renewal");
  private volatile TlsContexts current;
  private List<String> loadedStamps;
  private List<String> refusedStamps = List.of();

  TlsRenewal(TlsSettings settings, List<String> configuredNames) {
    this.configuredNames = configuredNames;
    this.settings = settings;
    // Note the files' state before loading them, so that the next check sees a change meanwhile.
    loadedStamps = stamps();
    current = load();
  }

  private TlsContexts load() {
    var contexts = new TlsContexts(settings, configuredNames);
    if (contexts.server != null) {
      contexts.server.slowBecause.ifPresent(
          why -> log.warn("tls-port uses the JDK's TLS, which takes more CPU, because {}", why));
    }
    return contexts;
  }

  TlsRenewal checkEvery(Duration period) {
    lane.every(period, this::check);
    return this;
  }

  TlsContexts current() {
    return current;
  }

  void check() {
    List<String> stamps = stamps();
    if (stamps.equals(loadedStamps)) {
      return;
    }
    try {
      current = load();
      loadedStamps = stamps;
      log.info("Loaded the renewed TLS files");
    } catch (ConfigException e) {
      // Tried again at each check, since a chmod can mend it without changing a stamp.
      if (!stamps.equals(refusedStamps)) {
        log.warn(
            "The TLS files changed but cannot be used, so the old ones stay: {}", e.getMessage());
      }
      refusedStamps = stamps;
    }
  }

  private List<String> stamps() {
    List<Path> files = new ArrayList<>();
    Stream.of(
            settings.server().certFile(),
            settings.server().keyFile(),
            settings.client().certFile(),
            settings.client().keyFile(),
            settings.caCertFile())
        .filter(Objects::nonNull)
        .forEach(files::add);
    Path folder = settings.caCertDir();
    if (folder != null) {
      try {
        files.addAll(PemFiles.filesIn(folder));
      } catch (ConfigException e) {
        return List.of(String.valueOf(e.getMessage()));
      }
    }
    return files.stream().map(TlsRenewal::stamp).toList();
  }

  private static String stamp(Path file) {
    try {
      BasicFileAttributes attributes = Files.readAttributes(file, BasicFileAttributes.class);
      return attributes.fileKey() + " " + attributes.lastModifiedTime() + " " + attributes.size();
    } catch (IOException e) {
      return e.toString();
    }
  }

  @Override
  public void close() {
    lane.close();
  }
}
