package dev.psyncrelay.server.access;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.ConfigProblems;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.config.Words;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The users that one {@link Settings} defines. Immutable. */
public final class Users {
  private static final String DEFAULT = "default";

  private final Map<String, User> byName = new HashMap<>();
  private final List<String> warnings = new ArrayList<>();

  private Users(Settings settings) {
    Map<String, UserRules> rules = readRules(settings);
    boolean defaultHasLine = rules.containsKey(DEFAULT);
    UserRules defaultRules =
        rules.computeIfAbsent(
            DEFAULT, name -> new UserRules(name).apply(List.of("on", "nopass", "~*", "+@all")));
    if (!settings.requirePass().isEmpty()) {
      defaultRules.apply(List.of("resetpass", ">" + settings.requirePass()));
      if (defaultHasLine) {
        warnings.add("requirepass replaces the passwords on the line for user default");
      }
    }
    rules.forEach((name, userRules) -> byName.put(name, userRules.build()));
    User anyone = unauthenticatedUser();
    if (byName.size() > 1 && anyone != null && reachesData(anyone)) {
      warnings.add(
          "users are defined, but the default user can still sync or make changes with no password;"
              + " set requirepass or add 'user default off'");
    }
  }

  private static boolean reachesData(User user) {
    return user.may("psync", null)
        || user.may("sync", null)
        || user.may("replicaof", null)
        || user.may("config", "set");
  }

  /** Throws {@link ConfigException} for a rule that the relay cannot honour. */
  public static Users of(Settings settings) {
    return new Users(settings);
  }

  /** Throws {@link ConfigException} unless a running relay can go from the old users to the new. */
  public static void checkChange(Settings old, Settings changed) {
    boolean opens =
        of(changed).unauthenticatedUser() != null && of(old).unauthenticatedUser() == null;
    if (opens && !readRules(changed).containsKey(DEFAULT)) {
      throw new ConfigException(
          "without a line for user default, anybody could do everything with no password; add one");
    }
  }

  private static Map<String, UserRules> readRules(Settings settings) {
    Map<String, UserRules> rules = new HashMap<>();
    var problems = new ConfigProblems();
    List<List<String>> lines = settings.users();
    for (int i = 0; i < lines.size(); i++) {
      List<String> line = lines.get(i);
      String origin = settings.userOrigin(i);
      problems.attempt(() -> addUser(rules, line, origin));
    }
    problems.throwIfAny();
    return rules;
  }

  private static void addUser(Map<String, UserRules> rules, List<String> line, String origin) {
    String name = line.get(0);
    if (!name.matches("[^>#\\s\\p{Cntrl}][^\\s\\p{Cntrl}]*")) {
      throw new ConfigException("user: expected a name with no spaces, then the rules").at(origin);
    }
    try {
      if (rules.put(name, new UserRules(name).apply(line.subList(1, line.size()))) != null) {
        throw new ConfigException("defined twice; put all its rules on one line");
      }
    } catch (ConfigException e) {
      throw e.at("user " + Words.show(name)).at(origin);
    }
  }

  /** The user, if it is on and has this password. The time taken tells nothing of the password. */
  public @Nullable User authenticate(String name, byte[] password) {
    byte[] hash = User.hash(password);
    User user = byName.get(name);
    return user != null && user.accepts(hash) ? user : null;
  }

  /** Who a connection is before AUTH: the default user, if it is on and needs no password. */
  public @Nullable User unauthenticatedUser() {
    User user = byName.get(DEFAULT);
    return user != null && user.isOpen() ? user : null;
  }

  public @Nullable User named(String name) {
    return byName.get(name);
  }

  /** Combinations that are allowed but probably not meant. */
  public List<String> warnings() {
    return List.copyOf(warnings);
  }
}
