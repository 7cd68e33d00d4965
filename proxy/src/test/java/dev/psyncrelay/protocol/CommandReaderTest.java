package dev.psyncrelay.protocol;

import static dev.psyncrelay.protocol.StoredHistory.resp;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CommandReaderTest {
  private final ByteArrayOutputStream copy = new ByteArrayOutputStream();

  @Test
  void copiesCommandsAndDropsNewlinesWhereverTheBufferEnds() throws IOException {
    for (int padding = 128 * 1024 - 80; padding < 128 * 1024; padding++) {
      copy.reset();
      String big = resp("SET k " + "\n".repeat(padding));
      String stream = "\n" + big + "\n\n" + resp("del a b") + "\n";

      assertThat(names(stream + resp("BEYOND"), stream.length())).containsExactly("SET", "DEL");
      assertThat(copy.toString(ISO_8859_1)).isEqualTo(big + resp("del a b"));
    }
  }

  @Test
  void readsWordsAndOffsetsWhereverTheBufferEnds() throws IOException {
    String longest = "w".repeat(32);
    for (int padding = 128 * 1024 - 220; padding < 128 * 1024; padding++) {
      String big = resp("SET k " + "v".repeat(padding));
      // The words Aa and BB have the same hash.
      String stream = big + resp("Aa BB " + longest + " " + longest + "w  last");
      var in = new ByteArrayInputStream(stream.getBytes(ISO_8859_1));
      var reader = new CommandReader(in, 0, stream.length(), OutputStream.nullOutputStream());

      assertThat(reader.nextCommand()).isEqualTo("SET");
      assertThat(reader.finishCommand()).isEqualTo(big.length());
      assertThat(reader.nextCommand()).isEqualTo("AA");
      assertThat(reader.offsetBeforeCommand()).isEqualTo(big.length());
      for (String word : List.of("BB", "W".repeat(32), "", "", "LAST")) {
        assertThat(reader.nextWord()).isEqualTo(word);
      }
      assertThat(reader.nextCommand()).isNull();
    }
  }

  @Test
  void refusesACommandThatBreaksOffAnywhere() {
    String whole = resp("SET key " + "v".repeat(100));
    for (int length = 1; length < whole.length(); length++) {
      String part = whole.substring(0, length);
      assertThatThrownBy(() -> names(whole, part.length())).isInstanceOf(IOException.class);
      assertThatThrownBy(() -> names(part, whole.length())).isInstanceOf(IOException.class);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"PING\r\n", "*0\r\n", "*1\r\n$-1\r\n", "*1\r\n$1\r\nab\r\n", "*2\r\n$1\r\na\r\n"})
  void refusesWhatIsNotWholeCommands(String stream) {
    assertThatThrownBy(() -> names(stream, stream.length()))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("offset");
  }

  private List<String> names(String stream, long bytes) throws IOException {
    var in = new ByteArrayInputStream(stream.getBytes(ISO_8859_1));
    CommandReader reader = new CommandReader(in, 500, 500 + bytes, copy);
    List<String> names = new ArrayList<>();
    for (String name = reader.nextCommand(); name != null; name = reader.nextCommand()) {
      names.add(name);
    }
    return names;
  }
}
