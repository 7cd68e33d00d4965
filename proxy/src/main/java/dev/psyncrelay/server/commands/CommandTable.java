package dev.psyncrelay.server.commands;

import dev.psyncrelay.config.Words;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Finds the command for a request, and answers COMMAND. Immutable once built. */
public final class CommandTable {
  private static final int SUBCOMMAND_ARITY = -2;

  private final Map<String, Command> byName = new TreeMap<>();

  private final Set<String> parents = new HashSet<>();

  /** The arity of each top-level command, for COMMAND. */
  private final Map<String, Integer> arities = new TreeMap<>();

  public CommandTable(List<Command> commands) {
    commands.forEach(this::add);
    add(Command.of("command", -1, (client, request) -> describe(List.of())));
    add(Command.of("command|info", -2, (client, request) -> describe(request.textsFrom(2))));
    add(Command.of("command|count", 2, (client, request) -> Reply.integer(arities.size())));
    add(
        Command.of(
            "command|list",
            2,
            (client, request) -> Reply.words(arities.keySet().toArray(String[]::new))));
    add(Command.of("command|docs", -2, (client, request) -> Reply.map(Map.of())));
    add(Command.help("command", "COMMAND [COUNT | DOCS | INFO <name> ... | LIST]"));
  }

  /** Whether the relay itself has a command of this name, which is in lower case. */
  public boolean has(String name) {
    return arities.containsKey(name);
  }

  /** Null for a command or subcommand that this port does not have. */
  @Nullable Command find(Request request) {
    String name = request.lowerCase(0);
    if (!arities.containsKey(name)) {
      return null;
    }
    boolean subcommand = request.size() > 1 && parents.contains(name);
    return byName.get(subcommand ? name + "|" + request.lowerCase(1) : name);
  }

  /** Why {@link #find} found nothing. */
  CommandException unknown(Request request) {
    String name = request.lowerCase(0);
    if (!arities.containsKey(name)) {
      return new CommandException(
          "ERR unknown command "
              + Words.show(request.text(0))
              + ": this is psync-relay, a replication relay that holds no keys. Send data commands"
              + " to the master or to a replica; RELAY HELP lists what works here");
    }
    if (request.size() == 1) {
      return CommandException.wordCount(name);
    }
    return new CommandException(
        "ERR unknown subcommand %s. Try %s HELP."
            .formatted(Words.show(request.text(1)), name.toUpperCase(Locale.ROOT)));
  }

  private void add(Command command) {
    byName.put(command.name(), command);
    int bar = command.name().indexOf('|');
    if (bar < 0) {
      arities.put(command.name(), command.arity());
    } else {
      String parent = command.name().substring(0, bar);
      parents.add(parent);
      arities.putIfAbsent(parent, SUBCOMMAND_ARITY);
    }
  }

  private Reply describe(List<String> asked) {
    Collection<String> names = asked.isEmpty() ? arities.keySet() : asked;
    return Reply.array(names.stream().map(this::entry).toList());
  }

  /** Name, arity, flags, three key positions and ACL categories. */
  private Reply entry(String asked) {
    String name = asked.toLowerCase(Locale.ROOT);
    Integer arity = arities.get(name);
    if (arity == null) {
      return Reply.NULL;
    }
    Reply noKey = Reply.integer(0);
    Reply flags = Reply.array(Reply.status("loading"), Reply.status("stale"));
    return Reply.array(
        Reply.bulk(name), Reply.integer(arity), flags, noKey, noKey, noKey, Reply.array());
  }
}
