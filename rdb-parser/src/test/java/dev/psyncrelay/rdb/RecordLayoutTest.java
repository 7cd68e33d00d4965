package dev.psyncrelay.rdb;

import static dev.psyncrelay.rdb.RdbBytes.file;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.psyncrelay.rdb.RdbReport.BigKey;
import dev.psyncrelay.rdb.RdbSummary.Database;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Types and opcodes built from their layout, with the cases that no file from a server has. */
class RecordLayoutTest {
  private static final long MODULE_ID = 0xB5EB2D7F_AB6B_6C01L;

  static Stream<Arguments> values() {
    return Stream.of(
        arguments(KeyType.LIST, key(1).numbers(2).strings("a", "b")),
        arguments(
            KeyType.ZSET,
            key(3).numbers(3).strings("a", "1.5", "b").bytes(254).strings("c").bytes(253)),
        arguments(KeyType.MODULE, moduleData(key(7).numbers(MODULE_ID))),
        arguments(KeyType.HASH, key(9).strings("zipmap")),
        arguments(KeyType.LIST, key(10).strings("ziplist")),
        arguments(KeyType.HASH, key(22).numbers(1, 1L << 41).strings("field", "value")),
        arguments(KeyType.HASH, key(23).strings("listpack")),
        arguments(
            KeyType.HASH,
            file("VALKEY080").key(22, "k").numbers(1).strings("field", "value").filler(8)),
        arguments(KeyType.STREAM, idempotency(streamWithGroup(26))),
        arguments(KeyType.STREAM, idempotency(streamWithGroup(27).numbers(2).filler(32))),
        arguments(KeyType.ARRAY, key(28).numbers(2, 0, 0, 0).strings("a").numbers(9, 1).filler(8)),
        arguments(
            KeyType.ARRAY, key(28).numbers(2, 1, 700, 0, 3).strings("a").numbers(9, 2).filler(8)));
  }

  @ParameterizedTest
  @MethodSource("values")
  void findsTheEndOfAValue(KeyType type, RdbBytes file) throws IOException {
    long keyBytes = file.unfinished().length - 9L;
    RdbReport report = RdbBytes.inspect(file.stringKey("after").finish());

    assertThat(report.summary().keys()).isEqualTo(2);
    assertThat(report.biggestKeys()).contains(new BigKey(0, "k", 1, type, keyBytes));
  }

  static Stream<RdbBytes> opcodes() {
    return Stream.of(
        moduleData(file("REDIS0009").bytes(247).numbers(MODULE_ID, 2, 1)),
        file("REDIS0010").bytes(246).strings("name", "LUA").numbers(0).strings("code"),
        file("REDIS0010").bytes(246).strings("name", "LUA").numbers(1).strings("about", "code"),
        file("REDIS0012").bytes(244).numbers(16383, 1, 0),
        moduleData(file("REDIS0013").bytes(243).numbers(1).filler(4)),
        file("VALKEY080").bytes(243).strings("job").numbers(2, 0, 100, 200, 16383),
        file("REDIS0009").bytes(250).strings("lua", "return 1"));
  }

  @ParameterizedTest
  @MethodSource("opcodes")
  void skipsARecordThatIsNoKey(RdbBytes file) throws IOException {
    assertThat(RdbBytes.check(file.stringKey("after").finish()).databases())
        .containsExactly(new Database(0, 1, 0));
  }

  @Test
  void anExpiryAppliesToTheNextKeyOnly() throws IOException {
    RdbBytes file = file("REDIS0009").bytes(253).filler(4).bytes(249, 200).stringKey("a");
    assertThat(RdbBytes.check(file.stringKey("b").finish()).databases())
        .containsExactly(new Database(0, 2, 1));
  }

  @Test
  void versionsBeforeFiveEndAtTheMarker() throws IOException {
    RdbSummary summary = RdbBytes.check(file("REDIS0004").stringKey("a").bytes(255).unfinished());
    assertThat(summary.keys()).isEqualTo(1);
    assertThat(summary.checksummed()).isFalse();
  }

  @Test
  void aStreamDatabaseThatIsNoIndexIsAbsent() throws IOException {
    for (String value : List.of("-1", "x", "99999999999")) {
      byte[] file = file("REDIS0009").bytes(250).strings("repl-stream-db", value).finish();
      assertThat(RdbBytes.check(file).streamDb()).isEmpty();
    }
  }

  private static RdbBytes key(int type) {
    return file("REDIS0014").key(type, "k");
  }

  private static RdbBytes moduleData(RdbBytes file) {
    file.numbers(1, -5, 2, 70_000, 3).filler(4).numbers(4).filler(8);
    return file.numbers(5).strings("text").numbers(0);
  }

  private static RdbBytes streamWithGroup(int type) {
    RdbBytes file = key(type).numbers(1).strings("node id", "listpack");
    file.numbers(1, 1L << 41, 0, 1L << 41, 0, 0, 0, 1);
    file.numbers(1).strings("group").numbers(1L << 41, 0, -1);
    file.numbers(1).filler(24).numbers(3);
    return file.numbers(1).strings("consumer").filler(16).numbers(1).filler(16);
  }

  private static RdbBytes idempotency(RdbBytes file) {
    file.numbers(100, 100, 1).strings("producer").numbers(1).strings("id");
    return file.numbers(1L << 41, 0, 1, 0);
  }
}
