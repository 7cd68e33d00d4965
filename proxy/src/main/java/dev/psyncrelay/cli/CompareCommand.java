package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.tools.compare.Comparison;
import dev.psyncrelay.tools.compare.Leaf;
import dev.psyncrelay.tools.compare.Participants;
import dev.psyncrelay.tools.remote.Connector;
import dev.psyncrelay.tools.remote.Login;
import java.io.IOException;
import java.io.PrintStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** {@code psync-relay compare}: checks a relay's leaves against its master. */
final class CompareCommand extends Tool {
  private static final int NOT_ALL_JUDGED = 3;
  private static final long DEFAULT_RATE = 20_000;
  private static final Duration REPLY_TIMEOUT = Duration.ofSeconds(15);
  private static final String LEAF = "--leaf";

  private static final String HELP =
      """
      Usage: psync-relay compare RELAY_HOST:PORT [--leaf HOST:PORT ...] [--rate KEYS] [--json]

      Checks every key and function of a relay's leaves against its master, while writes go on.
      It exits with 0 if all is equal, 1 if something differs, and 3 if it found no difference but
      could not judge everything.

        --leaf HOST:PORT      also check this server, such as one of the master's own replicas
        --named-only          check only the servers that --leaf names
        --master HOST:PORT    the master, if it is not the relay's upstream
        --rate KEYS           the most keys to read from the master a second (20000); 0 is no limit
        --json                print one JSON object
      """
          + RemoteArguments.HELP
          + """

          That login is the relay's. The master's is --master-user with --master-password-file or
          PSYNC_RELAY_MASTER_PASSWORD, and the leaves' is --leaf-user with --leaf-password-file or
          PSYNC_RELAY_LEAF_PASSWORD. It goes only to the leaves that --leaf names, unless
          --trust-leaves sends it to whatever replicates from the relay.
          """;

  private CompareCommand(PrintStream out, PrintStream err) {
    super("compare", HELP, out, err);
  }

  static int run(List<String> args, PrintStream out, PrintStream err) {
    return new CompareCommand(out, err).main(args);
  }

  @Override
  int execute(List<String> args) throws UsageException, IOException {
    List<String> rest = new ArrayList<>();
    List<Endpoint> named = takeLeaves(args, rest);
    Set<String> options = new HashSet<>(RemoteArguments.options("master", "leaf"));
    options.addAll(List.of("--master", "--rate"));
    var arguments =
        new ToolArguments(
            rest,
            Set.of("--json", "--named-only", "--trust-leaves", RemoteArguments.TLS),
            options,
            1);
    var remote = new RemoteArguments(arguments);
    Participants who = participants(arguments, remote, named);
    long rate = remote.number("--rate", DEFAULT_RATE);

    List<Leaf> leaves = List.of();
    String failure = "";
    CompareOutput output;
    try (Connector connector = remote.connector(REPLY_TIMEOUT);
        ProgressBar bar = ProgressBar.on(err)) {
      output =
          arguments.has("--json")
              ? new CompareOutput.Json(out, this::warn)
              : new CompareOutput.Text(out, this::warn, bar);
      try {
        leaves = Comparison.run(connector, who, rate, output, bar::showKeys);
      } catch (IOException e) {
        failure = Failures.describe(e);
      }
    }
    if (!failure.isEmpty()) {
      complain(failure);
    }
    CompareOutput.Result result = CompareOutput.Result.of(leaves);
    output.finish(leaves, result, failure);
    return switch (result) {
      case EQUAL -> OK;
      case DIFFERENT -> FAILED;
      case INCOMPLETE -> NOT_ALL_JUDGED;
    };
  }

  /** --leaf may be repeated, and after the relay's address it may have several values. */
  private static List<Endpoint> takeLeaves(List<String> args, List<String> rest)
      throws UsageException {
    List<Endpoint> named = new ArrayList<>();
    boolean relayFirst = !args.isEmpty() && !args.get(0).startsWith("-");
    for (int i = 0; i < args.size(); ) {
      String word = args.get(i++);
      if (word.startsWith(LEAF + "=")) {
        named.add(RemoteArguments.endpoint(LEAF, word.substring(LEAF.length() + 1)));
      } else if (word.equals(LEAF)) {
        if (i == args.size() || args.get(i).startsWith("-")) {
          throw new UsageException(LEAF + " needs a value");
        }
        do {
          named.add(RemoteArguments.endpoint(LEAF, args.get(i++)));
        } while (relayFirst && i < args.size() && !args.get(i).startsWith("-"));
      } else {
        rest.add(word);
      }
    }
    return named.stream().distinct().toList();
  }

  private static Participants participants(
      ToolArguments arguments, RemoteArguments remote, List<Endpoint> named) throws UsageException {
    if (arguments.operands().isEmpty()) {
      throw new UsageException("the relay's HOST:PORT is missing");
    }
    if (arguments.has("--named-only") && named.isEmpty()) {
      throw new UsageException("--named-only needs a --leaf");
    }
    return new Participants(
        RemoteArguments.endpoint("compare", arguments.operands().get(0)),
        remote.login(),
        arguments.has("--master")
            ? Optional.of(RemoteArguments.endpoint("--master", arguments.required("--master")))
            : Optional.empty(),
        remote.login("master").orElse(Login.NONE),
        named,
        remote.login("leaf").orElse(Login.NONE),
        arguments.has("--named-only"),
        arguments.has("--trust-leaves"));
  }
}
