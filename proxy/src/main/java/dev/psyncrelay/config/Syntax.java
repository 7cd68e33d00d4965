package dev.psyncrelay.config;

import java.util.List;
import java.util.function.Function;

/**
 * How one kind of value is read from a directive's words and written back.
 *
 * @param parser throws {@link ConfigException} with the cause; the caller adds the place
 * @param isFreeText whether the value is one word that may hold spaces, such as a path
 */
record Syntax<T>(
    Function<List<String>, T> parser, Function<T, List<String>> formatter, boolean isFreeText) {

  T parse(List<String> words) {
    // Flags and CONFIG SET often give several words as one string.
    if (!isFreeText && words.size() == 1) {
      List<String> split = Words.split(words.get(0));
      return parser.apply(split.isEmpty() ? List.of("") : split);
    }
    return parser.apply(words);
  }

  /** The words that {@link #parse} reads as this value: at least one, which may be empty. */
  List<String> format(T value) {
    List<String> words = formatter.apply(value);
    return words.isEmpty() ? List.of("") : words;
  }
}
