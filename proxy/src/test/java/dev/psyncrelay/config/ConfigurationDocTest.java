package dev.psyncrelay.config;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class ConfigurationDocTest {
  private static final Pattern ROW =
      Pattern.compile(
          "(?m)^\\| `([a-z-]+)`(?: \\(`([a-z-]+)`\\))? \\| (?:none|`(.+?)`) \\| (yes|no) \\| .+ \\|$");

  @Test
  void listsEveryDirectiveWithItsAliasDefaultAndLiveness() throws IOException {
    List<MatchResult> rows =
        ROW.matcher(Files.readString(Path.of("../docs/configuration.md"))).results().toList();
    List<String> names = new ArrayList<>(Directives.valuelessNames());
    Directives.all().forEach(directive -> names.add(directive.name()));
    assertThat(rows.stream().map(row -> row.group(1))).containsExactlyInAnyOrderElementsOf(names);

    for (MatchResult row : rows) {
      Directive<?> directive = Directives.byName().get(row.group(1));
      assertThat(row.group(4).equals("yes"))
          .as(row.group())
          .isEqualTo(directive != null && directive.live());
      if (directive != null) {
        Object documented =
            directive.syntax().parse(List.of(row.group(3) == null ? "" : row.group(3)));
        assertThat(documented).as(row.group()).isEqualTo(directive.defaultValue());
        assertThat(directive.aliases())
            .isEqualTo(row.group(2) == null ? List.of() : List.of(row.group(2)));
      }
    }
  }
}
