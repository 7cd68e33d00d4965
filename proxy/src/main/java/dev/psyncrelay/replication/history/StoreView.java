package dev.psyncrelay.replication.history;

import org.jspecify.annotations.Nullable;

/** The store at one moment, with the roles of {@link Histories}. */
public record StoreView(
    @Nullable HistoryView current, @Nullable HistoryView incoming, @Nullable HistoryView previous) {
  /** The one that the master's stream goes to. */
  public @Nullable HistoryView followed() {
    return incoming != null ? incoming : current;
  }

  /** Whether the wipe guard keeps the incoming history from the leaves. */
  public boolean holds() {
    return incoming != null && incoming.held();
  }
}
