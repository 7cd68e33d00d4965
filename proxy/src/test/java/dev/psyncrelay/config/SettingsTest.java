package dev.psyncrelay.config;

import static dev.psyncrelay.config.Scalars.GB;
import static dev.psyncrelay.config.Scalars.MB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SettingsTest {
  @ParameterizedTest
  @CsvSource({
    "7,7",
    "7b,7",
    "2k,2000",
    "2KB,2048",
    "3m,3000000",
    "3Mb,3145728",
    "5G,5000000000",
    "5gb,5368709120"
  })
  void readsRedisUnits(String written, long bytes) {
    assertThat(Settings.of("repl-backlog-size " + written).backlogBytes()).isEqualTo(bytes);
  }

  @Test
  void replayCommandsAddUpAndTheLastRuleForANameHolds() {
    Settings settings =
        Settings.of(
            "replay-command cleared safe",
            "replay-command \"\"",
            "replay-command my.add safe",
            "replay-command My.Get SAFE",
            "replay-command MY.ADD wrong");
    assertThat(settings.replayCommands())
        .isEqualTo(Map.of("MY.ADD", ReplaySafety.WRONG, "MY.GET", ReplaySafety.SAFE));
    assertThat(settings.describe()).contains("replay-command MY.ADD wrong MY.GET safe");
  }

  @ParameterizedTest
  @CsvSource({
    "# the default, 9.0.0, true",
    "replica-announce-version AUTO, 9.0.0, true",
    "replica-announce-version 9.0.0, 9.0.0, false",
    "replica-announce-version \"\", '', false"
  })
  void announcesAVersion(String line, String version, boolean automatically) {
    assertThat(Settings.of(line).announceVersion()).isEqualTo(version);
    assertThat(Settings.of(line).announcesVersionAutomatically()).isEqualTo(automatically);
  }

  @Test
  void readsValuesOfSeveralWords() {
    Settings settings =
        Settings.of(
            "SLAVEOF [::1] 6379",
            "client-output-buffer-limit SLAVE 2gb 1gb 30",
            "slave-output-buffer-throttling 1mb 1gb 100mb 250",
            "ack-policy Leaves 16",
            "sentinel-monitor Main a 1 b 2",
            "bind 10.0.0.1 -::1",
            "snapshot-source a 1",
            "snapshot-source b 2 a 1");
    List<Endpoint> both = List.of(new Endpoint("a", 1), new Endpoint("b", 2));
    assertThat(settings.replicaOf()).isEqualTo(new Endpoint("::1", 6379));
    assertThat(settings.replicaBufferLimit())
        .isEqualTo(new BufferLimit(2 * GB, GB, Duration.ofSeconds(30)));
    assertThat(settings.throttling()).isEqualTo(new Throttling(MB, GB, 100 * MB, 250));
    assertThat(settings.ackPolicy()).isEqualTo(new AckPolicy(AckPolicy.Kind.LEAVES, 16));
    assertThat(settings.sentinelMonitor()).isEqualTo(new SentinelMonitor("Main", both));
    assertThat(settings.bind()).containsExactly("10.0.0.1", "-::1");
    assertThat(settings.snapshotSources()).isEqualTo(both);
    assertThat(settings.warnings()).isEmpty();
    assertThat(Settings.of(settings.describe().toArray(String[]::new)).describe())
        .isEqualTo(settings.describe());
  }

  @Test
  void followsAShardOrSentinelsButNotBoth() {
    String shard = "cluster-follow 5 a 1 b:2";
    assertThat(Settings.of(Settings.of(shard).describe().toArray(String[]::new)).clusterFollow())
        .isEqualTo(new ClusterFollow(5, List.of(new Endpoint("a", 1), new Endpoint("b", 2))));
    assertThatThrownBy(() -> Settings.of(shard, "sentinel-monitor m a 1"))
        .hasMessageContaining("keep one");
  }

  @Test
  void laterLinesTurnThingsOff() {
    Settings settings =
        Settings.of(
            "replicaof a 1",
            "replicaof NO ONE",
            "snapshot-source a 1",
            "snapshot-source ''",
            "replica-output-buffer-throttling 1 2 3 4",
            "replica-output-buffer-throttling 0 0 0 0");
    assertThat(settings.describe()).isEqualTo(Settings.of().describe());
  }

  @ParameterizedTest
  @CsvSource({
    "'#,#', true, false",
    "'snapshot-source a 1,#', false, false",
    "'sibling a 1,#', true, false",
    "'snapshot-source a 1,snapshot-discover leaves', false, true",
    "'snapshot-source a 1,snapshot-discover Leaves replicas', true, true",
    "'snapshot-discover replicas,#', true, false",
    "'snapshot-discover none,#', false, false",
    "'snapshot-discover none,snapshot-discover \"\"', true, false"
  })
  void discoversReplicasUnlessASourceIsNamedAndLeavesOnlyIfTold(
      String lines, boolean replicas, boolean leaves) {
    Settings settings = Settings.of(lines.split(","));
    assertThat(settings.discoversReplicas()).isEqualTo(replicas);
    assertThat(settings.discoversLeaves()).isEqualTo(leaves);
  }

  @Test
  void siblingsAddUpAndChangeLiveWithThePeerLogin() {
    var live = new LiveSettings(Settings.of("sibling a 1", "sibling b 2", "sibling a 1"));
    assertThat(live.current().siblings())
        .containsExactly(new Endpoint("a", 1), new Endpoint("b", 2));
    assertThat(live.current().replayCheck()).isTrue();

    live.set(List.of("sibling", "c 3", "peer-user", "u", "peer-auth", "p", "replay-check", "no"));
    assertThat(live.current().siblings()).containsExactly(new Endpoint("c", 3));
    assertThat(live.current().peerUser()).isEqualTo("u");
    assertThat(live.current().peerAuth()).isEqualTo("p");
    assertThat(live.current().replayCheck()).isFalse();
    assertThat(live.get(List.of("peer-auth"))).containsEntry("peer-auth", "********");
  }

  @Test
  void resolvesDefaultsThatDependOnOtherThings() {
    assertThat(Settings.of("tls-port 7").announcePort()).isEqualTo(6380);
    assertThat(Settings.of("tls-replication yes").announcePort()).isEqualTo(6380);
    assertThat(Settings.of("tls-port 7", "tls-replication yes").announcePort()).isEqualTo(7);
    assertThat(Settings.of("replica-announce-port 9").announcePort()).isEqualTo(9);
    assertThat(Settings.of().snapshotMaxReplayBytes(MB)).isEqualTo(16 * MB);
    assertThat(Settings.of().snapshotMaxReplayBytes(10 * GB)).isEqualTo(GB);
    assertThat(Settings.of("snapshot-max-replay 0").snapshotMaxReplayBytes(GB)).isZero();
    assertThat(Settings.of().ioThreads()).isBetween(1, 8);
    assertThat(Settings.of("io-threads 20").ioThreads()).isEqualTo(20);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          replicaoff a 1                         | unknown directive 'replicaoff'; the nearest is 'replicaof'
          repl_timeout 5                         | the nearest is 'repl-timeout'
          backlog-size 1gb                       | the nearest is 'repl-backlog-size'
          maxmemory 1gb                          | 'maxmemory' only makes sense to Redis
          SAVE 900 1                             | 'save' only makes sense to Redis
          min-slaves-to-write 1                  | only makes sense to Redis
          client-output-buffer-limit normal 0 0 0 | class normal only makes sense to Redis
          port=6380                              | put a plain space after port, not '='
          port\u00a06380                         | put a plain space after port, not '\\xc2\\xa0'
          port                                   | port: expected one value, found 0 words
          port 6380 # leaves                     | a comment needs a line of its own
          port 65536                             | '65536' is not a whole number from 0 to 65535
          replicaof a                            | expected HOST PORT or HOST:PORT
          replicaof ::1:6379                     | [IPV6]:PORT
          replicaof rediss://a:6379              | set tls-replication yes
          replicaof redis://u:p@a:6379           | the login goes in masteruser and masterauth
          sibling redis://:p@a:6379              | the login goes in peer-user and peer-auth
          replicaof a:6379 6379                  | a number follows the port
          replicaof a 0                          | from 1 to 65535
          repl-backlog-size 1.5gb                | '1.5gb' is not a size
          repl-backlog-size 99999999999gb        | too large
          segment-size 64k                       | the least is 64kb
          max-disk 1m                            | the least is 1mb
          protected-mode true                    | neither yes nor no
          appendfsync never                      | not one of always, everysec, no
          ack-policy leaves 17                   | from 1 to 16
          ack-policy leaves                      | expected stored, fsynced or leaves N
          replica-output-buffer-throttling 2 1 1 1 | LOW is above HIGH
          replica-output-buffer-throttling 1 2 0 1 | must be above 0
          sentinel-monitor m a 6379 2            | no quorum
          cluster-follow 16384 a 6379            | from 0 to 16383
          cluster-follow a 6379                  | SLOT HOST PORT
          replica-announce-version 9             | not a version
          replay-command my.add                  | expected NAME safe, or NAME wrong
          replay-command my.add untidy           | not one of safe, wrong
          replay-command "my add" safe           | not a command's name
          replay-command a.name.that.is.longer.than.32.bytes safe | not a command's name
          replay-command multi wrong             | MULTI cannot be changed
          replay-command Exec wrong              | EXEC cannot be changed
          replay-command cluster safe            | CLUSTER cannot be changed
          replay-command sflush safe             | SFLUSH cannot be changed
          replay-command trimslots wrong         | TRIMSLOTS cannot be changed
          tls-protocols TLSv1.1                  | use TLSv1.2, TLSv1.3 or both
          bind                                   | one or more addresses
          dir ""                                 | the path is empty
          """)
  void aBadLineGetsItsPlaceAndCause(String line, String cause) {
    assertThatThrownBy(() -> Settings.of("# first", line))
        .isInstanceOf(ConfigException.class)
        .hasMessageStartingWith("line 2: ")
        .hasMessageContaining(cause);
  }

  @ParameterizedTest
  @CsvSource({
    "port 0, both 0",
    "http-port 6380, port and http-port are both 6380",
    "throttle-via gate, needs a gate-port"
  })
  void refusesSettingsThatDoNotFitTogether(String line, String cause) {
    assertThatThrownBy(() -> Settings.of(line)).hasMessageContaining(cause);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "masterauth hunter2 hunter2",
        "masterauth \"hunter2",
        "masterauth=hunter2",
        "masterauht hunter2",
        "masterauht=hunter2",
        "hunter2",
        "replicaof redis://:hunter2@host 6379",
        "replicaof redis://user:hunter2@host:6379/0",
        "replicaof redis://host?password=hunter2",
        "replicaof user:hunter2@host:6379",
        "replicaof host redis://:hunter2@host",
        "sentinel-monitor redis://:hunter2@host host 1",
        "cluster-follow redis://:hunter2@host host 1",
        "cluster-follow 0 redis://:hunter2@host",
        "snapshot-source redis://:hunter2,x@host",
        "include redis://:hunter2@host",
        "port redis://:hunter2@host",
        "replicaof host 6379 hunter2"
      })
  void errorsRepeatNoSecret(String line) {
    assertThatThrownBy(() -> Settings.of(line))
        .isInstanceOf(ConfigException.class)
        .hasMessageNotContaining("hunter2");
  }

  @ParameterizedTest
  @CsvSource({
    "stack_redis:7000, stack_redis, 7000",
    "[::1]:7000, ::1, 7000",
    "redis://db.test:7000/0, db.test, 7000",
    "valkey://db.test, db.test, 6379"
  })
  void takesAServerAsOneWord(String written, String host, int port) {
    Settings settings = Settings.of("replicaof " + written, "sibling a 1 " + written);
    assertThat(settings.replicaOf()).isEqualTo(new Endpoint(host, port));
    assertThat(settings.siblings()).containsExactly(new Endpoint("a", 1), new Endpoint(host, port));
  }

  @Test
  void descriptionsMaskSecrets() {
    Settings settings =
        Settings.of(
            "masterauth hunter2",
            "requirepass hunter2",
            "sentinel-pass hunter2",
            "tls-key-file-pass hunter2",
            "tls-client-key-file-pass hunter2",
            "user a on >hunter2 #hunter2 +ping");
    assertThat(settings.describe())
        .contains("requirepass ********", "user a on >******** #******** +ping");
    assertThat(settings.describe() + " " + settings.tls()).doesNotContain("hunter2");
  }

  @Test
  void warnsWhenThrottlingCannotSaveALeaf() {
    Settings settings =
        Settings.of(
            "replica-output-buffer-throttling 1mb 2gb 1mb 9",
            "client-output-buffer-limit replica 1gb 0 0");
    assertThat(settings.warnings()).singleElement().asString().contains("HIGH 2gb", "hard", "1gb");
  }
}
