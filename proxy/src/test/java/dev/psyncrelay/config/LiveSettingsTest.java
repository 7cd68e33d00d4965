package dev.psyncrelay.config;

import static java.nio.charset.StandardCharsets.UTF_16LE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LiveSettingsTest {
  @TempDir Path dir;
  private final LiveSettings live =
      new LiveSettings(Settings.of("masterauth hunter2", "replicaof m 1"));

  @Test
  void getFormatsAsRedisDoes() {
    assertThat(live.get(List.of("*OF", "master????", "repl-backlog-size", "client-*")))
        .containsOnly(
            entry("replicaof", "m 1"),
            entry("slaveof", "m 1"),
            entry("masteruser", ""),
            entry("masterauth", "********"),
            entry("repl-backlog-size", "4294967296"),
            entry("client-output-buffer-limit", "slave 0 0 0"));
    assertThat(live.get(List.of("*")).toString()).doesNotContain("hunter2");
  }

  @ParameterizedTest
  @CsvSource({
    "*, '', true",
    "a*c, abcbc, true",
    "a*c, abcb, false",
    "a?, a, false",
    "[a-c]x, bx, true",
    "[^a-c]x, bx, false",
    "[xy-]?, -a, true",
    "\\*, a, false",
    "\\*, *, true",
    "[, a, false",
    "[], a, false",
    "*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*b, aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa, false"
  })
  void patterns(String glob, String text, boolean matches) {
    assertThat(Glob.matches(glob, text)).isEqualTo(matches);
  }

  @Test
  void setTellsListenersOnce() {
    List<String> seen = new ArrayList<>();
    live.onChange(
        (old, now) ->
            seen.add(old.masterAuth() + " > " + now.masterAuth() + now.snapshotSources()));
    live.set(List.of("MasterAuth", "it's \"new", "snapshot-source", "a 1 b 2"));
    assertThat(seen).containsExactly("hunter2 > it's \"new[a:1, b:2]");
  }

  @ParameterizedTest
  @CsvSource({
    "repl-timeout, 0, from 1 to",
    "maxclients, 6, given twice",
    "dir, /, cannot change",
    "masterauth-file, secret, cannot change",
    "include, other.conf, cannot change",
    "user, a on, cannot change",
    "slaveof, a 1, use the REPLICAOF command",
    "maxmemory, 1, only makes sense to Redis",
    "loglevle, debug, the nearest is 'loglevel'",
    "requirepass, ********, is the mask",
    "throttle-via, gate, needs a gate-port"
  })
  void aRefusedSetChangesNothing(String name, String value, String cause) {
    Settings before = live.current();
    assertThatThrownBy(() -> live.set(List.of("maxclients", "5", name, value)))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining(cause);
    assertThat(live.current()).isSameAs(before);
    assertThat(before.maxClients()).isEqualTo(10000);
  }

  @Test
  void noPathIsLive() {
    assertThat(Directives.all())
        .filteredOn(
            each ->
                each.syntax().equals(Syntaxes.PATH) || each.syntax().equals(Syntaxes.OPTIONAL_PATH))
        .isNotEmpty()
        .noneMatch(Directive::live);
  }

  @Test
  void anUpstreamMustBeAHost() {
    assertThatThrownBy(() -> live.setReplicaOf(new Endpoint("a\r\nrole:master", 1)))
        .hasMessage("'a\\x0d\\x0arole:master' is not a host name or address");
  }

  @Test
  void rewriteChangesOnlyWhatChanged() throws IOException {
    Path secret = Files.writeString(dir.resolve("secret"), "hunter2");
    String kept =
        "\uFEFF# Ünits\r\n\r\n  Repl-Backlog-Size   1GB\r\nmasterauth-file '" + secret + "'\r\n";
    Path file =
        Files.writeString(
            dir.resolve("conf"), kept + "slaveof a 1\r\n# end\r\nreplicaof b 2", UTF_16LE);
    Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r-----"));
    Path link = Files.createSymbolicLink(dir.resolve("link"), file);
    LiveSettings settings =
        LiveSettings.load(List.of(link.toString(), "--requirepass", "from-flag"));
    settings.setReplicaOf(new Endpoint("c", 3));
    settings.set(List.of("masteruser", "x\ndir /"));

    settings.rewrite();
    settings.rewrite();

    assertThat(Files.readString(file, UTF_16LE))
        .isEqualTo(kept + "replicaof c 3\r\n# end\r\nmasteruser \"x\\x0adir /\"\r\n");
    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(file)))
        .isEqualTo("rw-r-----");
    assertThat(link).isSymbolicLink();
    assertThat(dir.toFile().list()).containsExactlyInAnyOrder("secret", "conf", "link");
  }

  @Test
  void aRewrittenValueBeatsIncludesAndSecretFiles() throws IOException {
    Path secret = Files.writeString(dir.resolve("secret"), "hunter2");
    Path inner =
        Files.writeString(
            dir.resolve("inner"), "maxclients 2\nsnapshot-source a 1\nrequirepass inner");
    Path file =
        Files.writeString(
            dir.resolve("conf"),
            "maxclients 1\ninclude '" + inner + "'\nmasterauth-file '" + secret + "'");
    LiveSettings settings = LiveSettings.load(List.of(file.toString()));
    settings.set(List.of("maxclients", "3", "snapshot-source", "b 2", "masterauth", "new"));

    settings.rewrite();

    Settings reloaded = LiveSettings.load(List.of(file.toString())).current();
    assertThat(reloaded.describe()).isEqualTo(settings.current().describe());
    assertThat(reloaded.masterAuth()).isEqualTo("new");
    assertThat(file).content().doesNotContain("requirepass");
  }

  @Test
  void rewriteKeepsCommentsInALegacyCodePage() throws IOException {
    byte[] comment = {'#', ' ', (byte) 0xe9, '\n'};
    Path file = Files.write(dir.resolve("conf"), comment);
    LiveSettings settings = LiveSettings.load(List.of(file.toString()));
    settings.set(List.of("masterauth", "é€"));
    settings.rewrite();
    assertThat(Files.readAllBytes(file)).startsWith(comment);
    assertThat(LiveSettings.load(List.of(file.toString())).current().masterAuth()).isEqualTo("é€");
  }

  @Test
  void rewriteNeedsAWritableFile() throws IOException {
    assertThatThrownBy(live::rewrite).hasMessageContaining("without a config file");
    Path file = Files.writeString(dir.resolve("conf"), "port 1\n");
    Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("r--r--r--"));
    LiveSettings settings = LiveSettings.load(List.of(file.toString()));
    settings.set(List.of("maxclients", "3"));
    assertThatThrownBy(settings::rewrite)
        .hasMessage("cannot rewrite " + file + ": the file is read-only");
    assertThat(file).hasContent("port 1\n");
  }
}
