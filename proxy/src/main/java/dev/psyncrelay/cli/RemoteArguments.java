package dev.psyncrelay.cli;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.TextFile;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.runtime.Tls;
import dev.psyncrelay.tools.remote.Connector;
import dev.psyncrelay.tools.remote.Login;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;

/** The options with which a tool reaches running servers. */
final class RemoteArguments {
  static final String TLS = "--tls";

  static final String HELP =
      """
        --user NAME           the user to log in as, if it is not the default one
        --password-file FILE  its password; or set PSYNC_RELAY_PASSWORD
        --tls                 connect with TLS. --tls-ca-cert-file, --tls-cert-file, --tls-key-file and
                              --tls-key-file-pass-file mean what the relay's directives do
      """;

  private static final List<String> TLS_OPTIONS =
      List.of(
          "--tls-ca-cert-file",
          "--tls-ca-cert-dir",
          "--tls-cert-file",
          "--tls-key-file",
          "--tls-key-file-pass-file",
          "--tls-verify-name");

  private final ToolArguments arguments;

  RemoteArguments(ToolArguments arguments) {
    this.arguments = arguments;
  }

  /** The options of TLS and of the plain login, and those of a login for each of these roles. */
  static Set<String> options(String... roles) {
    Set<String> options = new HashSet<>(TLS_OPTIONS);
    options.addAll(List.of("--user", "--password-file"));
    for (String role : roles) {
      options.addAll(List.of("--" + role + "-user", "--" + role + "-password-file"));
    }
    return options;
  }

  /** From --user, and from --password-file or else PSYNC_RELAY_PASSWORD. */
  Login login() throws UsageException {
    return read("");
  }

  /** From --ROLE-user, and from --ROLE-password-file or else PSYNC_RELAY_ROLE_PASSWORD. */
  Optional<Login> login(String role) throws UsageException {
    return Optional.of(read(role + "-")).filter(login -> !login.equals(Login.NONE));
  }

  private Login read(String prefix) throws UsageException {
    String user = arguments.optional("--" + prefix + "user").orElse("");
    Optional<String> file = arguments.optional("--" + prefix + "password-file");
    if (file.isEmpty()) {
      String variable = "PSYNC_RELAY_" + prefix.toUpperCase(Locale.ROOT).replace('-', '_');
      return new Login(user, System.getenv().getOrDefault(variable + "PASSWORD", ""));
    }
    try {
      List<String> lines = TextFile.read(Path.of(file.get())).lines();
      if (lines.isEmpty() || lines.get(0).isEmpty()) {
        throw new UsageException(file.get() + " has no password on its first line");
      }
      return new Login(user, lines.get(0));
    } catch (ConfigException e) {
      throw new UsageException(String.valueOf(e.getMessage()));
    }
  }

  /** Any TLS option turns TLS on, so that no password goes out in plain text by an oversight. */
  Connector connector(Duration timeout) throws UsageException {
    List<String> flags = new ArrayList<>();
    for (String option : TLS_OPTIONS) {
      arguments.optional(option).ifPresent(value -> flags.addAll(List.of(option, value)));
    }
    if (arguments.has(TLS) || !flags.isEmpty()) {
      flags.addAll(List.of("--tls-replication", "yes"));
    }
    try {
      return new Connector(new Tls(LiveSettings.load(flags)), timeout);
    } catch (ConfigException e) {
      throw new UsageException(String.valueOf(e.getMessage()));
    }
  }

  /** A whole number that is not negative. */
  long number(String option, long orElse) throws UsageException {
    Optional<String> text = arguments.optional(option);
    if (text.isPresent() && !text.get().matches("[0-9]{1,9}")) {
      throw new UsageException(option + " takes a number, not " + SafeText.quote(text.get()));
    }
    return text.map(Long::parseLong).orElse(orElse);
  }

  OptionalInt database() throws UsageException {
    long index = number("--db", -1);
    return index < 0 ? OptionalInt.empty() : OptionalInt.of((int) index);
  }

  /** The text is not repeated in the error, since a URL may hold a password. */
  static Endpoint endpoint(String what, String text) throws UsageException {
    try {
      return Endpoint.parse(List.of(text));
    } catch (ConfigException e) {
      throw new UsageException(what + " takes HOST:PORT");
    }
  }
}
