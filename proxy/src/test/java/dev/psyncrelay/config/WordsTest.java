package dev.psyncrelay.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.CharRange;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class WordsTest {
  @Test
  void splitsAsRedisDoes() {
    assertThat(Words.split(" a\tb  \"c d\" 'e\\'f\\n' \"\" g\\n h\"i j\" #k\r"))
        .containsExactly("a", "b", "c d", "e'f\\n", "", "g\\n", "hi j", "#k");
    assertThat(Words.split("\"\\n\\t\\\"\\\\\\x41\\xc3\\xa9\\xzz\""))
        .containsExactly("\n\t\"\\Aéxzz");
  }

  @Test
  void onlyBytesMayBeBinary() {
    assertThat(Words.split("\"\\xff\\x00\"".getBytes(UTF_8))).containsExactly(new byte[] {-1, 0});
    assertThatThrownBy(() -> Words.split("\"\\xff\"")).hasMessageContaining("UTF-8");
  }

  @ParameterizedTest
  @ValueSource(strings = {"\"a", "'a", "\"a\"b", "'a'b", "\"a\\\"", "\"a\\"})
  void refusesUnbalancedQuotes(String line) {
    assertThatThrownBy(() -> Words.split(line))
        .isInstanceOf(ConfigException.class)
        .hasMessageStartingWith("unbalanced quotes");
  }

  @Property(seed = "1", tries = 300)
  void aQuotedWordReadsBackFromOneLine(
      @ForAll @CharRange(from = 0, to = 0xff) @CharRange(from = 0x2000, to = 0x202f) String word) {
    assertThat(Words.split(Words.quote(word))).containsExactly(word);
    assertThat(Words.quote(word)).doesNotContain("\n", "\r", "\0");
  }
}
