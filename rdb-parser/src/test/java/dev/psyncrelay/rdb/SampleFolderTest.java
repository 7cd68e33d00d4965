package dev.psyncrelay.rdb;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/**
 * Compares the reader with another one on your own files. {@code -Drdb.samples=DIR} names a folder
 * whose {@code expected.tsv} has a heading and the columns file, version, keys and expires.
 */
@EnabledIfSystemProperty(named = "rdb.samples", matches = ".+")
class SampleFolderTest {
  @Test
  void agreesWithTheExpectedCounts() throws IOException {
    Path folder = Path.of(System.getProperty("rdb.samples"));
    List<String> rows = Files.readAllLines(folder.resolve("expected.tsv"));
    assertThat(rows).hasSizeGreaterThan(1);
    for (String row : rows.subList(1, rows.size())) {
      String name = row.substring(0, row.indexOf('\t'));
      Path file = folder.resolve(name);
      try (InputStream checked = Files.newInputStream(file);
          InputStream inspected = Files.newInputStream(file)) {
        RdbSummary summary = RdbReader.check(checked, Files.size(file));
        assertThat(summary.warning()).as(name).isEmpty();
        assertThat(
                name + "\t" + summary.version() + "\t" + summary.keys() + "\t" + summary.expires())
            .isEqualTo(row);
        assertThat(RdbReader.inspect(inspected, -1).summary()).isEqualTo(summary);
      }
    }
  }
}
