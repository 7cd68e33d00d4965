package dev.psyncrelay.server.commands;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.server.FakeRelay;
import dev.psyncrelay.server.PortTest;
import dev.psyncrelay.server.Wire;
import io.netty.channel.Channel;
import io.netty.channel.ChannelOutboundHandler;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class HandshakeTest extends PortTest {
  private static final SyncRequest.Connection LOCAL =
      new SyncRequest.Connection("127.0.0.1", false, true);

  @Test
  void collectsTheOptionsIntoTheRequest() throws IOException {
    Wire leaf = start();
    assertThat(leaf.call("REPLCONF listening-port 7001 ip-address <img/src=x>")).isEqualTo(OK);
    assertThat(leaf.call("REPLCONF capa EOF capa novel version 9.0.0 rdb-only 1")).isEqualTo(OK);
    assertThat(leaf.call("PSYNC abc 42")).isEqualTo(FakeRelay.SERVED);
    assertThat(relay.syncs)
        .containsExactly(
            new SyncRequest(
                "abc",
                42,
                "<img/src=x>",
                7001,
                Set.of("eof", "novel"),
                true,
                SyncRequest.Contents.EVERYTHING,
                LOCAL,
                null,
                "9.0.0"));
  }

  @Test
  void takesTheFiltersThatRedisHas() throws IOException {
    Wire backup = start();
    assertThat(backup.call("REPLCONF rdb-filter-only functions")).isEqualTo(OK);
    backup.call("SYNC");
    Wire follower = connect();
    assertThat(follower.call("REPLCONF rdb-filter-only \"\"")).isEqualTo(OK);
    follower.call("SYNC");
    assertThat(relay.syncs)
        .containsExactly(
            new SyncRequest(
                null,
                0,
                "127.0.0.1",
                0,
                Set.of(),
                false,
                SyncRequest.Contents.FUNCTIONS,
                LOCAL,
                null,
                ""),
            new SyncRequest(
                null,
                0,
                "127.0.0.1",
                0,
                Set.of(),
                false,
                SyncRequest.Contents.NOTHING,
                LOCAL,
                null,
                ""));
  }

  @Test
  void refusesWhatItCannotHonour() throws IOException {
    Wire leaf = start();
    for (String command :
        List.of(
            "REPLCONF rdb-channel 1",
            "REPLCONF compression 1",
            "REPLCONF rdb-filter-only keys",
            "REPLCONF capa eof rdb-no-checksum 1",
            "REPLCONF capa",
            "REPLCONF listening-port 65536",
            "REPLCONF rdb-only 2",
            "REPLCONF ip-address \"a\\r\\nrole:master\"",
            "REPLCONF ip-address a,port=1",
            "REPLCONF ip-address 'a b'",
            "REPLCONF ip-address ''",
            "REPLCONF ip-address " + "a".repeat(256),
            "PSYNC ? soon",
            "PSYNC \"a\\n\" 1",
            "PSYNC ?")) {
      assertThat(leaf.call(command)).as(command).startsWith("-ERR");
    }
    assertThat(leaf.call("PSYNC abc 1 FAILOVER")).startsWith("-ERR").contains("FAILOVER TO");
    assertThat(leaf.call("REPLCONF ACK 1\r\nPING")).isEqualTo(PONG);
    assertThat(relay.syncs).isEmpty();
  }

  @Test
  void keepsABoundedSetOfCapabilities() throws IOException {
    Wire leaf = start();
    leaf.call("REPLCONF capa " + "x".repeat(33));
    for (int i = 0; i < 40; i++) {
      assertThat(leaf.call("REPLCONF capa c" + i)).isEqualTo(OK);
    }
    leaf.call("PSYNC ? -1");
    assertThat(relay.syncs.get(0).capabilities()).hasSize(16).allMatch(c -> c.startsWith("c"));
  }

  @Test
  void aLeafIsHeardButNeverAnswered() throws IOException {
    Wire leaf = start();
    leaf.send("PING\r\nCONFIG GET nothing\r\nPSYNC ? -1\r\nREPLCONF ACK 1\r\nPING\r\n");
    assertThat(leaf.reply() + leaf.reply() + leaf.reply())
        .isEqualTo(PONG + "*0\r\n" + FakeRelay.SERVED);
    leaf.send("\nGET a\r\nPSYNC ? -1\r\nREPLCONF ACK x\r\nreplconf ack 9 FACK 3\r\n");
    await().until(() -> relay.heard.equals(List.of("ack 1", "newline", "ack 9")));

    Channel channel = relay.leafChannels.get(0);
    assertThat(channel.config().isAutoRead()).isTrue();
    assertThat(channel.pipeline().toMap().values())
        .noneMatch(ChannelOutboundHandler.class::isInstance);
    assertThat(leaf.send("*x\r\n").rest()).isEmpty();
    assertThat(relay.syncs).hasSize(1);
  }

  @Test
  void theStreamStartsAfterRepliesThatTheSocketHadNoRoomFor() throws IOException {
    Wire leaf = start();
    int count = 60;
    leaf.send(("ECHO " + "e".repeat(60_000) + "\r\n").repeat(count) + "PSYNC ? -1\r\n");
    for (int i = 0; i < count; i++) {
      assertThat(leaf.reply()).startsWith("$60000");
    }
    assertThat(leaf.reply()).isEqualTo(FakeRelay.SERVED);
  }

  @Test
  void neitherATransactionNorASubscriberCanSync() throws IOException {
    Wire client = start();
    client.call("MULTI");
    assertThat(client.call("PSYNC ? -1")).startsWith("-ERR");
    assertThat(client.call("SYNC")).startsWith("-ERR");
    assertThat(client.call("EXEC")).startsWith("-EXECABORT");
    client.call("HELLO 3");
    client.call("SUBSCRIBE __sentinel__:hello");
    assertThat(client.call("PSYNC ? -1")).startsWith("-ERR");
    assertThat(relay.syncs).isEmpty();
  }

  @Test
  void aLeafThatStopsSendingIsClosed() throws IOException {
    Wire leaf = start();
    leaf.call("SYNC");
    leaf.socket.shutdownOutput();
    assertThat(leaf.rest()).isEmpty();
  }
}
