package dev.psyncrelay.archiving;

import dev.psyncrelay.archive.Host;
import dev.psyncrelay.archive.Policy;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.ReplayRules;
import dev.psyncrelay.replication.Coordinator;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** Shows a relay to its archiver. */
final class RelayHost implements Host {
  /** Ten seconds of a stream of 5 MB/s fit, so a busy relay makes one request an interval. */
  private static final long MOST_OBJECT_BYTES = 64 << 20;

  private final Store store;
  private final Coordinator coordinator;
  private final LiveSettings settings;
  private final Clock clock;
  private final Events events;
  private final SecureRandom random = new SecureRandom();
  private @Nullable String name;

  RelayHost(
      Store store, Coordinator coordinator, LiveSettings settings, Clock clock, Events events) {
    this.store = store;
    this.coordinator = coordinator;
    this.settings = settings;
    this.clock = clock;
    this.events = events;
  }

  @Override
  public Histories histories() {
    return store.histories();
  }

  @Override
  public Policy policy() {
    Settings now = settings.current();
    return new Policy(
        now.archiveInterval(),
        now.archiveSnapshotInterval(),
        now.archiveRetention(),
        // An object is packed on the data folder's volume, which a small segment says is small.
        Math.min(MOST_OBJECT_BYTES, now.segmentBytes()),
        now.backlogBytes());
  }

  @Override
  public boolean isFeeding(History history) {
    return coordinator.upstreamStatus().state() == UpstreamStatus.State.STREAMING
        && history.equals(store.histories().followed());
  }

  @Override
  public OptionalLong findWrite(InputStream log, long after, long last) throws IOException {
    var commands = new CommandReader(log, after, last, OutputStream.nullOutputStream());
    for (String command = commands.nextCommand();
        command != null;
        command = commands.nextCommand()) {
      if (ReplayRules.writes(command)) {
        return OptionalLong.of(commands.offsetBeforeCommand());
      }
    }
    return OptionalLong.empty();
  }

  @Override
  public void wantSnapshot() {
    coordinator.refreshSnapshotForArchive();
  }

  @Override
  public String name() {
    if (name == null) {
      Settings now = settings.current();
      name = "%s:%d in %s".formatted(hostName(), now.announcePort(), now.dir().toAbsolutePath());
    }
    return name;
  }

  private static String hostName() {
    try {
      return InetAddress.getLocalHost().getHostName();
    } catch (UnknownHostException e) {
      return "a host whose name does not resolve";
    }
  }

  @Override
  public String upstream() {
    return String.valueOf(coordinator.upstreamStatus().master());
  }

  @Override
  public Path spoolFolder() {
    return settings.current().dir();
  }

  @Override
  public long nanos() {
    return clock.nanos();
  }

  @Override
  public long millis() {
    return clock.millis();
  }

  @Override
  public long random() {
    return random.nextLong();
  }

  @Override
  public void info(String message) {
    events.info(message);
  }

  @Override
  public void warn(String message) {
    events.warn(message);
  }

  @Override
  public String describe(IOException failure) {
    return Failures.describe(failure);
  }
}
