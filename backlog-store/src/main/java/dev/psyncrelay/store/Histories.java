package dev.psyncrelay.store;

import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The histories of a store at one moment.
 *
 * @param current what leaves are served from
 * @param incoming begun by a later full sync, and not yet whole or not yet let through
 * @param previous what {@code current} replaced, kept for restores
 */
public record Histories(
    @Nullable History current, @Nullable History incoming, @Nullable History previous) {

  /** The one that the master's stream goes to. */
  public @Nullable History followed() {
    return incoming != null ? incoming : current;
  }

  public List<History> all() {
    return Stream.of(current, incoming, previous).filter(Objects::nonNull).toList();
  }
}
