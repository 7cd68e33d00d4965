package dev.psyncrelay.config;

import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/** The value of {@code upstream-command}. Its errors quote no word, as a name may be a secret. */
final class UpstreamCommands {
  private static final List<String> RENAMEABLE =
      List.of("PSYNC", "SYNC", "REPLCONF", "INFO", "CONFIG");

  private UpstreamCommands() {}

  static Map<String, String> parse(List<String> words) {
    if (words.isEmpty() || words.equals(List.of(""))) {
      return Map.of();
    }
    Syntaxes.expect(words.size() % 2 == 0, "NAME OTHER", words);
    var names = new HashMap<String, String>();
    for (int i = 0; i < words.size(); i += 2) {
      String command = words.get(i).toUpperCase(Locale.ROOT);
      if (!RENAMEABLE.contains(command)) {
        throw new ConfigException("NAME must be one of " + String.join(", ", RENAMEABLE));
      }
      if (!words.get(i + 1).matches("[!-~]{1,256}")) {
        throw new ConfigException(
            "the master's name for "
                + command
                + " must have 1 to 256 ASCII characters, with no space");
      }
      names.put(command, words.get(i + 1));
    }
    return Map.copyOf(names);
  }

  static List<String> format(Map<String, String> names) {
    return names.entrySet().stream()
        .sorted(Map.Entry.comparingByKey())
        .flatMap(each -> Stream.of(each.getKey(), each.getValue()))
        .toList();
  }
}
