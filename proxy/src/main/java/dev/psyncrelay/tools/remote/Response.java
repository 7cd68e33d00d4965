package dev.psyncrelay.tools.remote;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A server's reply in RESP2. Asking it for what it does not hold is an exception. */
public final class Response {
  private record Refusal(String text) {}

  private final String server;
  private final @Nullable Object value;

  /** The value is a byte array, a Long, a list of responses or null. */
  Response(String server, @Nullable Object value) {
    this.server = server;
    this.value = value;
  }

  static Response refusal(String server, String text) {
    return new Response(server, new Refusal(text));
  }

  public boolean isNil() {
    return value == null;
  }

  public boolean isError() {
    return value instanceof Refusal;
  }

  public boolean isNumber() {
    return value instanceof Long;
  }

  public boolean isList() {
    return value instanceof List;
  }

  /** The error as printable text; empty if this is none. */
  public String error() {
    return value instanceof Refusal refusal ? refusal.text() : "";
  }

  /** Itself, unless it is an error. */
  public Response orThrow() throws RefusedException {
    if (isError()) {
      throw new RefusedException(server, error());
    }
    return this;
  }

  /** A bulk string or a status. */
  public byte[] bytes() throws IOException {
    return as(byte[].class, "a string");
  }

  public String text() throws IOException {
    return new String(bytes(), UTF_8);
  }

  public long number() throws IOException {
    return as(Long.class, "a number");
  }

  @SuppressWarnings("unchecked") // the constructor takes no other list
  public List<Response> list() throws IOException {
    return as(List.class, "a list");
  }

  private <T> T as(Class<T> type, String wanted) throws IOException {
    orThrow();
    if (value == null || !type.isInstance(value)) {
      throw new IOException(server + " did not answer with " + wanted);
    }
    return type.cast(value);
  }
}
