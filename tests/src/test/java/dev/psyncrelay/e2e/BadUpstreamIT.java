package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.RespClient.encode;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.ScriptedLeaf.FullResync;
import dev.psyncrelay.lab.ScriptedLink;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Nothing broken that a master sends reaches the log or a leaf. */
@Tag("long")
class BadUpstreamIT extends ScriptedMasterTest {
  private static final String OTHER_ID = "b".repeat(40);

  @Test
  void aBrokenFrameEndsTheLinkAndNeverEntersTheLog() throws IOException {
    RelayProcess relay = lab.relay(master);
    ScriptedLink link = firstSync(relay);
    ScriptedLeaf live = syncedLeaf(relay);
    ByteArrayOutputStream stream = new ByteArrayOutputStream();

    for (String broken :
        List.of(
            "HTTP/1.1 400 Bad Request\r\n\r\n",
            "\0\0\0\0\377\376",
            "*x\r\n",
            "*-2\r\n",
            "*99999999999999999999\r\n",
            "*1\r\n:1\r\n",
            "*1\r\n$-1\r\n",
            "*1\r\n$99999999999999999999\r\n",
            "*1\r\n$3\r\nPING\r\n",
            "*1\r\n$5\r\nMULTI\r\n*1\r\n$4\r\nPING\r\n?\r\n")) {
      byte[] whole = encode("INCR", "n" + stream.size());
      stream.writeBytes(whole);
      link.sendRaw(whole);
      relay.awaitOffset(START + stream.size());
      link.sendRaw(broken);
      Await.until("the link is closed after " + broken.strip(), link::isClosed);
      link = resumeAfter(START + stream.size());
    }
    link.send("INCR", "last");
    stream.writeBytes(encode("INCR", "last"));

    byte[] expected = stream.toByteArray();
    assertThat(live.wire().readBytes(expected.length)).isEqualTo(expected);
    assertThat(syncedLeaf(relay).wire().readBytes(expected.length)).isEqualTo(expected);
    assertThat(relay.terminate()).isZero();
    assertThat(relay.files(".log"))
        .singleElement()
        .satisfies(log -> assertThat(log).hasBinaryContent(expected));
    assertThat(relay.log()).doesNotContain("\tat ");
  }

  @Test
  void aMalformedAnswerToPsyncEndsTheLink() {
    RelayProcess relay = lab.relay(master);

    for (String answer :
        List.of(
            "+CONTINUE " + ID + "\r\n",
            "+FULLRESYNC short 5\r\n",
            "+FULLRESYNC " + ID + " many\r\n",
            "+FULLRESYNC " + ID + " 5\r\n$-7\r\n",
            "+FULLRESYNC " + ID + " 5\r\n$EOF:short\r\n")) {
      ScriptedLink link = master.awaitSync();
      link.sendRaw(answer);
      Await.until("the link is closed after " + answer.strip(), link::isClosed);
      assertThat(relay.info().linkUp()).isFalse();
    }

    firstSync(relay);
    syncedLeaf(relay);
    assertThat(relay.log()).doesNotContain("\tat ");
  }

  @Test
  void aDamagedFirstSnapshotIsNeverServedWhole() {
    RelayProcess relay = lab.relay(master);
    RedisServer leaf = lab.leaf(relay);
    ScriptedLink link = master.awaitSync();

    link.fullResync(OTHER_ID, 5, withFlippedBit());

    link.awaitClosed();
    assertThat(relay.info().linkUp()).isFalse();
    assertThat(leaf.number("DBSIZE")).isZero();
    firstSync(relay);
    syncedLeaf(relay);
    leaf.awaitLinkUp();
    assertThat(leaf.replicationId()).isEqualTo(ID);
    Await.untilAsserted(() -> assertThat(relay.log()).containsIgnoringCase("checksum"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"flipped bit", "ends early", "ends early at a mark", "cut", "not an RDB"})
  void aBadSnapshotDoesNotReplaceTheOldHistory(String fault) {
    RelayProcess relay = lab.relay(master);
    firstSync(relay).close();
    ScriptedLink link = master.awaitSync();
    byte[] half = Arrays.copyOf(rdb, rdb.length / 2);

    link.sendRaw("+FULLRESYNC " + OTHER_ID + " 5\r\n");
    switch (fault) {
      case "flipped bit" -> link.sendSnapshot(withFlippedBit());
      case "ends early" -> link.sendSnapshot(half);
      case "ends early at a mark" -> link.sendSnapshotWithEofMark(half);
      case "not an RDB" -> link.sendSnapshot("<html>Bad gateway</html>".getBytes(ISO_8859_1));
      default -> {
        link.sendRaw("$" + rdb.length + "\r\n");
        link.sendRaw(half);
        link.close();
      }
    }

    link.awaitClosed();
    ScriptedLink retry = master.awaitSync();
    ScriptedLeaf ofOldHistory = syncedLeaf(relay);
    Await.untilAsserted(() -> assertThat(relay.files(".rdb")).hasSize(1));

    retry.fullResync(OTHER_ID, 7, rdb);
    assertThat(ofOldHistory.wire().readUntilClosed()).isEmpty();
    relay.awaitLinkUp();
    assertThat(lab.scriptedLeaf(relay).handshake(7001).requestFullSync())
        .isEqualTo(new FullResync(OTHER_ID, 7));
  }

  /** The bit is inside a value, so only the checksum can tell. */
  private byte[] withFlippedBit() {
    byte[] damaged = rdb.clone();
    damaged[new String(rdb, ISO_8859_1).indexOf("value:100")] ^= 1;
    return damaged;
  }
}
