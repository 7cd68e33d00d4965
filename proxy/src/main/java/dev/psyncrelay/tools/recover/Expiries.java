package dev.psyncrelay.tools.recover;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.KeyPattern;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Learns which keys expire on the scratch server. No command lists such keys, but a master
 * announces each as it deletes it. The server keeps the messages until they are read.
 */
final class Expiries implements AutoCloseable {
  /** A hash whose last field expires is announced as deleted, which is in class g. */
  static final String EVENTS = "Egx";

  private static final Pattern CHANNEL = Pattern.compile("__keyevent@([0-9]{1,9})__:.*");

  /** Told of each key. */
  interface Listener {
    void onExpired(int database, byte[] key) throws IOException;
  }

  private final Connection subscriber;

  Expiries(Scratch scratch) throws IOException {
    subscriber = scratch.connect();
    subscriber.call("PSUBSCRIBE", "__keyevent@*__:expired");
    subscriber.call("PSUBSCRIBE", "__keyevent@*__:del");
  }

  /** Reads all that has been announced so far. */
  void drain(KeyPattern pattern, Listener listener) throws IOException {
    List<Response> message = subscriber.call("PING").list();
    for (; message.size() == 4; message = subscriber.read().list()) {
      Matcher channel = CHANNEL.matcher(new String(message.get(2).bytes(), ISO_8859_1));
      byte[] key = message.get(3).bytes();
      if (channel.matches() && pattern.matches(key)) {
        listener.onExpired(Integer.parseInt(channel.group(1)), key);
      }
    }
  }

  @Override
  public void close() {
    subscriber.close();
  }
}
