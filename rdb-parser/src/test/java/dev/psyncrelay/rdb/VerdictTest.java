package dev.psyncrelay.rdb;

import static dev.psyncrelay.rdb.RdbBytes.check;
import static dev.psyncrelay.rdb.RdbBytes.file;
import static dev.psyncrelay.rdb.RdbBytes.unsummed;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.rdb.RdbSummary.Outcome;
import java.io.ByteArrayInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which files are damaged, and which are only beyond this reader. */
class VerdictTest {
  @ParameterizedTest
  @CsvSource({
    "REDIS0099, 99, unknown RDB version REDIS 99, true",
    "VALKEY081, 99, unknown RDB version VALKEY 81, true",
    "REDIS0014, 29, unknown type or opcode 29 at byte 18, true",
    "REDIS0008, 6, only its module, true",
    "REDIS0012, 99, unknown type or opcode 99 at byte 18, false",
    "VALKEY080, 24, unknown type or opcode 24 at byte 18, false",
  })
  void anUnknownFormatIsJudgedByItsChecksum(
      String header, int type, String warning, boolean passesUnsummed) throws IOException {
    byte[] file = file(header).stringKey("a").key(type, "b").filler(20).finish();

    RdbSummary summary = check(file);
    assertThat(summary.outcome()).isEqualTo(Outcome.UNKNOWN_FORMAT);
    assertThat(summary.warning()).contains(warning).doesNotContain("unchecked");
    assertThat(summary.keys()).isZero();
    assertThat(summary.bytes()).isEqualTo(file.length);
    if (passesUnsummed) {
      assertThat(check(unsummed(file)).warning()).contains(warning, "unchecked");
    } else {
      assertDamaged(unsummed(file), warning.substring(0, warning.indexOf(" at byte")));
    }
    assertDamaged(Arrays.copyOf(file, file.length - 1), "");
    assertDamaged(Arrays.copyOf(file, file.length + 1), "");
    file[30] ^= 1;
    assertDamaged(file, "");
  }

  @Test
  void aNewerVersionStillYieldsItsStreamDatabaseAndAnnouncedKeys() throws IOException {
    RdbBytes file = file("REDIS0099").bytes(250).strings("repl-stream-db").bytes(0xC0, 5);
    file.bytes(251).numbers(1, 0).stringKey("a").bytes(254, 1, 251).numbers(700, 0).key(99, "b");
    RdbSummary summary = check(file.finish());

    assertThat(summary.streamDb()).hasValue(5);
    assertThat(summary.keysAtLeast()).isEqualTo(701);
    assertThat(check(file("REDIS0099").stringKey("a").finish()).inspected()).isFalse();
  }

  @Test
  void aZeroChecksumLeavesTheWalkToJudge() throws IOException {
    RdbSummary summary = check(unsummed(file("REDIS0011").stringKey("a").finish()));
    assertThat(summary.inspected()).isTrue();
    assertThat(summary.checksummed()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({"1000", "4294967296", "9223372036854775807", "-1"})
  void aLengthBeyondTheFileIsDamageUnlessTheChecksumIsRight(long length) throws IOException {
    byte[] file = file("REDIS0011").key(0, "a").numbers(length).finish();
    assertDamaged(unsummed(file), "at byte 12: a length of " + Long.toUnsignedString(length));
    assertThat(check(file).outcome()).isEqualTo(Outcome.MALFORMED);
    assertThat(check(file).warning()).contains("exceeds the rest of the file");
  }

  @Test
  void aWrongChecksumIsReportedWhereItIsStored() {
    byte[] file = file("REDIS0011").stringKey("a").finish();
    file[15] ^= 1;
    assertDamaged(file, "at byte 19: wrong checksum");
  }

  @Test
  void bytesAfterTheEndAreDamageEvenIfTheWholeStillSums() {
    byte[] one = file("REDIS0011").stringKey("a").finish();
    byte[] two = Arrays.copyOf(one, 2 * one.length);
    System.arraycopy(one, 0, two, one.length, one.length);

    assertDamaged(two, "at byte 27: there are bytes after the end");
    assertDamaged(Arrays.copyOf(one, 28), "at byte 27: there are bytes after the end");
    assertDamaged(Arrays.copyOf(unsummed(one), 28), "at byte 27: there are bytes after the end");
  }

  @ParameterizedTest
  @CsvSource({"26, too long", "28, truncated"})
  void theStreamMustHaveItsStatedSize(long size, String problem) {
    byte[] file = file("REDIS0011").stringKey("a").finish();
    assertThatThrownBy(() -> RdbReader.check(new ByteArrayInputStream(file), size))
        .isInstanceOf(RdbException.class)
        .hasMessageContaining(problem);
  }

  @ParameterizedTest
  @CsvSource({"<html></html>, not an RDB file", "REDIS00x9, not a number", "REDIS0000, is 0"})
  void aBadHeaderIsDamage(String header, String problem) {
    assertDamaged(file(header).finish(), problem);
  }

  @Test
  void aFailureOfTheStreamPassesThrough() {
    IOException failure = new EOFException("link lost");
    InputStream failing =
        new InputStream() {
          @Override
          public int read() throws IOException {
            throw failure;
          }

          @Override
          public int read(byte[] bytes, int offset, int length) throws IOException {
            throw failure;
          }
        };
    InputStream start = new ByteArrayInputStream(file("REDIS0011").key(0, "a").unfinished());
    assertThatThrownBy(() -> RdbReader.check(new SequenceInputStream(start, failing), -1))
        .isSameAs(failure);
  }

  private static void assertDamaged(byte[] file, String problem) {
    assertThatThrownBy(() -> check(file))
        .isInstanceOf(RdbException.class)
        .hasMessageContaining(problem);
  }
}
