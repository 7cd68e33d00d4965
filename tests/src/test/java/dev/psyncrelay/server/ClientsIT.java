package dev.psyncrelay.server;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.untilAsserted;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Info;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.KillArgs;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.models.command.CommandDetail;
import io.lettuce.core.models.command.CommandDetailParser;
import io.lettuce.core.models.role.RoleParser;
import io.lettuce.core.protocol.ProtocolVersion;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Ordinary clients on the RESP port. */
@Tag("long")
class ClientsIT extends LabTest {
  @Test
  @AnyServer
  void redisCliWorksInBothProtocols() {
    assumeProgram("redis-cli");
    RedisServer master = lab.master();
    master.populate(42, 10);
    RelayProcess relay = lab.linkedRelay(master, "requirepass pw");

    for (String protocol : List.of("-2", "-3")) {
      assertThat(cli(relay, protocol, "PING")).isEqualTo("PONG");
      assertThat(cli(relay, protocol, "INFO")).contains("master_link_status:up", "db0:keys=42,");
      assertThat(cli(relay, protocol, "ROLE")).startsWith("slave\n127.0.0.1\n" + master.port());
      assertThat(cli(relay, protocol, "CONFIG", "GET", "port")).matches("port\\s" + relay.port());
      assertThat(cli(relay, protocol, "RELAY", "HELP")).contains("RELAY SNAPSHOT");
      assertThat(cli(relay, protocol, "GET", "key:1")).startsWith("value:1");
    }
  }

  @Test
  @AnyServer
  void lettuceWorksInBothProtocols() {
    RelayProcess relay = lab.linkedRelay(lab.master(), "requirepass pw");
    RedisURI uri =
        RedisURI.Builder.redis(Peer.HOST, relay.port())
            .withPassword("pw".toCharArray())
            .withClientName("app")
            .build();
    RedisClient lettuce = lab.own(RedisClient.create(uri));

    for (ProtocolVersion protocol : ProtocolVersion.values()) {
      lettuce.setOptions(ClientOptions.builder().protocolVersion(protocol).build());
      try (var connection = lettuce.connect()) {
        var commands = connection.sync();
        assertThat(commands.clientGetname()).isEqualTo("app");
        assertThat(commands.clientList()).contains("lib-name=Lettuce");
        assertThat(commands.clientKill(KillArgs.Builder.typeSlave())).isZero();
        assertThat(commands.info("replication")).startsWith("# Replication");
        assertThat(RoleParser.parse(commands.role()).getRole().isReplica()).isTrue();
        assertThat(CommandDetailParser.parse(commands.command()))
            .extracting(CommandDetail::getName)
            .contains("psync", "relay");
        assertThat(commands.configSet("repl-timeout", "77")).isEqualTo("OK");
        assertThat(commands.configGet("repl-timeout")).isEqualTo(Map.of("repl-timeout", "77"));
        assertThatThrownBy(() -> commands.set("a", "b")).hasMessageContaining("READONLY");
      }
    }
  }

  @Test
  void afterAFailoverInfoAgreesWithARealReplica() {
    RedisServer master = lab.master("repl-ping-replica-period 3600");
    RedisServer successor = lab.replica(master);
    RedisServer replica = lab.replica(successor);
    RelayProcess relay = lab.linkedRelay(successor);
    master.call("INCR", "before");
    awaitSame(master, successor, replica);
    successor.promote();
    successor.call("INCR", "after");

    untilAsserted(
        () -> {
          Info expected = replica.info();
          Info actual = relay.info();
          assertThat(expected.get("master_replid")).isEqualTo(successor.replicationId());
          for (String field :
              List.of(
                  "role",
                  "master_host",
                  "master_port",
                  "master_link_status",
                  "slave_repl_offset",
                  "master_replid",
                  "master_replid2",
                  "master_repl_offset",
                  "second_repl_offset")) {
            assertThat(actual.get(field)).as(field).isEqualTo(expected.get(field));
          }
        });

    Info info = relay.info();
    long first = info.number("repl_backlog_first_byte_offset");
    assertThat(first + info.number("repl_backlog_histlen") - 1)
        .isEqualTo(info.number("master_repl_offset"));
    String oldId = info.get("master_replid2");
    long second = info.number("second_repl_offset");
    assertThat(psync(relay, oldId, first)).startsWith("+CONTINUE");
    assertThat(psync(relay, oldId, second)).startsWith("+CONTINUE");
    assertThat(psync(relay, oldId, second + 1)).startsWith("+FULLRESYNC");
    assertThat(psync(relay, oldId, first - 1)).startsWith("+FULLRESYNC");
  }

  private String psync(Node relay, String id, long nextOffset) {
    return lab.scriptedLeaf(relay).handshake(7001).psync(id, nextOffset);
  }

  private String cli(Node relay, String... words) {
    var argv = new ArrayList<Object>(List.of("redis-cli", "-p", relay.port(), "-a", "pw"));
    argv.addAll(List.of(words));
    return lab.run(argv.toArray()).out().strip();
  }
}
