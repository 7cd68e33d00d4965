package dev.psyncrelay.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.config.Settings;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The scanner of the live stream and the rules for a replay must agree on what drops slots. */
class SlotDropTest {
  @ParameterizedTest
  @CsvSource({
    "TRIMSLOTS RANGES 1 5 5, true",
    "trimslots ranges 1 5 5, true",
    "SFLUSH 0 100 ASYNC, true",
    "CLUSTER FLUSHSLOT 5, true",
    "cluster flushslot 5 async, true",
    "CLUSTER SOMETHING-OF-A-LATER-RELEASE, true",
    "CLUSTER GETACK, true",
    "CLUSTER, true",
    "CLUSTER SYNCSLOTS CONF SLOT-INFO 5:1:0, false",
    "cluster syncslots ack, false",
    "CLUSTER SETSLOT 5 NODE id, false",
    "CLUSTER FAILOVER FORCE REPLICAID id, false",
    "SET TRIMSLOTS SFLUSH, false",
    "REPLCONF TRIMSLOTS, false",
    "PEXPIREAT CLUSTER 1, false"
  })
  void aDropIsFoundAtAnySplit(String words, boolean drops) throws IOException {
    String before = encode("MULTI") + encode("SET k v");
    String command = encode(words);
    byte[] wire = (before + command + encode("EXEC")).getBytes(ISO_8859_1);
    List<Long> ends = drops ? List.of((long) before.length() + command.length()) : List.of();
    for (int cut = 0; cut <= wire.length; cut++) {
      var found = new ArrayList<Long>();
      var scanner = new StreamScanner();
      scanner.onSlotDrop(found::add);
      scanner.scan(ByteBuffer.wrap(wire), 0, cut);
      // The rest lies at another index, as after the buffer has been compacted.
      ByteBuffer rest = ByteBuffer.allocate(wire.length + 3).put(3, wire, cut, wire.length - cut);
      scanner.scan(rest, 3, 3 + wire.length - cut);

      assertThat(found).isEqualTo(ends);
      assertThat(scanner.takeAckRequest()).isFalse();
    }

    assertThat(hazardOf(words)).isEqualTo(drops ? ReplayHazard.SLOT_DROP : null);
  }

  @Test
  void theScannerAndTheSettingsKnowEveryDropInTheTable() throws IOException {
    List<String> commands = new ArrayList<>(CommandTable.names());
    CommandTable.CLUSTER_NOTICES.forEach(notice -> commands.add("CLUSTER " + notice));
    for (String words : commands) {
      var found = new ArrayList<Long>();
      var scanner = new StreamScanner();
      scanner.onSlotDrop(found::add);
      byte[] wire = encode(words).getBytes(ISO_8859_1);
      scanner.scan(ByteBuffer.wrap(wire), 0, wire.length);

      boolean drops = hazardOf(words) == ReplayHazard.SLOT_DROP;
      assertThat(found).as(words).hasSize(drops ? 1 : 0);
      if (drops) {
        assertThatThrownBy(() -> Settings.of("replay-command " + words + " safe"))
            .hasMessageContaining("cannot be changed");
      }
    }
  }

  private static @Nullable ReplayHazard hazardOf(String words) throws IOException {
    byte[] wire = encode(words).getBytes(ISO_8859_1);
    var in = new ByteArrayInputStream(wire);
    var reader = new CommandReader(in, 0, wire.length, OutputStream.nullOutputStream());
    return ReplayRules.onReplica(
        Objects.requireNonNull(reader.nextCommand()), reader, Settings.of());
  }

  private static String encode(String words) {
    String[] all = words.split(" ", -1);
    var wire = new StringBuilder("*" + all.length + "\r\n");
    for (String word : all) {
      wire.append('$').append(word.length()).append("\r\n").append(word).append("\r\n");
    }
    return wire.toString();
  }
}
