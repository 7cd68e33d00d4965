package dev.psyncrelay.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CommandKeysTest {
  @ParameterizedTest
  @CsvSource({
    "SET a b, a",
    "MSET a 1 b 2, a b",
    "MSETEX 2 a 1 b 2 PXAT 5, a b",
    "JSON.MSET a $ 1 b $ 2, a b",
    "UNLINK a b c, a b c",
    "LMOVE a b LEFT RIGHT, a b",
    "COPY a b DB 3, a b",
    "BITOP AND a b c, a b c",
    "XGROUP CREATE a group 0, a",
    "ZUNIONSTORE a 2 b c WEIGHTS 1 2, a b c",
    "SORT a BY store GET store STORE b, a b",
    "GEORADIUSBYMEMBER a store 1 km STOREDIST b, a b",
    "PUBLISH a b, ''",
    "FLUSHALL ASYNC, ''",
    "OTHER.SET a b, a b",
    "DEL, ''",
  })
  void findsTheKeys(String command, String keys) throws IOException {
    assertEquals(keys, String.join(" ", keysOf(command.split(" ", -1))));
  }

  @Test
  void aKeyMayBeLargerThanTheReadersBuffer() throws IOException {
    String key = "k".repeat(300_001);
    assertEquals(List.of(key, "b"), keysOf("DEL", key, "b"));
  }

  private static List<String> keysOf(String... words) throws IOException {
    var wire = new StringBuilder("*" + words.length + "\r\n");
    for (String word : words) {
      wire.append('$').append(word.length()).append("\r\n").append(word).append("\r\n");
    }
    var in = new ByteArrayInputStream(wire.toString().getBytes(UTF_8));
    var reader = new CommandReader(in, 0, wire.length(), OutputStream.nullOutputStream());
    List<String> keys = new ArrayList<>();
    CommandKeys.forEach(reader.nextCommand(), reader, key -> keys.add(new String(key, UTF_8)));
    assertEquals(wire.length(), reader.finishCommand());
    return keys;
  }
}
