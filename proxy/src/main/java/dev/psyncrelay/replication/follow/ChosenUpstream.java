package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.replication.history.Notes;
import java.util.Map;
import java.util.Objects;

/**
 * Keeps an upstream that was set at run time across restarts, until the configured one changes. A
 * relay that went back to its configured master after a failover could roll its leaves back.
 */
public final class ChosenUpstream {
  private static final String CONFIGURED = "upstream-configured";
  private static final String HOST = "upstream-host";
  private static final String PORT = "upstream-port";

  private final Notes notes;
  private final LiveSettings settings;

  /** Puts a remembered upstream in force. */
  public ChosenUpstream(Notes notes, LiveSettings settings, Events events) {
    this.notes = notes;
    this.settings = settings;
    String host = notes.get(HOST);
    if (!host.isEmpty() && configuredText().equals(notes.get(CONFIGURED))) {
      var chosen = new Endpoint(host, Integer.parseInt(notes.get(PORT)));
      events.info("Following " + chosen + ", which was set at run time in place of replicaof");
      settings.setReplicaOf(chosen);
    }
  }

  /** Any thread. It is on disk before any change of history that is asked for after this. */
  public void remember() {
    notes.setAll(values());
  }

  private Map<String, String> values() {
    Endpoint upstream = settings.current().replicaOf();
    return upstream == null || upstream.equals(settings.configuredUpstream())
        ? Map.of(CONFIGURED, "", HOST, "", PORT, "")
        : Map.of(
            CONFIGURED,
            configuredText(),
            HOST,
            upstream.host(),
            PORT,
            Integer.toString(upstream.port()));
  }

  private String configuredText() {
    return Objects.toString(settings.configuredUpstream(), "none");
  }
}
