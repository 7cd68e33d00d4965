package dev.psyncrelay.lab;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.Socket;
import java.net.SocketException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One blocking RESP2 connection that hides nothing: no handshake, no reconnect. Replies are String
 * (one char a byte), Long, List or null; an error is thrown as {@link ErrorReply}.
 */
public final class RespClient implements AutoCloseable {
  private final Socket socket;
  private final InputStream in;
  private final OutputStream out;

  public RespClient(Peer peer) {
    this(Unchecked.get(() -> new Socket(Ports.LOOPBACK, peer.port())));
  }

  /** Takes over a connected socket, which may be a TLS one. */
  public RespClient(Socket socket) {
    this.socket = socket;
    this.in = new BufferedInputStream(Unchecked.get(socket::getInputStream));
    this.out = Unchecked.get(socket::getOutputStream);
    Unchecked.run(() -> socket.setTcpNoDelay(true));
    setTimeout(Await.PATIENCE);
  }

  /** A command as a multibulk. An argument is a byte[], or anything else as its text in UTF-8. */
  public static byte[] encode(Object... args) {
    ByteArrayOutputStream wire = new ByteArrayOutputStream();
    wire.writeBytes(("*" + args.length + "\r\n").getBytes(UTF_8));
    for (Object arg : args) {
      byte[] bytes = arg instanceof byte[] raw ? raw : arg.toString().getBytes(UTF_8);
      wire.writeBytes(("$" + bytes.length + "\r\n").getBytes(UTF_8));
      wire.writeBytes(bytes);
      wire.writeBytes("\r\n".getBytes(UTF_8));
    }
    return wire.toByteArray();
  }

  public @Nullable Object call(Object... args) {
    send(args);
    return read();
  }

  public String text(Object... args) {
    return (String) requireNonNull(call(args), "null reply");
  }

  public long number(Object... args) {
    return (Long) requireNonNull(call(args), "null reply");
  }

  public List<@Nullable Object> list(Object... args) {
    return new ArrayList<>((List<?>) requireNonNull(call(args), "null reply"));
  }

  public Info info() {
    return new Info(text("INFO"));
  }

  public Info info(String section) {
    return new Info(text("INFO", section));
  }

  public void send(Object... args) {
    sendRaw(encode(args));
  }

  public void sendRaw(String text) {
    sendRaw(text.getBytes(ISO_8859_1));
  }

  public void sendRaw(byte[] bytes) {
    Unchecked.run(() -> out.write(bytes));
  }

  /** The next reply. An error inside an array, as from EXEC, is an {@link ErrorReply} element. */
  public @Nullable Object read() {
    Object reply = parse(readLine());
    if (reply instanceof ErrorReply error) {
      throw error;
    }
    return reply;
  }

  @Nullable Object parse(String line) {
    char type = line.isEmpty() ? ' ' : line.charAt(0);
    return switch (type) {
      case '+' -> line.substring(1);
      case '-' -> new ErrorReply(line.substring(1));
      case ':' -> Long.valueOf(line.substring(1));
      case '$' -> readBulk(Integer.parseInt(line.substring(1)));
      case '*' -> readArray(Integer.parseInt(line.substring(1)));
      default -> throw new IllegalStateException("not a RESP2 reply: '" + line + "'");
    };
  }

  private @Nullable String readBulk(int length) {
    return length < 0 ? null : new String(readBytes(length + 2), 0, length, ISO_8859_1);
  }

  private @Nullable List<@Nullable Object> readArray(int count) {
    if (count < 0) {
      return null;
    }
    List<@Nullable Object> items = new ArrayList<>();
    while (items.size() < count) {
      items.add(parse(readLine()));
    }
    return items;
  }

  /** The next line without its ending. A keep-alive newline is an empty line. */
  public String readLine() {
    StringBuilder line = new StringBuilder();
    for (int next = readByte(); next != '\n'; next = readByte()) {
      line.append((char) next);
    }
    boolean crlf = !line.isEmpty() && line.charAt(line.length() - 1) == '\r';
    return line.substring(0, line.length() - (crlf ? 1 : 0));
  }

  int readByte() {
    try {
      int next = in.read();
      if (next < 0) {
        throw new EOFException("the peer closed the connection");
      }
      return next;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public byte[] readBytes(int count) {
    byte[] bytes = Unchecked.get(() -> in.readNBytes(count));
    if (bytes.length < count) {
      throw new UncheckedIOException(
          new EOFException("closed after " + bytes.length + " of " + count + " bytes"));
    }
    return bytes;
  }

  /** Everything that arrives until the peer closes or resets the connection. */
  public byte[] readUntilClosed() {
    ByteArrayOutputStream all = new ByteArrayOutputStream();
    try {
      in.transferTo(all);
    } catch (SocketException reset) {
      // A peer that closes with input unread resets; that is a close too.
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return all.toByteArray();
  }

  /** Bytes that can be read without waiting. */
  public int available() {
    return Unchecked.get(in::available);
  }

  /** How long a read may wait; zero is for ever. */
  public void setTimeout(Duration timeout) {
    Unchecked.run(() -> socket.setSoTimeout(Math.toIntExact(timeout.toMillis())));
  }

  @Override
  public void close() {
    Unchecked.run(socket::close);
  }
}
