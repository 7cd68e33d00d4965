package dev.psyncrelay.client;

import java.util.List;
import java.util.function.Consumer;

/**
 * Commands to one server, real or simulated, one at a time. Each connects and logs in unless that
 * is done, and has an outcome within seconds. Callbacks run on the thread that owns the link, and
 * none runs after {@link #close}.
 */
public interface CommandLink {
  void ask(List<String> words, Consumer<Outcome> then);

  /** The link takes no other command afterwards. Several messages may cause only one call. */
  void subscribe(String channel, Runnable onMessage, Consumer<Outcome> then);

  boolean isOpen();

  void close();
}
