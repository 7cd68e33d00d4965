package dev.psyncrelay.server.reads;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ReplyScannerTest {
  private static final List<String> REPLIES =
      List.of(
          "+OK\r\n",
          "-ERR 1-2\r\n",
          ":-5\r\n",
          "$-1\r\n",
          "$0\r\n\r\n",
          "$6\r\n*1\r\n\r\n\r\n",
          "*-1\r\n",
          "*0\r\n",
          "*2\r\n*1\r\n$1\r\na\r\n*0\r\n",
          "%1\r\n+k\r\n~2\r\n_\r\n,1.5e-3\r\n",
          "|1\r\n+ttl\r\n:3\r\n#t\r\n",
          "=7\r\ntxt:a\r\n\r\n",
          "(99999999999999999999999999\r\n",
          "*2\r\n:1\r\n>2\r\n$10\r\ninvalidate\r\n_\r\n:2\r\n",
          ">3\r\n$9\r\nsubscribe\r\n$2\r\n77\r\n:12\r\n");

  @Test
  void repliesEndWhereTheyDoHoweverTheBytesAreSplit() {
    String wire = String.join("", REPLIES);
    for (int cut = 0; cut <= wire.length(); cut++) {
      var scanner = new ReplyScanner();
      var found = new ArrayList<String>();
      int start = 0;
      for (int[] part : new int[][] {{0, cut}, {cut, wire.length()}}) {
        ByteBuf bytes = Unpooled.copiedBuffer(wire, US_ASCII).setIndex(part[0], part[1]);
        while (scanner.scan(bytes)) {
          found.add(wire.substring(start, bytes.readerIndex()));
          start = bytes.readerIndex();
        }
      }
      assertThat(found).as("cut at %d", cut).isEqualTo(REPLIES);
      assertThat(scanner.firstWord()).isEqualTo("subscribe");
      assertThat(scanner.lastNumber()).isEqualTo(12);
    }
  }

  @Test
  void anotherProtocolIsRefused() {
    ByteBuf bytes = Unpooled.copiedBuffer("HTTP/1.1 400\r\n", US_ASCII);
    assertThatThrownBy(() -> new ReplyScanner().scan(bytes)).hasMessageContaining("protocol");
  }
}
