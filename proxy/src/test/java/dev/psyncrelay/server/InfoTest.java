package dev.psyncrelay.server;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class InfoTest extends PortTest {
  @Test
  void replicationReadsAsOnARedisReplica() throws IOException {
    List<String> lines = lines(start("repl-backlog-size 1gb").call("INFO Replication"));
    assertThat(lines.stream().map(line -> line.replaceFirst("ago:\\d+", "ago:N")))
        .containsExactly(
            "# Replication",
            "role:slave",
            "master_host:master",
            "master_port:6379",
            "master_link_status:up",
            "master_last_io_seconds_ago:N",
            "master_sync_in_progress:0",
            "slave_read_repl_offset:900",
            "slave_repl_offset:900",
            "slave_priority:0",
            "slave_read_only:1",
            "replica_announced:0",
            "connected_slaves:2",
            "slave0:ip=<b>,port=7001,state=online,offset=850,lag=2",
            "slave1:ip=h,port=7002,state=wait_bgsave,offset=0,lag=0",
            "master_failover_state:no-failover",
            "master_replid:" + FakeRelay.ID,
            "master_replid2:" + FakeRelay.OLD_ID,
            "master_repl_offset:900",
            "second_repl_offset:501",
            "repl_backlog_active:1",
            "repl_backlog_size:1073741824",
            "repl_backlog_first_byte_offset:101",
            "repl_backlog_histlen:800");
    assertThat(connect().call("ROLE"))
        .isEqualTo("*5\r\n$5\r\nslave\r\n$6\r\nmaster\r\n:6379\r\n$9\r\nconnected\r\n:900\r\n");
  }

  @Test
  void beforeTheFirstSyncNothingIsOnOffer() throws IOException {
    relay.status = FakeRelay.beforeFirstSync();
    Wire client = start();
    assertThat(lines(client.call("INFO")))
        .contains(
            "master_link_status:down",
            "master_last_io_seconds_ago:-1",
            "master_replid2:" + "0".repeat(40),
            "second_repl_offset:-1",
            "repl_backlog_active:0",
            "relay_upstream_via:",
            "relay_upstream_chain:",
            "relay_snapshot_stored:0")
        .anyMatch(line -> line.matches("master_link_down_since_seconds:\\d+"))
        .endsWith("# Keyspace");
    assertThat(client.call("ROLE")).endsWith("connect\r\n:-1\r\n");
  }

  @Test
  void selectsSections() throws IOException {
    Wire client = start();
    assertThat(lines(client.call("INFO keyspace nonsense STATS")))
        .startsWith("# Stats")
        .contains("sync_full:7", "sync_partial_ok:4", "sync_partial_err:2")
        .endsWith("# Keyspace", "db3:keys=7,expires=2,avg_ttl=0");
    assertThat(client.call("INFO nonsense")).isEqualTo("$0\r\n\r\n");
    for (String all : List.of("", "all", "everything", "default")) {
      assertThat(lines(client.call("INFO " + all))).contains("# Server", "# Relay", "# Keyspace");
    }
  }

  @Test
  void theRelaySectionGivesReasonsAndPeerTextBreaksNoLine() throws IOException {
    relay.status = FakeRelay.busy();
    List<String> lines = lines(start().call("INFO relay"));
    assertThat(lines.subList(1, lines.size()))
        .allMatch(line -> line.startsWith("relay_"))
        .contains(
            "relay_upstream_problem:said  role:master",
            "relay_full_syncs_too_old:2",
            "relay_fetch_reason:new_history",
            "relay_hold_old_keys:100",
            "relay_failing_leaf0:name=h:7002,failures=3")
        .anyMatch(line -> line.endsWith("stalled_ms=5,waits_for=a  b"));
  }

  @Test
  void theManualNamesEveryCommandAndOnlyFieldsThatExist() throws IOException {
    String manual = Files.readString(Path.of("../docs/commands.md"));
    relay.status = FakeRelay.busy();
    Wire client = start();
    String info =
        client.call("INFO") + Files.readString(Path.of("src/test/resources/info/everything.txt"));
    assertThat(Pattern.compile("`((?:relay|master|rdb|repl)_[a-z_]+)`").matcher(manual).results())
        .map(field -> field.group(1))
        .filteredOn(field -> !field.equals("master_link_down_since_seconds"))
        .isNotEmpty()
        .allSatisfy(field -> assertThat(info).contains("\n" + field + ":"));
    for (String name : lines(client.call("COMMAND LIST"))) {
      if (!name.startsWith("$")) {
        assertThat(manual).containsIgnoringCase("`" + name);
      }
    }
  }

  private static List<String> lines(String reply) {
    return reply.lines().skip(1).filter(line -> !line.isEmpty()).toList();
  }
}
