package dev.psyncrelay.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.psyncrelay.config.ConfigException;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** The entry point: picks the command. */
public final class Main {
  private static final String USAGE =
      """
      psync-relay: a transparent Redis replication relay with a backlog on disk.

      Usage:
        psync-relay [relay.conf] [--directive value ...]
            Run the relay. Flags override the file.
        psync-relay check-config [relay.conf] [--directive value ...]
            Check the settings, users and TLS files, and print the settings with secrets masked.
        psync-relay inspect FILE.rdb [--json]
            Summarise an RDB file, also a gzipped one or the preamble of an AOF.
        psync-relay points --dir DIR | --archive URL [--json]
            List the times and offsets that can be restored.
        psync-relay verify --dir DIR | --archive URL
            Check every byte of a store or an archive.
        psync-relay export --dir DIR | --archive URL --out FILE.aof [--until-offset N | --until-time T]
            Write a snapshot and the log after it as an AOF.
        psync-relay compare RELAY_HOST:PORT [--leaf HOST:PORT ...] [--rate KEYS] [--json]
            Check that a relay's leaves equal their master, while writes go on.
        psync-relay log FROM [--since-time T] [--match GLOB] [--json] [--follow | --top]
            Print the writes in a store's log.
        psync-relay recover FROM --until-offset N --match GLOB --to HOST:PORT [--dry-run]
            Put keys back into a running master, as they were at a moment.
        psync-relay --help | --version

      Main directives:
        --replicaof HOST PORT       the master, or another relay
        --masterauth PASSWORD       its password; --masterauth-file FILE keeps it out of ps
        --masteruser NAME           its user, if that is not the default one
        --port PORT                 where leaves and operators connect (6380)
        --bind ADDRESS ...          the addresses to listen on (all)
        --requirepass PASSWORD      what leaves must give; without it only loopback is served
        --dir DIR                   the data folder
        --repl-backlog-size SIZE    how much of the stream to keep for leaves that come back
        --max-disk SIZE             the most that the data folder may take
        --archive URL               ship snapshots and the log to s3://BUCKET/PREFIX or file:///PATH
        --http-port PORT            metrics, probes and the status page (9380)

      Example:
        psync-relay --replicaof 10.0.0.5 6379 --masterauth MASTER_PASSWORD \\
            --requirepass RELAY_PASSWORD --dir /var/lib/psync-relay
        redis-cli -h LEAF config set masterauth RELAY_PASSWORD
        redis-cli -h LEAF replicaof RELAY 6380

      Directives are written as in redis.conf. check-config lists them all, and
      docs/configuration.md explains them. The packages have docs in share/doc/psync-relay.
      """;

  private Main() {}

  public static void main(String[] args) {
    System.exit(run(List.of(args), System.out, System.err));
  }

  static int run(List<String> args, PrintStream out, PrintStream err) {
    String command = args.isEmpty() ? "" : args.get(0);
    List<String> rest = args.isEmpty() ? args : args.subList(1, args.size());
    try {
      return switch (command) {
        case "-h", "help" -> print(out, USAGE);
        case "--version", "-v" -> print(out, "psync-relay " + version() + "\n");
        case "inspect" -> InspectCommand.run(rest, out, err);
        case "points" -> PointsCommand.run(rest, out, err);
        case "verify" -> VerifyCommand.run(rest, out, err);
        case "compare" -> CompareCommand.run(rest, out, err);
        case "export" -> ExportCommand.run(rest, out, err);
        case "log" -> LogCommand.run(rest, out, err);
        case "recover" -> RecoverCommand.run(rest, out, err);
        default -> args.contains("--help") ? print(out, USAGE) : runWithSettings(args, out, err);
      };
    } catch (ConfigException e) {
      return fail(err, e);
    }
  }

  private static int runWithSettings(List<String> args, PrintStream out, PrintStream err) {
    String first = args.isEmpty() ? "" : args.get(0);
    if (first.equals("check-config")) {
      return CheckConfigCommand.run(args.subList(1, args.size()), out, err);
    }
    if (first.matches("-?[a-z][a-z-]*") && !Files.exists(Path.of(first))) {
      throw new ConfigException("'" + first + "' is neither a command nor a file; see --help");
    }
    return RunCommand.run(args, version(), err);
  }

  static int fail(PrintStream err, Exception cause) {
    err.println("psync-relay: " + cause.getMessage());
    return 1;
  }

  private static int print(PrintStream out, String text) {
    out.print(text);
    return 0;
  }

  private static String version() {
    try (InputStream in = requireNonNull(Main.class.getResourceAsStream("version.txt"))) {
      return new String(in.readAllBytes(), UTF_8).strip();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
