package dev.psyncrelay.rdb;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import dev.psyncrelay.rdb.RdbReport.TypeUsage;
import dev.psyncrelay.rdb.RdbSummary.Database;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.FieldSource;

/** Reads what real servers wrote for {@code src/test/make-fixture.sh}. */
class ServerFilesTest {
  private static final String SERVERS = "dev.psyncrelay.rdb.RdbBytes#SERVERS";

  @ParameterizedTest
  @CsvSource({
    "redis-6.2, 9, 0, 0",
    "redis-7.0, 10, 0, 0",
    "redis-8.0, 12, 0, 0",
    "redis-8.6, 13, 0, 1",
    "redis-8.8, 14, 2, 1",
    "valkey-8.1, 11, 0, 0",
    "valkey-9.0, 80, 0, 0"
  })
  void countsWhatTheServerCounted(String server, int version, long arrays, long vectorSets)
      throws IOException {
    byte[] file = RdbBytes.writtenBy(server);
    RdbReport report = RdbBytes.inspect(file);
    RdbSummary summary = report.summary();

    assertThat(summary).isEqualTo(RdbBytes.check(file));
    assertThat(summary.warning()).isEmpty();
    assertThat(summary.version()).isEqualTo(version);
    assertThat(summary.bytes()).isEqualTo(file.length);
    assertThat(summary.checksummed()).isTrue();
    assertThat(summary.streamDb()).hasValue(0);
    assertThat(summary.databases())
        .containsExactlyElementsOf(
            Stream.of(
                    new Database(0, 17, 1),
                    new Database(9, 2, 1),
                    new Database(12, arrays + vectorSets, 0))
                .filter(database -> database.keys() > 0)
                .toList());
    assertThat(report.types())
        .extracting(TypeUsage::type, TypeUsage::keys, TypeUsage::expires)
        .containsExactlyElementsOf(
            Stream.of(
                    tuple(KeyType.STRING, 7L, 1L),
                    tuple(KeyType.LIST, 1L, 0L),
                    tuple(KeyType.SET, 3L, 0L),
                    tuple(KeyType.ZSET, 2L, 0L),
                    tuple(KeyType.HASH, 4L, 1L),
                    tuple(KeyType.STREAM, 2L, 0L),
                    tuple(KeyType.ARRAY, arrays, 0L),
                    tuple(KeyType.MODULE, vectorSets, 0L))
                .filter(type -> !type.toList().get(1).equals(0L))
                .toList());
    assertThat(report.biggestKeys()).hasSize(10);
    assertThat(report.biggestKeys().get(0).name()).isEqualTo("stream");
  }

  @ParameterizedTest
  @FieldSource(SERVERS)
  void hashesIntegerAndCompressedNamesAsTheirText(String server) throws IOException {
    List<Long> seen = new ArrayList<>();
    RdbReader.visitKeys(
        new ByteArrayInputStream(RdbBytes.writtenBy(server)),
        -1,
        (database, hash) -> seen.add(hash + database));

    assertThat(seen)
        .hasSize((int) RdbBytes.check(RdbBytes.writtenBy(server)).keys())
        .doesNotHaveDuplicates()
        .contains(hash("plain"), hash("7"), hash("-30000"), hash("-2147483648"))
        .contains(hash("ab".repeat(100)), hash("ttl") + 9);
  }

  @ParameterizedTest
  @FieldSource(SERVERS)
  void refusesEveryTruncation(String server) throws IOException {
    byte[] summed = RdbBytes.writtenBy(server);
    for (byte[] file : List.of(summed, RdbBytes.unsummed(summed))) {
      for (int length = 0; length < file.length; length++) {
        byte[] cut = Arrays.copyOf(file, length);
        assertThatThrownBy(() -> RdbBytes.check(cut))
            .hasMessageContaining(length == 0 ? "empty" : "truncated");
        assertThatThrownBy(() -> RdbReader.check(new ByteArrayInputStream(cut), -1))
            .isInstanceOfSatisfying(
                RdbException.class, e -> assertThat(e.position()).isEqualTo(cut.length));
      }
    }
  }

  @ParameterizedTest
  @FieldSource(SERVERS)
  void refusesEveryFlippedBit(String server) throws IOException {
    byte[] file = RdbBytes.writtenBy(server);
    for (int bit = 0; bit < file.length * 8; bit++) {
      byte[] flipped = file.clone();
      flipped[bit / 8] ^= (byte) (1 << (bit % 8));
      assertThatThrownBy(() -> RdbBytes.check(flipped), "bit %d", bit)
          .isInstanceOf(RdbException.class);
    }
  }

  static long hash(String name) {
    KeyHasher hasher = new KeyHasher();
    hasher.update(name.getBytes(ISO_8859_1), 0, name.length());
    return hasher.hash();
  }
}
