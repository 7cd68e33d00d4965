package dev.psyncrelay.lab;

/** A RESP error. The message is the reply without its minus sign. */
public final class ErrorReply extends RuntimeException {
  private static final long serialVersionUID = 1;

  ErrorReply(String message) {
    super(message);
  }
}
