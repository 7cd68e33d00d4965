package dev.psyncrelay.lab;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Reads log files that may be missing, still growing or not valid text. */
final class Logs {
  private static final int TAIL_LINES = 40;

  private Logs() {}

  static String read(Path log) {
    return Files.exists(log) ? new String(Unchecked.get(() -> Files.readAllBytes(log)), UTF_8) : "";
  }

  static String tail(Path log) {
    List<String> lines = read(log).lines().toList();
    return String.join("\n", lines.subList(Math.max(0, lines.size() - TAIL_LINES), lines.size()));
  }
}
