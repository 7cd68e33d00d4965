package dev.psyncrelay.cli;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The life of the process, which only a JVM of its own can show. */
class RunCommandTest {
  private static final int PATIENCE_SECONDS = 60;

  @TempDir Path dir;
  private Process process;

  /** The program, with one more thread that fails when a byte arrives on standard input. */
  static final class WithFailingThread {
    public static void main(String[] args) {
      new Thread(WithFailingThread::failOnInput, "doomed").start();
      Main.main(args);
    }

    private static void failOnInput() {
      try {
        if (System.in.read() >= 0) {
          throw new OutOfMemoryError("pretended");
        }
      } catch (IOException e) {
        throw new IllegalStateException(e);
      }
    }

    private WithFailingThread() {}
  }

  @AfterEach
  void kill() throws InterruptedException {
    process.destroyForcibly().waitFor();
  }

  @Test
  void sigtermClosesTheRelayAndExitsZero() throws Exception {
    startAndAwaitListening();
    process.destroy();
    assertThat(exitStatus()).isZero();
    assertThat(dir.resolve("out")).content().contains("the log is synced");
  }

  @Test
  void anUncaughtErrorEndsTheProcess() throws Exception {
    startAndAwaitListening();
    process.getOutputStream().write('!');
    process.getOutputStream().flush();
    assertThat(exitStatus()).isOne();
    assertThat(dir.resolve("out")).content().contains("Thread doomed failed", "OutOfMemoryError");
  }

  @Test
  void aTakenPortGetsOneLine() throws Exception {
    try (ServerSocket taken = listen()) {
      start(taken.getLocalPort());
      assertThat(exitStatus()).isOne();
      assertThat(Files.readAllLines(dir.resolve("err")))
          .last()
          .asString()
          .startsWith("psync-relay: ")
          .contains(String.valueOf(taken.getLocalPort()));
      assertThat(Files.readString(dir.resolve("out")) + Files.readString(dir.resolve("err")))
          .doesNotContain("at dev.");
    }
  }

  private void startAndAwaitListening() throws IOException {
    int port;
    try (ServerSocket free = listen()) {
      port = free.getLocalPort();
    }
    start(port);
    await()
        .atMost(PATIENCE_SECONDS, SECONDS)
        .untilAsserted(() -> assertThat(dir.resolve("out")).content().contains("is listening"));
  }

  private void start(int port) throws IOException {
    List<String> command =
        List.of(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "-XX:TieredStopAtLevel=1",
            "-cp",
            System.getProperty("java.class.path"),
            WithFailingThread.class.getName(),
            "--port " + port,
            "--http-port 0",
            "--bind 127.0.0.1",
            "--dir=" + dir.resolve("data"));
    process =
        new ProcessBuilder(command)
            .redirectOutput(dir.resolve("out").toFile())
            .redirectError(dir.resolve("err").toFile())
            .start();
  }

  private int exitStatus() throws InterruptedException {
    assertThat(process.waitFor(PATIENCE_SECONDS, SECONDS)).isTrue();
    return process.exitValue();
  }

  private static ServerSocket listen() throws IOException {
    return new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
  }
}
