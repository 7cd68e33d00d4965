package dev.psyncrelay.server.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.ConfigProblems;
import dev.psyncrelay.config.Words;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

/** Builds a {@link User} from ACL rules, left to right. A new user is off and may do nothing. */
final class UserRules {
  /**
   * What a rule can name. Anything else is refused, since a misspelled denial would deny nothing.
   */
  static final Set<String> COMMANDS =
      Set.copyOf(
          Words.split(
              """
              psync sync replconf auth hello ping echo select quit info role replicaof slaveof failover
              multi exec discard subscribe unsubscribe publish
              client client|getname client|help client|id client|info client|kill client|list
              client|setinfo client|setname
              command command|count command|docs command|help command|info command|list
              config config|get config|help config|resetstat config|rewrite config|set
              relay relay|accept relay|help relay|hold relay|leaves relay|snapshot relay|source
              relay|written
              script script|kill
              """));

  private final String name;
  private final List<byte[]> passwordHashes = new ArrayList<>();
  private final Map<String, Boolean> commands = new HashMap<>();
  private boolean enabled;
  private boolean needsNoPassword;
  private boolean allCommands;
  private boolean keys;
  private boolean channels = true;

  UserRules(String name) {
    this.name = name;
  }

  UserRules apply(List<String> rules) {
    var problems = new ConfigProblems();
    IntStream.range(0, rules.size())
        .forEach(i -> problems.attempt(() -> apply(i + 1, rules.get(i))));
    problems.throwIfAny();
    return this;
  }

  private void apply(int number, String rule) {
    try {
      apply(rule);
    } catch (ConfigException e) {
      // Name the rule by its number: its text may be a password that lacks the leading >.
      throw e.at("rule " + number);
    }
  }

  private void apply(String rule) {
    String lower = rule.toLowerCase(Locale.ROOT);
    switch (lower) {
      case "on", "off" -> enabled = lower.equals("on");
      case "nopass", "resetpass" -> {
        passwordHashes.clear();
        needsNoPassword = lower.equals("nopass");
      }
      case "+@all", "allcommands" -> resetCommands(true);
      case "-@all", "nocommands" -> resetCommands(false);
      case "&*", "allchannels" -> channels = true;
      case "resetchannels" -> channels = false;
      case "~*", "allkeys" -> keys = true;
      case "resetkeys" -> keys = false;
      case "+@read", "-@read" -> commands.put(User.READ_RIGHT, lower.startsWith("+"));
      case "alldbs", "sanitize-payload", "skip-sanitize-payload" -> {
        // These change nothing for a command that the relay runs or passes on.
      }
      default -> applyPrefixed(rule, lower);
    }
  }

  private void applyPrefixed(String rule, String lower) {
    if (lower.equals("resetdbs") || lower.startsWith("db=")) {
      throw new ConfigException(
          "a user cannot be held to some databases, as the stream carries them all; use alldbs");
    }
    switch (rule.isEmpty() ? ' ' : rule.charAt(0)) {
      case '>' -> addPassword(User.hash(rule.substring(1).getBytes(UTF_8)));
      case '#' -> {
        if (!lower.matches("#[0-9a-f]{64}")) {
          throw new ConfigException(
              "# takes the 64 hex digits of a SHA-256 hash; a comment needs a line of its own");
        }
        addPassword(HexFormat.of().parseHex(lower.substring(1)));
      }
      case '+', '-' -> setCommand(lower.substring(1), rule.charAt(0) == '+');
      case '~', '%', '&' ->
          throw new ConfigException("key and channel patterns are not supported, except ~* and &*");
      default ->
          throw new ConfigException(
              "not supported; use on, off, nopass, >password, #sha256, +command, -command,"
                  + " +command|subcommand, +@read, +@all or -@all");
    }
  }

  private void addPassword(byte[] hash) {
    passwordHashes.add(hash);
    needsNoPassword = false;
  }

  private void resetCommands(boolean allowed) {
    commands.clear();
    allCommands = allowed;
  }

  private void setCommand(String command, boolean allowed) {
    if (command.startsWith("@")) {
      throw new ConfigException(
          "the category "
              + Words.show(command)
              + " is not supported; name commands, or use @all or @read");
    }
    if (!COMMANDS.contains(command)) {
      throw new ConfigException(Words.show(command) + " is not a command of the relay");
    }
    Boolean source = commands.get(User.SOURCE_RIGHT);
    commands.keySet().removeIf(ruled -> ruled.startsWith(command + "|"));
    // "-relay" also denies relay|source, but "+relay" does not grant it.
    if (command.equals("relay") && source != null) {
      commands.put(User.SOURCE_RIGHT, source && allowed);
    }
    commands.put(User.canonical(command), allowed);
  }

  User build() {
    Map<String, Boolean> rules = new HashMap<>(commands);
    if (!channels) {
      rules.put("subscribe", false);
      rules.put("publish", false);
    }
    if (!keys) {
      rules.put(User.READ_RIGHT, false);
    }
    return new User(name, enabled, needsNoPassword, passwordHashes, allCommands, rules);
  }
}
