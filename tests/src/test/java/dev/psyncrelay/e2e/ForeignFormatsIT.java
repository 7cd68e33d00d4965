package dev.psyncrelay.e2e;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.ScriptedLink;
import dev.psyncrelay.rdb.Crc64;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Snapshots in formats that the server under test may not write. */
@Tag("long")
class ForeignFormatsIT extends ScriptedMasterTest {
  /** Type 22 in Valkey's table: a hash with one field, whose TTL is -1 for none. */
  private static final String VALKEY_HASH = "\026\001h\001\001f\001v" + "\377".repeat(8);

  /** Type 7: a module id, then a number and a string, each after its tag. */
  private static final String MODULE_VALUE = "\007\001m\201ABCDEFGH\002\052\005\003abc\000";

  private static final String UNKNOWN_TYPE = "\143\001k whatever a future server writes";

  static List<Object[]> snapshots() {
    return List.of(
        new Object[] {"VALKEY080", VALKEY_HASH, true},
        new Object[] {"REDIS0009", MODULE_VALUE, true},
        new Object[] {"REDIS0012", UNKNOWN_TYPE, false},
        new Object[] {"REDIS0099", UNKNOWN_TYPE, false});
  }

  @ParameterizedTest(name = "{0}, parsed: {2}")
  @MethodSource("snapshots")
  void arriveByteForByte(String header, String record, boolean parsed) {
    byte[] foreign = withChecksum(header + "\376\000" + record + "\377");
    RelayProcess relay = lab.relay(master);
    ScriptedLink link = master.awaitSync();
    link.fullResync(ID, START, foreign);
    relay.awaitLinkUp();

    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(7000);
    leaf.requestFullSync();
    link.send("FUTURE.COMMAND", "k");

    assertThat(leaf.readSnapshot()).isEqualTo(foreign);
    assertThat(leaf.readCommand()).containsExactly("FUTURE.COMMAND", "k");
    assertThat(relay.info().has("db0")).isEqualTo(parsed);
    if (!parsed) {
      relay.awaitLog("relayed unread");
    }
  }

  @Test
  void aLengthPastTheEndOfTheFileIsRefusedEvenUnderARightChecksum() {
    RelayProcess relay = lab.relay(master);

    master.awaitSync().fullResync(ID, START, withChecksum("REDIS0009\000\001k\200\177\0\0\0v\377"));

    relay.awaitLog("Cannot get a snapshot");
    assertThat(relay.info().number("relay_snapshot_stored")).isZero();
  }

  @ParameterizedTest
  @CsvSource({"'# the default', 9.0.0", "replica-announce-version 8.1.0, 8.1.0"})
  void theAnnouncedValkeyVersionIsSettable(String directive, String version) {
    lab.relay(master, directive);

    assertThat(master.awaitSync().commands()).contains("REPLCONF version " + version);
  }

  @Test
  void theAnnouncedVersionIsTheMastersUntilAnOlderLeafComes() {
    master.answerInfo("redis_version:7.2.4", "server_name:valkey", "valkey_version:9.2.0");
    RelayProcess relay = lab.relay(master);
    ScriptedLink first = firstSync(relay);
    assertThat(announced(first)).isEqualTo("REPLCONF version 9.2.0");

    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(7000);
    leaf.wire().call("REPLCONF", "version", "9.1.0");
    leaf.fullSync();
    first.close();

    assertThat(announced(resumeAfter(START))).isEqualTo("REPLCONF version 9.1.0");
  }

  private static String announced(ScriptedLink link) {
    return link.commands().stream()
        .filter(command -> command.startsWith("REPLCONF version"))
        .reduce("", (earlier, later) -> later);
  }

  @ParameterizedTest(name = "keys in the snapshot: {0}")
  @ValueSource(booleans = {true, false})
  void theWipeGuardHoldsAnEmptyMasterWhoseFormatIsUnknown(boolean inSnapshot) {
    byte[] empty = withChecksum("REDIS0099\377");
    byte[] served =
        inSnapshot ? withChecksum("REDIS0099" + UNKNOWN_TYPE.repeat(200) + "\377") : empty;
    RelayProcess relay = lab.relay(master, "wipe-guard 50");
    ScriptedLink link = master.awaitSync();
    link.fullResync(ID, START, served);
    relay.awaitLinkUp();
    long offset = START;
    for (int key = 0; !inSnapshot && key < 200; key++) {
      offset += link.send("SET", "key" + key, 1);
    }
    relay.awaitOffset(offset);

    link.close();
    master.awaitSync().fullResync("b".repeat(40), 0, empty);

    Await.until("the guard holds", () -> relay.info().number("relay_hold") == 1);
    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(7000);
    assertThat(leaf.requestFullSync().id()).isEqualTo(ID);
    assertThat(leaf.readSnapshot()).isEqualTo(served);
  }

  private static byte[] withChecksum(String body) {
    byte[] bytes = body.getBytes(ISO_8859_1);
    return ByteBuffer.allocate(bytes.length + Long.BYTES)
        .order(ByteOrder.LITTLE_ENDIAN)
        .put(bytes)
        .putLong(Crc64.update(0, bytes, 0, bytes.length))
        .array();
  }
}
