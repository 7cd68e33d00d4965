package dev.psyncrelay.lab;

import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;

/** One connection to a {@link ScriptedMaster}. A thread of its own records what comes in. */
public final class ScriptedLink implements AutoCloseable {
  private static final String EOF_MARK = "0123456789abcdef0123456789abcdef01234567";

  private final RespClient wire;
  private final List<String> commands = new CopyOnWriteArrayList<>();
  private final List<Long> acks = new CopyOnWriteArrayList<>();
  private volatile String request = "";
  private volatile boolean closed;

  ScriptedLink(RespClient wire) {
    this.wire = wire;
    wire.setTimeout(Duration.ZERO);
  }

  /** The latest sync request, such as {@code PSYNC ? -1}. */
  public String request() {
    return request;
  }

  /** Every command but the plain ACKs, as words joined by spaces. */
  public List<String> commands() {
    return List.copyOf(commands);
  }

  public List<Long> acks() {
    return List.copyOf(acks);
  }

  public void awaitAck(long offset) {
    Await.until("an ACK of " + offset, () -> acks.stream().anyMatch(ack -> ack >= offset));
  }

  public boolean isClosed() {
    return closed;
  }

  public void awaitClosed() {
    Await.until("the replica closes its link", this::isClosed);
  }

  /** {@code +FULLRESYNC} and a snapshot that starts with its length. */
  public void fullResync(String id, long offset, byte[] rdb) {
    sendRaw("+FULLRESYNC " + id + " " + offset + "\r\n");
    sendSnapshot(rdb);
  }

  public void sendSnapshot(byte[] rdb) {
    sendRaw("$" + rdb.length + "\r\n");
    sendRaw(rdb);
  }

  /** A snapshot in diskless framing. Wait for an ACK before sending the stream. */
  public void sendSnapshotWithEofMark(byte[] rdb) {
    sendRaw("$EOF:" + EOF_MARK + "\r\n");
    sendRaw(rdb);
    sendRaw(EOF_MARK);
  }

  /** Sends a command of the stream and returns by how much it moves the offset. */
  public int send(Object... command) {
    byte[] bytes = RespClient.encode(command);
    sendRaw(bytes);
    return bytes.length;
  }

  public void sendRaw(String text) {
    wire.sendRaw(text);
  }

  public void sendRaw(byte[] bytes) {
    wire.sendRaw(bytes);
  }

  @Override
  public void close() {
    wire.close();
  }

  @Override
  public String toString() {
    return commands.toString();
  }

  void listen(UnaryOperator<String> answers, Consumer<ScriptedLink> onSync) {
    try {
      while (true) {
        String command = readCommand();
        String[] words = command.toUpperCase(Locale.ROOT).split(" ", -1);
        if (words.length > 2 && words[0].equals("REPLCONF") && words[1].equals("ACK")) {
          if (words.length > 3) {
            commands.add(command);
          }
          acks.add(Long.parseLong(words[2]));
        } else if (words[0].equals("PSYNC") || words[0].equals("SYNC")) {
          commands.add(command);
          request = command;
          onSync.accept(this);
        } else if (!command.isEmpty()) {
          commands.add(command);
          sendRaw(answers.apply(command));
        }
      }
    } catch (UncheckedIOException gone) {
      closed = true;
    }
  }

  private String readCommand() {
    String line = wire.readLine();
    return line.startsWith("*") && wire.parse(line) instanceof List<?> words
        ? words.stream().map(String::valueOf).collect(Collectors.joining(" "))
        : line;
  }
}
