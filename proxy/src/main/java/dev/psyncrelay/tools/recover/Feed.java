package dev.psyncrelay.tools.recover;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.psyncrelay.runtime.RandomIds;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.List;

/**
 * The master's end of one replication link. Its port is open only until the scratch server has
 * given the password, which nobody else is told.
 */
final class Feed implements AutoCloseable {
  private static final int DIAL_TIMEOUT_MILLIS = 30_000;
  private static final int HANDSHAKE_TIMEOUT_MILLIS = 3000;
  private static final int MAX_HANDSHAKE_COMMANDS = 16;
  private static final int MAX_WORDS = 32;
  private static final int MAX_LINE_CHARS = 256;

  /** The scratch server ended the link. */
  static final class HungUpException extends IOException {
    private static final long serialVersionUID = 1;

    HungUpException(IOException cause) {
      super(cause);
    }
  }

  final String password = RandomIds.next();
  private final ServerSocket listener;
  private Socket link = new Socket();
  private InputStream in = InputStream.nullInputStream();
  private OutputStream out = OutputStream.nullOutputStream();
  private long sentBytes;

  Feed(InetAddress address) throws IOException {
    listener = new ServerSocket(0, 0, address);
    listener.setSoTimeout(DIAL_TIMEOUT_MILLIS);
  }

  int port() {
    return listener.getLocalPort();
  }

  /** Returns once the server waits for a snapshot, which {@link #output} then takes. */
  void awaitReplica(long snapshotBytes) throws IOException {
    try (listener) {
      do {
        link.close();
        link = listener.accept();
      } while (!shakeHands());
    } catch (SocketTimeoutException e) {
      throw new IOException(
          "the scratch server did not connect to %s:%d to get the data; it must be able to dial this machine without TLS"
              .formatted(listener.getInetAddress().getHostAddress(), port()),
          e);
    }
    link.setSoTimeout(0);
    send("+FULLRESYNC " + RandomIds.next() + " 0\r\n$" + snapshotBytes + "\r\n");
    sentBytes = -snapshotBytes;
  }

  private boolean shakeHands() {
    try {
      link.setSoTimeout(HANDSHAKE_TIMEOUT_MILLIS);
      in = new BufferedInputStream(link.getInputStream());
      out = new BufferedOutputStream(link.getOutputStream(), 64 * 1024);
      boolean trusted = false;
      for (int i = 0; i < MAX_HANDSHAKE_COMMANDS; i++) {
        List<String> words = readCommand();
        switch (words.get(0)) {
          case "PSYNC" -> {
            return trusted;
          }
          case "AUTH" ->
              trusted =
                  MessageDigest.isEqual(
                      words.get(words.size() - 1).getBytes(ISO_8859_1),
                      password.getBytes(ISO_8859_1));
          default -> {}
        }
        send("+OK\r\n");
      }
    } catch (IOException notTheScratchServer) {
      // The next one may be.
    }
    return false;
  }

  /** Takes the snapshot, and then the stream. */
  OutputStream output() {
    return new OutputStream() {
      @Override
      public void write(int oneByte) throws IOException {
        write(new byte[] {(byte) oneByte}, 0, 1);
      }

      @Override
      public void write(byte[] bytes, int from, int length) throws IOException {
        try {
          out.write(bytes, from, length);
        } catch (IOException e) {
          throw new HungUpException(e);
        }
        sentBytes += length;
      }
    };
  }

  /** Returns once the server has run all that it was sent. */
  void awaitApplied() throws HungUpException {
    try {
      send("*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$1\r\n*\r\n");
      List<String> ack;
      do {
        ack = readCommand();
      } while (ack.size() < 3 || number(ack.get(2)) < sentBytes);
    } catch (IOException e) {
      throw new HungUpException(e);
    }
  }

  private void send(String text) throws IOException {
    out.write(text.getBytes(ISO_8859_1));
    out.flush();
  }

  /** A replica's words are short, and hold no line ends. */
  private List<String> readCommand() throws IOException {
    long count = number(readLine().substring(1));
    if (count < 1 || count > MAX_WORDS) {
      throw new IOException("not a command");
    }
    List<String> words = new ArrayList<>();
    while (words.size() < count) {
      readLine();
      words.add(readLine());
    }
    return words;
  }

  /** Skips the empty lines that a replica sends while it loads. */
  private String readLine() throws IOException {
    var line = new StringBuilder();
    for (int next = in.read(); next != '\n' || line.isEmpty(); next = in.read()) {
      if (next < 0 || line.length() == MAX_LINE_CHARS) {
        throw new IOException("the link has ended");
      } else if (next != '\r' && next != '\n') {
        line.append((char) next);
      }
    }
    return line.toString();
  }

  private static long number(String text) {
    return text.matches("[0-9]{1,18}") ? Long.parseLong(text) : -1;
  }

  @Override
  public void close() throws IOException {
    try (listener) {
      link.close();
    }
  }
}
