package dev.psyncrelay.lab;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.List;

/** A replica's side of the protocol, one step at a time. It sends nothing unless told to. */
public final class ScriptedLeaf implements AutoCloseable {
  private static final String EOF_PREFIX = "$EOF:";

  /** What {@code +FULLRESYNC} said. The stream goes on at {@code offset + 1}. */
  public record FullResync(String id, long offset) {}

  private final RespClient wire;
  private int keepAlives;
  private boolean eofFramed;

  ScriptedLeaf(RespClient wire) {
    this.wire = wire;
  }

  /** The connection, for AUTH, raw reads of the stream and anything unusual. */
  public RespClient wire() {
    return wire;
  }

  /** Greets as a current Redis does. */
  public ScriptedLeaf handshake(int listeningPort) {
    wire.call("PING");
    wire.call("REPLCONF", "listening-port", listeningPort);
    wire.call("REPLCONF", "capa", "eof", "capa", "psync2");
    return this;
  }

  /** Returns the reply's line with its sign, such as {@code +CONTINUE id}. */
  public String psync(String id, long nextOffset) {
    wire.send("PSYNC", id, nextOffset);
    return readLine();
  }

  /** Asks for a full sync and fails on any other answer. The snapshot is still to be read. */
  public FullResync requestFullSync() {
    String reply = psync("?", -1);
    String[] words = reply.split(" ", -1);
    if (words.length != 3 || !words[0].equals("+FULLRESYNC")) {
      throw new AssertionError("expected +FULLRESYNC but got " + reply);
    }
    return new FullResync(words[1], Long.parseLong(words[2]));
  }

  /** A whole full sync, acknowledged, so that the stream comes next. */
  public FullResync fullSync() {
    FullResync start = requestFullSync();
    readSnapshot();
    ack(start.offset());
    return start;
  }

  /** The RDB's bytes, in either framing. */
  public byte[] readSnapshot() {
    String header = readLine();
    eofFramed = header.startsWith(EOF_PREFIX);
    if (!header.startsWith("$")) {
      throw new AssertionError("expected a snapshot but got " + header);
    }
    if (!eofFramed) {
      return wire.readBytes(Integer.parseInt(header.substring(1)));
    }
    String mark = header.substring(EOF_PREFIX.length());
    StringBuilder payload = new StringBuilder();
    while (payload.indexOf(mark, payload.length() - mark.length()) < 0) {
      payload.append((char) wire.readByte());
    }
    return payload.substring(0, payload.length() - mark.length()).getBytes(ISO_8859_1);
  }

  /** Whether the last snapshot ended with a mark instead of starting with its length. */
  public boolean eofFramed() {
    return eofFramed;
  }

  /** The next command of the stream. */
  public List<String> readCommand() {
    if (wire.read() instanceof List<?> words) {
      return words.stream().map(String::valueOf).toList();
    }
    throw new AssertionError("the stream holds something other than a command");
  }

  public void ack(long offset) {
    wire.send("REPLCONF", "ACK", offset);
  }

  /** The next line that is not a keep-alive. */
  public String readLine() {
    String line = wire.readLine();
    for (; line.isEmpty(); line = wire.readLine()) {
      keepAlives++;
    }
    return line;
  }

  /** Bare newlines skipped so far. */
  public int keepAlives() {
    return keepAlives;
  }

  @Override
  public void close() {
    wire.close();
  }
}
