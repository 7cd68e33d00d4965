package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Users have folders like this one. If it stops opening, change the code and not the folder. */
class FormatFixtureTest {
  private static final Path FIXTURE = Path.of("src/test/folders/format-1");
  private static final Path DATA = FIXTURE.resolve("data");

  private final List<String> damage = new ArrayList<>();

  @Test
  void format1OpensWhole(@TempDir Path temporary) throws IOException {
    Path root = temporary.resolve("data");
    try (Stream<Path> paths = Files.walk(DATA)) {
      for (Path path : paths.toList()) {
        Files.copy(path, root.resolve(DATA.relativize(path)));
      }
    }
    assertWhole(StoreFolder.read(root, damage::add));
    try (Store store = Store.open(root, damage::add)) {
      assertWhole(store.histories());
    }
  }

  private void assertWhole(Histories histories) throws IOException {
    var expected = new Properties();
    try (Reader in = Files.newBufferedReader(FIXTURE.resolve("expected.properties"))) {
      expected.load(in);
    }
    History current = histories.current();
    var earlier =
        new Lineage.Earlier(
            expected.getProperty("earlierId"), number(expected, "earlierLastOffset"));
    assertThat(current.lineage())
        .isEqualTo(new Lineage(expected.getProperty("id"), List.of(earlier)));
    assertThat(current.log().lastOffset()).isEqualTo(number(expected, "lastOffset"));
    assertThat(current.snapshot().info().keyspace())
        .containsExactly(new SnapshotInfo.Database(0, 102, 0));
    History previous = histories.previous();
    assertThat(previous.lineage().id()).isEqualTo(expected.getProperty("previousId"));
    assertThat(previous.log().lastOffset()).isEqualTo(number(expected, "previousLastOffset"));
    for (History history : histories.all()) {
      Log log = history.log();
      assertThat(Bench.readAll(log.openCursor(log.firstOffset()))).isEqualTo(kept(history, ".log"));
      assertThat(Bench.readAll(history.snapshot().openCursor())).isEqualTo(kept(history, ".rdb"));
    }
    assertThat(damage).isEmpty();
  }

  private static long number(Properties properties, String name) {
    return Long.parseLong(properties.getProperty(name));
  }

  /** The fixture's own files of one kind, joined. */
  private static byte[] kept(History history, String suffix) throws IOException {
    var joined = new ByteArrayOutputStream();
    for (Path file : Volume.list(DATA.resolve("history-" + history.entry.number()))) {
      if (file.toString().endsWith(suffix)) {
        Files.copy(file, joined);
      }
    }
    return joined.toByteArray();
  }
}
