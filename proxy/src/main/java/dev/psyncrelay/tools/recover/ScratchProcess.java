package dev.psyncrelay.tools.recover;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Connector;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A server of our own, which listens only on a Unix socket in a private folder. */
public final class ScratchProcess implements Scratch {
  private static final int LOG_LINES_KEPT = 6;
  private static final int LEAST_DATABASES = 256;
  private static final long START_POLL_MILLIS = 10;
  private static final int START_POLLS = 6000;

  /**
   * Runs the server until its standard input closes, which happens even if this process is killed,
   * and then cleans up. It ignores the signals that a terminal sends to the whole group.
   */
  private static final String KEEPER =
      """
      trap '' HUP INT QUIT TERM
      dir=$1
      shift
      "$@" </dev/null &
      exec >/dev/null 2>&1
      read -r _
      kill -KILL $!
      wait
      rm -rf -- "$dir"
      """;

  private final String program;
  private final List<String> directives;
  private final Connector connector;
  private final Deque<String> log = new ArrayDeque<>();
  private final Thread logReader = new Thread(this::readLog, "scratch-log");
  private Path socket = Path.of("");
  private volatile @Nullable Process keeper;
  private boolean closed;

  /**
   * @param directives more lines for its configuration, such as loadmodule
   */
  public ScratchProcess(String program, List<String> directives, Connector connector) {
    this.program = program;
    this.directives = directives;
    this.connector = connector;
  }

  @Override
  public void open(Target.Facts target) throws IOException {
    start(Math.max(LEAST_DATABASES, target.databases()));
    for (int polls = 0; !isListening(); polls++) {
      if (!logReader.isAlive() || polls == START_POLLS) {
        throw new IOException(program + " did not start" + lastWords());
      }
      awaitExit(START_POLL_MILLIS);
    }
  }

  private synchronized void start(long databases) throws IOException {
    if (closed) {
      throw new InterruptedIOException("stopped");
    }
    // Only its owner can enter a folder that is made like this.
    Path dir =
        Files.createTempDirectory(
                Path.of(
                    System.getenv().getOrDefault("TMPDIR", System.getProperty("java.io.tmpdir"))),
                "recover-")
            .toAbsolutePath();
    socket = dir.resolve("s");
    Path file = dir.resolve("scratch.conf");
    List<String> lines = new ArrayList<>();
    lines.addAll(List.of("port 0", "unixsocketperm 700", "save \"\"", "databases " + databases));
    // If memory runs out, the kernel should end this server, and not a neighbour.
    lines.addAll(List.of("oom-score-adj yes", "oom-score-adj-values 1000 1000 1000"));
    lines.addAll(directives);
    Files.write(file, lines);
    List<String> command = new ArrayList<>(List.of("sh", "-c", KEEPER, "sh", dir.toString()));
    command.addAll(List.of(program, file.toString(), "--dir", dir.toString()));
    command.addAll(List.of("--unixsocket", socket.toString()));
    var builder = new ProcessBuilder(command).redirectErrorStream(true);
    builder.environment().keySet().removeIf(name -> name.matches("PSYNC_RELAY_.*PASSWORD"));
    keeper = builder.start();
    logReader.setDaemon(true);
    logReader.start();
  }

  private boolean isListening() {
    try (Connection connection = connect()) {
      return !connection.call("PING").isNil();
    } catch (IOException notYet) {
      return false;
    }
  }

  /** The output ends when the server does. */
  private void readLog() {
    Process process = keeper;
    try {
      if (process != null) {
        process.inputReader(UTF_8).lines().filter(line -> !line.isBlank()).forEach(this::keep);
      }
    } catch (UncheckedIOException closedMeanwhile) {
      // The server has been ended on purpose.
    }
  }

  private void keep(String line) {
    synchronized (log) {
      log.addLast(SafeText.excerpt(line));
      if (log.size() > LOG_LINES_KEPT) {
        log.removeFirst();
      }
    }
  }

  private void awaitExit(long millis) {
    try {
      logReader.join(millis);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  @Override
  public Connection connect() throws IOException {
    return connector.open(socket, "the scratch server");
  }

  @Override
  public InetAddress feedAddress() {
    return InetAddress.getLoopbackAddress();
  }

  @Override
  public String lastWords() {
    // Its last lines may still be on their way.
    awaitExit(200);
    synchronized (log) {
      return log.stream().collect(Collectors.joining("\n  ", ". Its log ends:\n  ", ""));
    }
  }

  @Override
  public synchronized void close() throws IOException {
    closed = true;
    Process process = keeper;
    if (process != null) {
      // The program may be a script, whose own children the keeper does not know.
      process
          .children()
          .flatMap(ProcessHandle::descendants)
          .forEach(ProcessHandle::destroyForcibly);
      process.getOutputStream().close();
      process.onExit().join();
    }
  }
}
