package dev.psyncrelay.config;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ConfigReaderTest {
  @TempDir Path dir;

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void everyEncodingReadsLikeACleanFile(String charset) throws IOException {
    for (String mark : charset.equals("UTF-8") ? List.of("", "\uFEFF") : List.of("\uFEFF")) {
      for (String end : List.of("\n", "\r\n", "\r")) {
        String text =
            mark + String.join(end, "PORT\t7000  ", "", "  # it's a note", "masterauth \"pä ß€\"");
        Settings settings =
            load(Files.writeString(dir.resolve("a"), text, Charset.forName(charset)));
        assertThat(settings.port()).isEqualTo(7000);
        assertThat(settings.masterAuth()).isEqualTo("pä ß€");
      }
    }
  }

  @Test
  void aLegacyCodePageMattersOnlyOutsideComments() throws IOException {
    Path file = Files.writeString(dir.resolve("a"), "# café\nport 7000\n", ISO_8859_1);
    assertThat(load(file).port()).isEqualTo(7000);
    Files.writeString(file, "# café\nmasterauth café\n", ISO_8859_1);
    assertThatThrownBy(() -> load(file))
        .hasMessageStartingWith(file + ":2: ")
        .hasMessageContaining("save the file as UTF-8");
    assertThatThrownBy(() -> load("--masterauth-file", Files.writeString(file, "café", ISO_8859_1)))
        .hasMessageContaining("UTF-8");
  }

  @Test
  void filesJoinedWithCatAreReadAndRewritten() throws IOException {
    Path file = write("a", "# é\n\uFEFF'sibling' a 1\n#sibling c 3\n");
    LiveSettings settings = LiveSettings.load(List.of(file.toString()));
    assertThat(settings.current().siblings()).containsExactly(new Endpoint("a", 1));

    settings.set(List.of("sibling", "b 2"));
    settings.rewrite();
    assertThat(Files.readString(file)).isEqualTo("# é\nsibling b 2\n#sibling c 3\n");
  }

  @Test
  void saysWhyAFileCannotBeRead() throws IOException {
    assertThatThrownBy(() -> load(dir.resolve("a"))).hasMessageEndingWith("no such file or folder");
    assertThatThrownBy(() -> load(dir)).hasMessageEndingWith("is a directory");
    Path binary = Files.writeString(dir.resolve("dump.rdb"), "REDIS0011\0\1");
    assertThatThrownBy(() -> load(binary)).hasMessageContaining("is not a text file");
    Path unmarked = Files.writeString(dir.resolve("unmarked"), "port 1", UTF_16LE);
    assertThatThrownBy(() -> load(unmarked)).hasMessageEndingWith("with a byte-order mark");
    Path huge = Files.write(dir.resolve("huge"), new byte[(4 << 20) + 1]);
    assertThatThrownBy(() -> load(huge)).hasMessageContaining("is over 4mb");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "--replicaof|m|1|--masterauth|--a b|--user|u|on|>p",
        "--replicaof|m 1|--masterauth|--a b|--user|u on >p",
        "--replicaof m 1|--masterauth '--a b'|--user u on >p",
        "--REPLICAOF=m 1|--masterauth=--a b|--user=u on >p"
      })
  void flagsReadAlikeHoweverTheyAreQuoted(String args) {
    Settings settings = LiveSettings.load(List.of(args.split("\\|", -1))).current();
    assertThat(settings.replicaOf()).isEqualTo(new Endpoint("m", 1));
    assertThat(settings.masterAuth()).isEqualTo("--a b");
    assertThat(settings.users()).containsExactly(List.of("u", "on", ">p"));
  }

  @Test
  void aFlagWithNoValueDoesNotSwallowTheNext() {
    assertThatThrownBy(() -> load("--requirepass", "--port=7000"))
        .hasMessageStartingWith("command line: requirepass: expected one value");
    assertThatThrownBy(() -> load("--", "x")).isInstanceOf(ConfigException.class);
  }

  @Test
  void includesAndFlagsApplyInOrder() throws IOException {
    write("2.inc", "maxclients 2");
    write("1.inc", "maxclients 1\nport 1\nhttp-port 3");
    Path main = write("main", "maxclients 9\ninclude '" + dir + "/*.inc'\nport 4");
    Settings settings = load(main, "--http-port", "5");
    assertThat(List.of(settings.maxClients(), settings.port(), settings.httpPort()))
        .containsExactly(2, 4, 5);
  }

  @Test
  void anErrorInAnIncludeNamesBothFiles() throws IOException {
    Path inner = write("inner", "\n\nport x");
    Path main = write("main", "include '" + inner + "'");
    assertThatThrownBy(() -> load(main))
        .hasMessageStartingWith(main + ":1: include: " + inner + ":3: port: ");
    write("inner", "include '" + main + "'");
    assertThatThrownBy(() -> load(main))
        .hasMessage(main + ":1: include: " + inner + ":1: include: " + main + " includes itself");
  }

  @Test
  void everySecretCanComeFromAFile() throws IOException {
    Path file = write("secret", "\uFEFF #\"a b\r\n\r\n");
    Settings settings =
        load(
            "--masterauth-file",
            file,
            "--requirepass-file",
            file,
            "--sentinel-pass-file",
            file,
            "--tls-key-file-pass-file",
            file,
            "--tls-client-key-file-pass-file",
            file);
    assertThat(
            List.of(
                settings.masterAuth(),
                settings.requirePass(),
                settings.sentinelPass(),
                settings.tls().server().passphrase(),
                settings.tls().client().passphrase()))
        .containsOnly(" #\"a b");
    assertThat(load("--masterauth-file", file, "--masterauth", "later").masterAuth())
        .isEqualTo("later");
  }

  @Test
  void aSecretFileMustHoldOneSecret() throws IOException {
    assertThatThrownBy(() -> load("--requirepass-file", write("a", "\n")))
        .hasMessageContaining("is empty");
    assertThatThrownBy(() -> load("--requirepass-file", write("a", "x\ny")))
        .hasMessageContaining("several lines");
  }

  @Test
  void anAclFileHoldsOnlyUsers() throws IOException {
    Path file = write("acl", "\uFEFFuser a on\r\n\r\nuser b off\r\n");
    Settings settings = load("--aclfile", file);
    assertThat(settings.users()).containsExactly(List.of("a", "on"), List.of("b", "off"));
    assertThat(settings.userOrigin(1)).isEqualTo(file + ":3");
    assertThatThrownBy(() -> load("--aclfile", write("acl", "port 1")))
        .hasMessageContaining("start with the word user");
  }

  private Path write(String name, String text) throws IOException {
    return Files.writeString(dir.resolve(name), text);
  }

  private static Settings load(Object... args) {
    return LiveSettings.load(List.of(args).stream().map(String::valueOf).toList()).current();
  }
}
