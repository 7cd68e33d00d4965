package dev.psyncrelay.config;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Keeps directive-tests.properties true, so that no directive loses its effect unnoticed. */
class DirectiveTestsTest {
  private static final Pattern METHOD = Pattern.compile("(?m)^  void (\\w+)\\(");

  private final Properties table = new Properties();

  @BeforeEach
  void readTable() throws IOException {
    try (InputStream in = getClass().getResourceAsStream("/config/directive-tests.properties")) {
      table.load(in);
    }
  }

  @Test
  void everyDirectiveHasARow() {
    List<String> names = new ArrayList<>(Directives.valuelessNames());
    Directives.all().forEach(directive -> names.add(directive.name()));

    assertThat(table.stringPropertyNames()).containsExactlyInAnyOrderElementsOf(names);
  }

  /** Reads the sources, since the end-to-end tests are compiled after this module. */
  @Test
  void everyRowNamesATest() throws IOException {
    var unmatched = new Properties();
    unmatched.putAll(table);
    for (String folder : List.of("src/test/java", "../tests/src/test/java")) {
      try (Stream<Path> files = Files.walk(Path.of(folder))) {
        for (Path file : files.filter(Files::isRegularFile).toList()) {
          String prefix = file.getFileName().toString().replace(".java", "#");
          METHOD
              .matcher(Files.readString(file))
              .results()
              .forEach(method -> unmatched.values().removeIf((prefix + method.group(1))::equals));
        }
      }
    }

    assertThat(unmatched).as("rows whose test does not exist").isEmpty();
  }
}
