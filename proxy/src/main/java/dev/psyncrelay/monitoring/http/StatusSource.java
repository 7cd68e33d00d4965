package dev.psyncrelay.monitoring.http;

import dev.psyncrelay.monitoring.status.RelayDetails;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.Removals;

/** The relay, as the HTTP port sees it. Calls come on the port's thread and must not block. */
public interface StatusSource {
  RelayStatus status();

  /** Called only for {@code /metrics} and {@code /status}. */
  RelayDetails details();

  /** Called only for {@code /status}, which shows whether each snapshot candidate is fit. */
  void onSourcesViewed();

  /** Called only for {@code /status}. */
  Removals removals();
}
