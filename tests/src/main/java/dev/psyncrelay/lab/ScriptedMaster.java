package dev.psyncrelay.lab;

import java.io.IOException;
import java.net.ServerSocket;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/**
 * A master for what real servers will not do. It answers handshakes by itself and hands each link
 * to the test at its PSYNC or SYNC. By default it refuses INFO and {@code REPLCONF rdb-only}, which
 * makes the relay sync over a single link.
 */
public final class ScriptedMaster implements Peer, AutoCloseable {
  private final ServerSocket listener;
  private final List<Map.Entry<String, String>> answers = new CopyOnWriteArrayList<>();
  private final List<ScriptedLink> links = new CopyOnWriteArrayList<>();
  private final BlockingQueue<ScriptedLink> syncing = new LinkedBlockingQueue<>();

  ScriptedMaster(int port) {
    listener = Unchecked.get(() -> Ports.listen(port));
    answer("", "-ERR unknown command\r\n");
    answer("PING", "+PONG\r\n");
    answer("AUTH", "+OK\r\n");
    answer("REPLCONF", "+OK\r\n");
    answer("REPLCONF rdb-only", "-ERR Unrecognized REPLCONF option: rdb-only\r\n");
    Unchecked.startDaemon("scripted-master-" + port, this::accept);
  }

  @Override
  public int port() {
    return listener.getLocalPort();
  }

  /**
   * Sends these bytes, or nothing if there are none, to each command that starts with these words
   * in any letter case. The latest matching rule wins. PSYNC and SYNC are left to the test.
   */
  public void answer(String commandPrefix, String rawReply) {
    answers.add(0, Map.entry(commandPrefix.toLowerCase(Locale.ROOT), rawReply));
  }

  /** Answers INFO with these lines, such as {@code role:master}. */
  public void answerInfo(String... lines) {
    String text = String.join("\r\n", lines) + "\r\n";
    answer("INFO", "$" + text.length() + "\r\n" + text + "\r\n");
  }

  /** The next link that has sent PSYNC or SYNC and waits for the answer. */
  public ScriptedLink awaitSync() {
    return Unchecked.get(
        () -> {
          ScriptedLink link = syncing.poll(Await.PATIENCE.toSeconds(), TimeUnit.SECONDS);
          if (link == null) {
            throw new AssertionError("nobody asked the scripted master to sync: " + links);
          }
          return link;
        });
  }

  /** Every connection accepted so far. */
  public List<ScriptedLink> links() {
    return List.copyOf(links);
  }

  @Override
  public void close() {
    Unchecked.run(listener::close);
    links.forEach(ScriptedLink::close);
  }

  private void accept() {
    try {
      while (true) {
        ScriptedLink link = new ScriptedLink(new RespClient(listener.accept()));
        links.add(link);
        Unchecked.startDaemon("scripted-link", () -> link.listen(this::answerTo, syncing::add));
      }
    } catch (IOException closed) {
      // The lab is closing.
    }
  }

  private String answerTo(String command) {
    String lower = command.toLowerCase(Locale.ROOT);
    return answers.stream()
        .filter(rule -> lower.startsWith(rule.getKey()))
        .findFirst()
        .orElseThrow()
        .getValue();
  }
}
