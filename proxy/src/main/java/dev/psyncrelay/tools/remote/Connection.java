package dev.psyncrelay.tools.remote;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.runtime.SafeText;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.List;
import org.apache.commons.io.IOUtils;
import org.apache.commons.io.input.BoundedInputStream;

/**
 * A blocking connection for one thread, which may send many commands before it reads their replies.
 * Lettuce holds each value whole, and a value can be larger than the heap, so this one can stream.
 */
public final class Connection implements AutoCloseable {
  /** The error that stands for a reply of more than {@link #MAX_REPLY_BYTES}, which is skipped. */
  public static final String TOO_LARGE = "TOOLARGE the reply does not fit in memory";

  public static final int MAX_REPLY_BYTES = 8 << 20;

  private static final int BYTES_PER_ELEMENT = 48;
  private static final int MAX_LINE_BYTES = 64 * 1024;
  private static final int MAX_DEPTH = 32;
  private static final byte[] LINE_END = {'\r', '\n'};

  /** An argument that is copied from a stream as it is sent. */
  public record Payload(InputStream bytes, long length) {}

  /** Takes a string as it arrives. What it leaves unread is skipped. */
  public interface PayloadReader {
    void read(Payload payload) throws IOException;
  }

  private final String name;
  private final Wire wire;
  private final InputStream in;
  private final OutputStream out;
  private final StringBuilder line = new StringBuilder();
  private long roomBytes;

  Connection(String name, Wire wire) {
    this.name = name;
    this.wire = wire;
    in = wire.input();
    out = new BufferedOutputStream(wire.output(), 64 * 1024);
  }

  /** Sends a command and reads its reply. An error is a {@link RefusedException}. */
  public Response call(Object... words) throws IOException {
    send(words);
    return read().orThrow();
  }

  public InfoFields info(String section) throws IOException {
    return InfoFields.parse(call("INFO", section).text());
  }

  /** Queues a command. A word is a byte array, a {@link Payload}, or else is sent as its text. */
  public void send(Object... words) throws IOException {
    try {
      writeLength('*', words.length);
      for (Object word : words) {
        if (word instanceof Payload payload) {
          writeLength('$', payload.length());
          if (IOUtils.copyLarge(payload.bytes(), out, 0, payload.length()) != payload.length()) {
            throw new IOException("a value broke off while it was sent");
          }
        } else {
          byte[] bytes = word instanceof byte[] raw ? raw : word.toString().getBytes(UTF_8);
          writeLength('$', bytes.length);
          out.write(bytes);
        }
        out.write(LINE_END);
      }
    } catch (IOException e) {
      throw broken(e);
    }
  }

  /** Sends what is queued, so that the server can work meanwhile. Reading does this too. */
  public void flush() throws IOException {
    try {
      out.flush();
    } catch (IOException e) {
      throw broken(e);
    }
  }

  /** The next reply, which may be an error. */
  public Response read() throws IOException {
    flush();
    try {
      return readWhole(in.read());
    } catch (IOException e) {
      throw broken(e);
    }
  }

  /**
   * Gives the next reply to the reader if it is a bulk string, of any size, and then returns its
   * length as a number. Any other reply, such as nil or an error, is returned as it is.
   */
  public Response readInto(PayloadReader reader) throws IOException {
    flush();
    long length;
    try {
      int type = in.read();
      if (type != '$') {
        return readWhole(type);
      }
      length = readNumber();
    } catch (IOException e) {
      throw broken(e);
    }
    if (length < 0) {
      return new Response(name, null);
    }
    BoundedInputStream bytes =
        BoundedInputStream.builder().setInputStream(in).setMaxCount(length).get();
    try {
      reader.read(new Payload(bytes, length));
      in.skipNBytes(bytes.getRemaining() + LINE_END.length);
    } catch (IOException e) {
      close();
      throw e;
    }
    return new Response(name, length);
  }

  private Response readWhole(int type) throws IOException {
    roomBytes = MAX_REPLY_BYTES;
    Response reply = readValue(type, 0);
    return roomBytes < 0 ? Response.refusal(name, TOO_LARGE) : reply;
  }

  private Response readValue(int type, int depth) throws IOException {
    roomBytes -= BYTES_PER_ELEMENT;
    return switch (type) {
      case '+' -> new Response(name, readLine().getBytes(ISO_8859_1));
      case '-' -> Response.refusal(name, SafeText.excerpt(readLine()));
      case ':' -> new Response(name, readNumber());
      case '$' -> readString(readNumber());
      case '*' -> readList(readNumber(), depth);
      default -> throw notResp();
    };
  }

  private Response readString(long length) throws IOException {
    if (length < 0) {
      return new Response(name, null);
    }
    roomBytes -= Math.min(length, MAX_REPLY_BYTES);
    byte[] bytes = new byte[roomBytes < 0 ? 0 : (int) length];
    IOUtils.readFully(in, bytes);
    in.skipNBytes(length - bytes.length);
    readLine();
    return new Response(name, bytes);
  }

  private Response readList(long count, int depth) throws IOException {
    if (depth > MAX_DEPTH) {
      throw notResp();
    }
    List<Response> elements = new ArrayList<>();
    for (long i = 0; i < count; i++) {
      Response element = readValue(in.read(), depth + 1);
      if (roomBytes >= 0) {
        elements.add(element);
      }
    }
    return new Response(name, count < 0 ? null : elements);
  }

  private long readNumber() throws IOException {
    try {
      return Long.parseLong(readLine());
    } catch (NumberFormatException e) {
      throw notResp();
    }
  }

  private String readLine() throws IOException {
    line.setLength(0);
    for (int next = in.read(); next != '\r'; next = in.read()) {
      if (line.append((char) next).length() > MAX_LINE_BYTES) {
        throw notResp();
      }
    }
    if (in.read() != '\n') {
      throw notResp();
    }
    roomBytes -= line.length();
    return line.toString();
  }

  private void writeLength(char type, long length) throws IOException {
    out.write((type + Long.toString(length) + "\r\n").getBytes(ISO_8859_1));
  }

  private static IOException notResp() {
    return new IOException(
        "it does not answer as Redis does; check the port, and whether it has TLS");
  }

  private IOException broken(IOException cause) {
    close();
    return new IOException(name + ": " + cause.getMessage(), cause);
  }

  /** This machine's end of a TCP connection. */
  public InetAddress localAddress() {
    return wire.localAddress();
  }

  /** Any thread. Makes a blocked call fail. */
  @Override
  public void close() {
    wire.close();
  }

  @Override
  public String toString() {
    return name;
  }
}
