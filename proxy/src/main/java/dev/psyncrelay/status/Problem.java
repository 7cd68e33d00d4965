package dev.psyncrelay.status;

import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.util.Objects;

/** A failure that is retried: logged when it first appears or changes, not at each try. */
public final class Problem {
  private final Events events;
  private String text = "";

  public Problem(Events events) {
    this.events = events;
  }

  /** A cause in words; some exceptions carry only a path, or nothing. */
  public static String describe(Throwable failure) {
    String message =
        Objects.requireNonNullElse(failure.getMessage(), failure.getClass().getSimpleName());
    if (failure instanceof ClosedChannelException) {
      return "it was closed meanwhile";
    }
    if (failure instanceof AccessDeniedException) {
      return message + ": permission denied";
    }
    if (failure instanceof NoSuchFileException) {
      return message + ": no such file or directory";
    }
    return failure instanceof IOException || failure.getCause() == null
        ? message
        : describe(failure.getCause());
  }

  public synchronized void report(String now) {
    if (!now.equals(text)) {
      text = now;
      events.warn(now);
    }
  }

  public synchronized void clear() {
    text = "";
  }

  /** Empty when there is none. */
  public synchronized String text() {
    return text;
  }
}
