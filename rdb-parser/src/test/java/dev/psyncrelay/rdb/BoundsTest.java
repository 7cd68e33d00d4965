package dev.psyncrelay.rdb;

import static dev.psyncrelay.rdb.RdbBytes.file;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.rdb.RdbReport.BigKey;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Files whose parts are too large, or too many, to hold. */
class BoundsTest {
  @Test
  void aValueLargerThanAnyArrayPasses() throws IOException {
    byte[] megabyte = new byte[1 << 20];
    long valueBytes = 2049L * megabyte.length;
    List<InputStream> parts = new ArrayList<>();
    parts.add(
        new ByteArrayInputStream(file("REDIS0011").key(0, "k").numbers(valueBytes).unfinished()));
    for (int i = 0; i < 2049; i++) {
      parts.add(new ByteArrayInputStream(megabyte));
    }
    parts.add(new ByteArrayInputStream(new byte[] {-1, 0, 0, 0, 0, 0, 0, 0, 0}));

    RdbReport report =
        RdbReader.inspect(new SequenceInputStream(Collections.enumeration(parts)), -1);

    assertThat(report.biggestKeys())
        .containsExactly(new BigKey(0, "k", 1, KeyType.STRING, valueBytes + 12));
  }

  @Test
  void aCompressedNameLongerThanTheWindowIsHashedWholeAndShownCut() throws IOException {
    int references = 100;
    RdbBytes file =
        file("REDIS0011").bytes(0, 0xC3).numbers(4 + 3 * references, 3 + 264 * references);
    file.bytes(2).raw("abc");
    for (int i = 0; i < references; i++) {
      file.bytes(0xE0, 255, 2);
    }
    byte[] bytes = file.strings("value").finish();
    String name = "abc".repeat(1 + 88 * references);

    List<Long> hashes = new ArrayList<>();
    RdbReader.visitKeys(new ByteArrayInputStream(bytes), -1, (database, hash) -> hashes.add(hash));
    BigKey key = RdbBytes.inspect(bytes).biggestKeys().get(0);

    assertThat(hashes).containsExactly(ServerFilesTest.hash(name));
    assertThat(key.name()).isEqualTo(name.substring(0, 128));
    assertThat(key.nameBytes()).isEqualTo(name.length());
    assertThat(key.nameCut()).isTrue();
  }

  @Test
  void namesAreEscaped() throws IOException {
    byte[] file = file("REDIS0011").stringKey("a\u001b[2J\n\"\\\u00ff").finish();
    assertThat(RdbBytes.inspect(file).biggestKeys().get(0).name())
        .isEqualTo("a\\x1b[2J\\x0a\\\"\\\\\\xff");
  }

  @Test
  void databasesPastTheLimitCountOnlyInTheTotals() throws IOException {
    int databases = RdbSummary.MAX_DATABASES + 10;
    RdbBytes file = file("REDIS0011");
    for (int i = 0; i < databases; i++) {
      file.bytes(254).numbers(i).stringKey("k");
    }
    RdbReport report = RdbBytes.inspect(file.bytes(254, 0).stringKey("again").finish());

    assertThat(report.summary().keys()).isEqualTo(databases + 1);
    assertThat(report.types().get(0).keys()).isEqualTo(databases + 1);
    assertThat(report.summary().databases()).hasSize(RdbSummary.MAX_DATABASES);
    assertThat(report.databases()).hasSize(RdbSummary.MAX_DATABASES);
    assertThat(report.summary().databases().get(0).keys()).isEqualTo(2);
  }

  @Test
  void theTenBiggestKeysAreKeptInOrder() throws IOException {
    RdbBytes file = file("REDIS0011");
    for (int i = 0; i < 50; i++) {
      int size = i * 7 % 50;
      file.key(0, "k" + size).strings("v".repeat(size));
    }
    assertThat(RdbBytes.inspect(file.finish()).biggestKeys())
        .extracting(BigKey::name)
        .containsExactly("k49", "k48", "k47", "k46", "k45", "k44", "k43", "k42", "k41", "k40");
  }
}
