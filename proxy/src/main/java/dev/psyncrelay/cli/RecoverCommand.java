package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.config.TextFile;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.tools.StreamSource;
import dev.psyncrelay.tools.Until;
import dev.psyncrelay.tools.Window;
import dev.psyncrelay.tools.recover.BorrowedServer;
import dev.psyncrelay.tools.recover.Moment;
import dev.psyncrelay.tools.recover.Recovery;
import dev.psyncrelay.tools.recover.Scratch;
import dev.psyncrelay.tools.recover.ScratchProcess;
import dev.psyncrelay.tools.recover.Target;
import dev.psyncrelay.tools.remote.Connector;
import dev.psyncrelay.tools.remote.KeyPattern;
import dev.psyncrelay.tools.remote.Login;
import java.io.File;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** {@code psync-relay recover}: puts keys back as they were at a moment. */
final class RecoverCommand extends Tool {
  private static final String HELP =
      """
      Usage: psync-relay recover FROM (--until-offset N | --until-time T) --match GLOB --to HOST:PORT [--db N] [--replace] [--dry-run] [--server PROGRAM]

      Replays the log into a scratch server, and copies the keys that match into a running master,
      with their TTLs and databases. The scratch server needs memory for all keys.
        --until-offset N      the moment: the offset that log prints before the bad command
        --until-time T        or an age such as 20m, or a time as export takes it
        --match GLOB          the keys to put back; '*' for all
        --to HOST:PORT        the master
        --db N                only the keys of this database
        --replace             also overwrite the keys that exist; by default they are only listed
        --dry-run             list what would happen, and write nothing
        --functions           also put function libraries back
        --rate KEYS           keys a second (10000); 0 is no limit
        --previous            use the history that the last full sync replaced
        --branch NAME         use this branch of an archive
        --server PROGRAM      the scratch server (redis-server or valkey-server from PATH)
        --server-config FILE  a redis.conf whose loadmodule and databases lines it needs
        --scratch HOST:PORT   use this empty server instead, with --scratch-user and
                              --scratch-password-file or PSYNC_RELAY_SCRATCH_PASSWORD
        --despite-errors      go on even if the scratch server refuses commands of the log
        --replay-command "NAME safe|wrong ..."
                              the relay's replay-command rules, which decide the warnings
      """
          + RemoteArguments.HELP
          + SourceArguments.HELP;

  private static final long DEFAULT_KEYS_PER_SECOND = 10_000;

  /** A server may take this long to dump or load one huge value. */
  private static final Duration TIMEOUT = Duration.ofMinutes(2);

  private RecoverCommand(PrintStream out, PrintStream err) {
    super("recover", HELP, out, err);
  }

  static int run(List<String> args, PrintStream out, PrintStream err) {
    return new RecoverCommand(out, err).main(args);
  }

  @Override
  int execute(List<String> args) throws UsageException, IOException {
    Set<String> options = RemoteArguments.options("scratch");
    options.addAll(
        SourceArguments.options(
            "--branch", "--until-offset", "--until-time", "--match", "--to", "--db", "--rate"));
    options.addAll(List.of("--server", "--server-config", "--scratch", "--replay-command"));
    var arguments =
        new ToolArguments(
            args,
            Set.of(
                "--replace",
                "--dry-run",
                "--functions",
                "--despite-errors",
                "--previous",
                RemoteArguments.TLS),
            options,
            0);
    var remote = new RemoteArguments(arguments);
    Until until =
        SourceArguments.point(arguments, "--until", this::warn)
            .orElseThrow(
                () ->
                    new UsageException(
                        "--until-offset or --until-time is missing; log shows both"));
    Recovery.Wish wish = wish(arguments, remote);
    Endpoint master = RemoteArguments.endpoint("--to", arguments.required("--to"));
    try (Connector connector = remote.connector(TIMEOUT);
        var target = new Target(master, remote.login(), connector);
        Scratch scratch = scratch(arguments, remote, connector);
        StreamSource source = SourceArguments.open(arguments, this::warn);
        Window window = source.open(until);
        var report = new RecoverReport(out, ProgressBar.on(err), wish.dryRun(), this::warn)) {
      Runtime.getRuntime().addShutdownHook(new Thread(() -> cleanUp(scratch), "clean-up"));
      var moment = new Moment(window, until);
      Recovery.run(moment, wish, scratch, target, report);
      report.finish(moment.lastOffset(), master);
    }
    return OK;
  }

  private static Recovery.Wish wish(ToolArguments arguments, RemoteArguments remote)
      throws UsageException {
    try {
      return new Recovery.Wish(
          new KeyPattern(arguments.required("--match")),
          remote.database(),
          arguments.has("--replace"),
          arguments.has("--dry-run"),
          arguments.has("--functions"),
          arguments.has("--despite-errors"),
          remote.number("--rate", DEFAULT_KEYS_PER_SECOND),
          Settings.of("replay-command " + arguments.optional("--replay-command").orElse("")));
    } catch (ConfigException e) {
      throw new UsageException(String.valueOf(e.getMessage()).replace("line 1: ", "--"));
    }
  }

  private static Scratch scratch(
      ToolArguments arguments, RemoteArguments remote, Connector connector)
      throws UsageException, IOException {
    Optional<String> lent = arguments.optional("--scratch");
    if (lent.isEmpty()) {
      return new ScratchProcess(program(arguments), directives(arguments), connector);
    } else if (arguments.has("--server") || arguments.has("--server-config")) {
      throw new UsageException("--scratch starts no server, so it takes no --server option");
    }
    return new BorrowedServer(
        RemoteArguments.endpoint("--scratch", lent.get()),
        remote.login("scratch").orElse(Login.NONE),
        connector);
  }

  private static String program(ToolArguments arguments) throws IOException {
    Optional<String> named = arguments.optional("--server");
    if (named.isPresent()) {
      return named.get();
    }
    List<String> folders =
        List.of(System.getenv().getOrDefault("PATH", "").split(File.pathSeparator));
    return Stream.of("redis-server", "valkey-server")
        .filter(name -> folders.stream().anyMatch(dir -> Files.isExecutable(Path.of(dir, name))))
        .findFirst()
        .orElseThrow(
            () ->
                new IOException(
                    "neither redis-server nor valkey-server is on PATH; give --server PROGRAM, or an empty server as --scratch HOST:PORT"));
  }

  /** Other lines could open a port, or touch the files of the server that they belong to. */
  private static List<String> directives(ToolArguments arguments) throws UsageException {
    try {
      return arguments.optional("--server-config").stream()
          .flatMap(file -> TextFile.read(Path.of(file)).lines().stream())
          .filter(line -> line.matches("(?i)\\s*(loadmodule|databases)\\s.*"))
          .toList();
    } catch (ConfigException e) {
      throw new UsageException(String.valueOf(e.getMessage()));
    }
  }

  /** On a signal, while the main thread may still run. */
  private void cleanUp(Scratch scratch) {
    try {
      scratch.close();
    } catch (IOException e) {
      complain(Failures.describe(e));
    }
  }
}
