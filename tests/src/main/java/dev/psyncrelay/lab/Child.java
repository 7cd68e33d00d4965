package dev.psyncrelay.lab;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A process on this machine whose output goes to a log file. */
public final class Child implements Running {
  private final Process process;
  private final Path log;

  /** Output that the builder does not already redirect is appended to the log. */
  Child(ProcessBuilder builder, Path log) {
    ProcessBuilder.Redirect toLog = ProcessBuilder.Redirect.appendTo(log.toFile());
    if (builder.redirectOutput().equals(ProcessBuilder.Redirect.PIPE)) {
      builder.redirectOutput(toLog);
    }
    this.process = Unchecked.get(builder.redirectError(toLog)::start);
    this.log = log;
    Unchecked.run(process.getOutputStream()::close);
  }

  public String log() {
    return Logs.read(log);
  }

  @Override
  public long pid() {
    return process.pid();
  }

  @Override
  public boolean isAlive() {
    return process.isAlive();
  }

  @Override
  public void signal(String name) {
    // The shell's own kill, as a slim system has no /bin/kill.
    ProcessBuilder kill = new ProcessBuilder("sh", "-c", "kill -" + name + " " + pid());
    if (!isAlive() || Unchecked.get(() -> kill.start().waitFor()) != 0) {
      throw new IllegalStateException("process " + pid() + " is gone and cannot take SIG" + name);
    }
    if (name.equals("STOP")) {
      // Each thread stops only when it next runs, and others work on until then.
      Await.until("process " + pid() + " has stopped", this::hasStopped);
    }
  }

  /** True at once on a system without {@code /proc}. */
  private boolean hasStopped() {
    File[] threads = new File("/proc/" + pid() + "/task").listFiles();
    return threads == null || Stream.of(threads).allMatch(Child::isStoppedOrGone);
  }

  private static boolean isStoppedOrGone(File thread) {
    try {
      return Files.readString(thread.toPath().resolve("status")).contains("State:\tT");
    } catch (IOException e) {
      return true;
    }
  }

  @Override
  public int awaitExit() {
    if (!Unchecked.get(() -> process.waitFor(Await.PATIENCE.toSeconds(), TimeUnit.SECONDS))) {
      throw new AssertionError("process " + pid() + " did not exit:\n" + Logs.tail(log));
    }
    return process.exitValue();
  }

  @Override
  public void close() {
    if (process.isAlive()) {
      List<ProcessHandle> forks = process.descendants().toList();
      process.destroyForcibly();
      forks.forEach(ProcessHandle::destroyForcibly);
      process.onExit().join();
    }
  }
}
