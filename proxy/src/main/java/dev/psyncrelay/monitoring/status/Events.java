package dev.psyncrelay.monitoring.status;

import dev.psyncrelay.runtime.Clock;
import java.util.ArrayDeque;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs what happens and why, and keeps the latest for the status page. Any thread. */
public final class Events {
  private static final Logger log = LoggerFactory.getLogger(Events.class);
  private static final int KEPT = 100;

  /** {@code message} may hold peer text, but never a secret or a key name. */
  public record Event(long atMillis, boolean warning, String message) {}

  private final ArrayDeque<Event> recent = new ArrayDeque<>();
  private final Clock clock;

  public Events(Clock clock) {
    this.clock = clock;
  }

  public void info(String message) {
    log.info("{}", message);
    keep(false, message);
  }

  public void warn(String message) {
    log.warn("{}", message);
    keep(true, message);
  }

  /** Oldest first. */
  public synchronized List<Event> recent() {
    return List.copyOf(recent);
  }

  private synchronized void keep(boolean warning, String message) {
    if (recent.size() == KEPT) {
      recent.removeFirst();
    }
    recent.addLast(new Event(clock.millis(), warning, message));
  }
}
