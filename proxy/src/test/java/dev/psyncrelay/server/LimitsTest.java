package dev.psyncrelay.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.net.SocketException;
import java.util.ArrayList;
import org.junit.jupiter.api.Test;

class LimitsTest extends PortTest {
  @Test
  void maxclientsCountsLeavesAndFreesPlaces() throws IOException {
    Wire admin = start("maxclients 2");
    admin.call("PING");
    Wire leaf = connect();
    leaf.call("SYNC");
    assertThat(connect().rest()).isEqualTo("-ERR max number of clients reached\r\n");
    assertThat(field(admin, "rejected_connections")).isEqualTo(1);
    leaf.close();
    await().ignoreExceptions().until(() -> connect().call("PING").equals(PONG));
  }

  @Test
  void tlsOnThePlainPortIsRefusedAtOnce() throws IOException {
    assertThat(start().send("\026\003\001\002\000").rest()).contains("TLS to the plain port");
    assertThat(logged()).contains("use tls-port");
  }

  @Test
  void onlyAReadMayBeLarge() throws IOException {
    assertThat(start().send("INFO" + " a".repeat(1024) + "\r\n").rest()).contains("1024 words");
    assertThat(connect().send("*65537\r\n").rest()).contains("at most 65536 words");
    assertThat(connect().call("MGET" + " a".repeat(1024))).startsWith("-MASTERDOWN");
  }

  @Test
  void requestsAreSmallBeforeAuth() throws IOException {
    Wire known = start("requirepass pw", "read-from none");
    assertThat(connect().send("*11\r\n").rest()).contains("at most 10 words (before AUTH)");
    assertThat(connect().send("*1\r\n$16384\r\n").rest()).contains("at most 16384 bytes");

    assertThat(known.call("AUTH pw\r\nECHO " + "a".repeat(60_000))).isEqualTo(OK);
    assertThat(known.reply()).startsWith("$60000");
    assertThat(known.send("*1025\r\n").rest()).contains("at most 1024 words");
    assertThat(connect().send("AUTH pw\r\n*1\r\n$65536\r\n").rest())
        .contains("at most 65536 bytes");
  }

  @Test
  void strangersShareABudgetThatLeavesOthersAlone() throws IOException {
    Wire admin = start("requirepass pw");
    admin.call("AUTH pw");
    var strangers = new ArrayList<Wire>();
    for (int i = 0; i < 300; i++) {
      strangers.add(connect().send("*1\r\n$16000\r\n" + "a".repeat(15_999)));
    }
    await().until(() -> field(admin, "relay_denied_input_limit") > 0);
    assertThat(field(admin, "mem_clients_normal")).isBetween(3_000_000L, 4L << 20);
    assertThat(admin.call("ECHO " + "a".repeat(60_000))).startsWith("$60000");
    assertThat(connect().call("AUTH pw")).isEqualTo(OK);

    for (Wire stranger : strangers) {
      stranger.close();
    }
    await().until(() -> field(admin, "mem_clients_normal") == 0);
  }

  @Test
  void aClientThatDoesNotReadIsClosed() throws IOException {
    Wire admin = start();
    Wire deaf = connect();
    assertThatThrownBy(
            () -> {
              for (int i = 0; i < 100_000; i++) {
                deaf.send("INFO\r\n".repeat(100));
              }
            })
        .isInstanceOf(SocketException.class);
    assertThat(logged()).contains("does not read its replies");
    await().until(() -> field(admin, "mem_clients_normal") == 0);
  }

  @Test
  void aLongPipelineIsAnsweredInFull() throws IOException {
    Wire client = start();
    client.send("PING\r\n".repeat(50_000) + "QUIT\r\n");
    assertThat(client.rest().equals(PONG.repeat(50_000) + OK)).isTrue();
  }

  @Test
  void transactionsAndSubscribersAreBounded() throws IOException {
    Wire client = start();
    client.call("MULTI");
    for (int i = 0; i < 32; i++) {
      assertThat(client.call("PING")).startsWith("+QUEUED");
    }
    assertThat(client.call("PING")).contains("at most 32 commands");
    assertThat(client.call("EXEC")).startsWith("-EXECABORT");

    String subscribe = "SUBSCRIBE __sentinel__:hello";
    for (int i = 0; i < 128; i++) {
      assertThat(connect().call(subscribe)).startsWith("*3");
    }
    assertThat(client.call(subscribe)).contains("at most 128 clients");
    client.call("CLIENT KILL TYPE pubsub");
    await().until(() -> client.call(subscribe).startsWith("*3"));
  }

  private static long field(Wire client, String name) throws IOException {
    return Long.parseLong(client.call("INFO").replaceFirst("(?s).*\n" + name + ":(\\d+).*", "$1"));
  }
}
