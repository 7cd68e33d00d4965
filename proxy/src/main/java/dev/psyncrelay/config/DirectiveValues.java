package dev.psyncrelay.config;

import static java.util.stream.Collectors.joining;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A value for every directive. Changed only while a {@link Settings} is being made. */
final class DirectiveValues {
  static final String MASK = "********";

  private final Object[] values;

  private DirectiveValues(Object[] values) {
    this.values = values;
  }

  static DirectiveValues defaults() {
    return new DirectiveValues(Directives.all().stream().map(Directive::defaultValue).toArray());
  }

  DirectiveValues copy() {
    return new DirectiveValues(values.clone());
  }

  @SuppressWarnings("unchecked") // put is the only way in.
  <T> T get(Directive<T> directive) {
    return (T) values[directive.index()];
  }

  <T> void put(Directive<T> directive, T value) {
    values[directive.index()] = value;
  }

  /** Parses and stores a value. Of a secret and its file, the one set last holds. */
  <T> void set(Directive<T> directive, List<String> words) {
    put(directive, combine(get(directive), directive.syntax().parse(words)));
    Directives.Secret secret = Directives.secretOf(directive);
    if (secret == null) {
      return;
    }
    if (directive.equals(secret.value())) {
      put(secret.file(), Optional.empty());
    } else {
      get(secret.file()).ifPresent(file -> put(secret.value(), readSecret(file)));
    }
  }

  /** The lines of a directive that maps names add up, and an empty one clears it. */
  @SuppressWarnings("unchecked") // Both maps are of one directive.
  private static <T> T combine(T earlier, T later) {
    if (earlier instanceof Map<?, ?> kept && later instanceof Map<?, ?> added && !added.isEmpty()) {
      var both = new HashMap<Object, Object>(kept);
      both.putAll(added);
      return (T) Map.copyOf(both);
    }
    return later;
  }

  <T> List<String> words(Directive<T> directive) {
    return directive.syntax().format(get(directive));
  }

  List<String> maskedWords(Directive<?> directive) {
    Directives.Secret secret = Directives.secretOf(directive);
    boolean hidden =
        secret != null && directive.equals(secret.value()) && !get(secret.value()).isEmpty();
    return hidden ? List.of(MASK) : words(directive);
  }

  static String line(String name, List<String> words) {
    return name + " " + words.stream().map(Words::quote).collect(joining(" "));
  }

  static String readSecret(Path file) {
    List<String> lines =
        TextFile.read(file).lines().stream().filter(line -> !line.isEmpty()).toList();
    // An empty file must not quietly turn a password off.
    if (lines.size() != 1) {
      throw new ConfigException(
          file
              + (lines.isEmpty() ? " is empty" : " has several lines")
              + "; it must hold the secret alone");
    }
    if (!TextFile.isDecoded(lines.get(0))) {
      throw new ConfigException(file + " is not UTF-8; save it as UTF-8");
    }
    return lines.get(0);
  }
}
