package dev.psyncrelay.lab;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;

/** Keeps checked exceptions out of the fixture's signatures. */
final class Unchecked {
  interface Source<T> {
    T get() throws IOException, InterruptedException;
  }

  interface Action {
    void run() throws IOException, InterruptedException;
  }

  private Unchecked() {}

  static <T> T get(Source<T> source) {
    try {
      return source.get();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IllegalStateException("interrupted", e);
    }
  }

  static void run(Action action) {
    get(
        () -> {
          action.run();
          return true;
        });
  }

  static void sleep(Duration time) {
    run(() -> Thread.sleep(time.toMillis(), time.toNanosPart() % 1_000_000));
  }

  static Thread startDaemon(String name, Runnable work) {
    Thread thread = new Thread(work, name);
    thread.setDaemon(true);
    thread.start();
    return thread;
  }
}
