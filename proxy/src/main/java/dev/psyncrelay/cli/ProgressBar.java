package dev.psyncrelay.cli;

import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.LongFunction;
import java.util.function.LongSupplier;

/** One line that shows how far a long read has come, and is wiped when it ends. */
final class ProgressBar implements AutoCloseable {
  private static final int WIDTH = 30;
  private static final long REDRAW_NANOS = 100_000_000;
  private static final String WIPE_LINE = "\r\033[K";

  private final PrintStream screen;
  private final boolean visible;
  private final LongSupplier nanoTime;
  private long lastDrawNanos;
  private boolean drawn;

  ProgressBar(PrintStream screen, boolean visible, LongSupplier nanoTime) {
    this.screen = screen;
    this.visible = visible;
    this.nanoTime = nanoTime;
    this.lastDrawNanos = nanoTime.getAsLong();
  }

  /** A bar that shows only if {@code err} is a terminal. */
  @SuppressWarnings("ReferenceEquality") // only the process's own stream can be a terminal
  static ProgressBar on(PrintStream err) {
    return new ProgressBar(err, err == System.err && standardErrorIsTerminal(), System::nanoTime);
  }

  void show(long doneBytes, long totalBytes) {
    draw(doneBytes, totalBytes, Tool::size);
  }

  void showKeys(long done, long total) {
    draw(done, total, keys -> keys + " keys");
  }

  private void draw(long done, long total, LongFunction<String> amount) {
    if (!visible || total <= 0 || nanoTime.getAsLong() - lastDrawNanos < REDRAW_NANOS) {
      return;
    }
    lastDrawNanos = nanoTime.getAsLong();
    drawn = true;
    int percent = (int) Math.min(100, 100.0 * done / total);
    int filled = WIDTH * percent / 100;
    String bar = "#".repeat(filled) + "-".repeat(WIDTH - filled);
    screen.print(WIPE_LINE + "[" + bar + "] " + percent + "% of " + amount.apply(total));
    screen.flush();
  }

  @Override
  public void close() {
    if (drawn) {
      drawn = false;
      screen.print(WIPE_LINE);
      screen.flush();
    }
  }

  @SuppressWarnings("SystemConsoleNull") // Console.isTerminal needs Java 22
  private static boolean standardErrorIsTerminal() {
    try {
      // System.console() speaks only for standard input and output.
      String device = Files.readSymbolicLink(Path.of("/proc/self/fd/2")).toString();
      return device.startsWith("/dev/pts/") || device.startsWith("/dev/tty");
    } catch (IOException notLinux) {
      return System.console() != null;
    }
  }
}
