package dev.psyncrelay.replication.history;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** Those who keep the log from being trimmed, and can be made to let go. One thread. */
public final class Pins {
  /** The name of the archiver's pin, which is the first to be given up. */
  public static final String ARCHIVE = "archive";

  /** One holder. */
  public interface Pin {
    /** Unique, and fit for the log. */
    String name();

    /** It needs the log after this offset. */
    long offset();

    /** Whether it also keeps a replaced snapshot on disk. */
    boolean keepsSnapshot();

    /** Completes once it has let go. */
    CompletableFuture<?> giveUp();
  }

  /** A pin at one moment. */
  record View(String name, long offset, boolean keepsSnapshot) {}

  private final Map<String, Pin> byName = new LinkedHashMap<>();

  public void add(Pin pin) {
    byName.put(pin.name(), pin);
  }

  public void remove(Pin pin) {
    byName.remove(pin.name(), pin);
  }

  List<View> views() {
    return byName.values().stream()
        .map(pin -> new View(pin.name(), pin.offset(), pin.keepsSnapshot()))
        .toList();
  }

  /** Completes with whether there was such a pin. */
  CompletableFuture<Boolean> giveUp(String name) {
    Pin pin = byName.remove(name);
    return pin == null
        ? CompletableFuture.completedFuture(false)
        : pin.giveUp().thenApply(gone -> true);
  }
}
