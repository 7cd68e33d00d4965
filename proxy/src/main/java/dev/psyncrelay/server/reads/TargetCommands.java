package dev.psyncrelay.server.reads;

import dev.psyncrelay.config.Words;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.server.commands.CommandException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** Decides which commands may reach a server, by that server's answer to COMMAND. Immutable. */
final class TargetCommands {
  /** These change nothing but their own connection, and no server flags them as read-only. */
  private static final Set<String> HARMLESS =
      Set.copyOf(
          Words.split(
              """
              select ping echo time watch unwatch multi exec discard readonly readwrite pubsub
              subscribe psubscribe ssubscribe unsubscribe punsubscribe sunsubscribe
              client|tracking client|caching client|getredir client|trackinginfo client|no-touch
              """));

  /** These fill the script cache as EVAL_RO does. A server without that replicates them. */
  private static final Set<String> SCRIPT_CACHE = Set.of("script|load", "script|exists");

  /** A replica runs a script that only reads. The twin that ends in _RO does so on any server. */
  private static final Set<String> SCRIPTS = Set.of("eval", "evalsha", "fcall");

  private static final int FLAGS = 2;
  private static final int CATEGORIES = 6;
  private static final int SUBCOMMANDS = 9;

  private enum Effect {
    READS,
    WRITES,
    OTHER
  }

  private final Map<String, Effect> effects = new HashMap<>();
  private final Set<String> parents = new HashSet<>();

  TargetCommands(Answer table) {
    for (Answer command : table.items()) {
      add(command);
      for (Answer subcommand : command.item(SUBCOMMANDS).items()) {
        parents.add(name(command));
        add(subcommand);
      }
    }
  }

  private void add(Answer command) {
    Answer flags = command.item(FLAGS);
    Effect effect;
    if (flags.contains("admin") || command.item(CATEGORIES).contains("@admin")) {
      effect = Effect.OTHER;
    } else if (flags.contains("write")) {
      effect = Effect.WRITES;
    } else {
      effect = flags.contains("readonly") ? Effect.READS : Effect.OTHER;
    }
    effects.put(name(command), effect);
  }

  private static String name(Answer command) {
    return command.item(0).text().toLowerCase(Locale.ROOT);
  }

  /** Whether this is a subcommand of CLIENT or SCRIPT that is for the target to answer. */
  static boolean isPassedSubcommand(String name, Request request) {
    String full = fullName(name, request);
    return HARMLESS.contains(full) || SCRIPT_CACHE.contains(full);
  }

  private static String fullName(String name, Request request) {
    return request.size() > 1 ? name + "|" + request.lowerCase(1) : name;
  }

  boolean isRelay() {
    return effects.containsKey("relay") && effects.containsKey("psync");
  }

  /** Returns what to send for the request, whose first word is {@code name}, or refuses it. */
  Request admit(String name, Request request) throws CommandException {
    Effect effect = effects.get(parents.contains(name) ? fullName(name, request) : name);
    // Redis 6.2 has one set of flags for all of MEMORY.
    if (effect == Effect.READS && !(name.equals("memory") && request.is(1, "purge"))) {
      return request;
    }
    if (effect == Effect.WRITES) {
      throw new CommandException("READONLY You can't write against a read only replica.");
    }
    String full = fullName(name, request);
    if (HARMLESS.contains(name) || (!name.contains("|") && HARMLESS.contains(full))) {
      return request;
    }
    // A relay lists only its own commands, and judges the others by its own target's table.
    if (isRelay() && (effect == null || SCRIPT_CACHE.contains(full))) {
      return request;
    }
    if (SCRIPTS.contains(name) || SCRIPT_CACHE.contains(full)) {
      return admitScript(name, request);
    }
    throw new CommandException(
        effect == null
            ? "ERR unknown command " + Words.show(request.text(0))
            : "ERR psync-relay passes on only reads; send %s to the server itself"
                .formatted(Words.show(request.text(0))));
  }

  private Request admitScript(String name, Request request) throws CommandException {
    boolean runs = SCRIPTS.contains(name);
    if (effects.get(runs ? name + "_ro" : "eval_ro") != Effect.READS) {
      throw new CommandException(
          "ERR psync-relay passes on scripts only to servers that have EVAL_RO, from Redis 7.0 on");
    }
    return runs ? request.with(0, name + "_ro") : request;
  }
}
