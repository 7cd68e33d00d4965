package dev.psyncrelay.server.access;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One user's passwords and rights. Immutable. */
public final class User {
  static final String SOURCE_RIGHT = "relay|source";
  static final String READ_RIGHT = "@read";

  private final String name;
  private final boolean enabled;
  private final boolean needsNoPassword;
  private final List<byte[]> passwordHashes;
  private final boolean allowedUnlessRuled;
  private final Map<String, Boolean> rules;

  /** Rules are keyed by {@code command} or {@code command|subcommand}. */
  User(
      String name,
      boolean enabled,
      boolean needsNoPassword,
      List<byte[]> passwordHashes,
      boolean allowedUnlessRuled,
      Map<String, Boolean> rules) {
    this.name = name;
    this.enabled = enabled;
    this.needsNoPassword = needsNoPassword;
    this.passwordHashes = List.copyOf(passwordHashes);
    this.allowedUnlessRuled = allowedUnlessRuled;
    this.rules = Map.copyOf(rules);
  }

  public String name() {
    return name;
  }

  /** Whether the user may run the command. Both words are in lower case. */
  public boolean may(String command, @Nullable String subcommand) {
    String canonical = canonical(command);
    Boolean specific = subcommand == null ? null : rules.get(canonical + "|" + subcommand);
    return specific != null ? specific : rules.getOrDefault(canonical, allowedUnlessRuled);
  }

  /**
   * Whether this user's leaves may supply snapshots. Whoever may run REPLICAOF can already choose
   * the relay's data, so that right implies this one.
   */
  public boolean mayBeSource() {
    return rules.getOrDefault(SOURCE_RIGHT, may("replicaof", null));
  }

  /** Whether its reads are passed on. The server that answers them applies its own rules too. */
  public boolean mayRead() {
    return may(READ_RIGHT, null);
  }

  /** One rule covers both spellings, so that denying one leaves no way round by the other. */
  static String canonical(String command) {
    return command.equals("slaveof") ? "replicaof" : command;
  }

  boolean isOpen() {
    return enabled && needsNoPassword;
  }

  boolean accepts(byte[] passwordHash) {
    boolean matches = needsNoPassword;
    for (byte[] known : passwordHashes) {
      matches |= MessageDigest.isEqual(known, passwordHash);
    }
    return matches && enabled;
  }

  static byte[] hash(byte[] password) {
    try {
      return MessageDigest.getInstance("SHA-256").digest(password);
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every JDK has SHA-256", e);
    }
  }

  @Override
  public String toString() {
    return name;
  }
}
