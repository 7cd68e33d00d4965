package dev.psyncrelay.server;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.lab.Writer;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The limits of the RESP port, in the heap that the launcher gives the relay. */
@Tag("long")
class PortLimitsIT extends LabTest {
  @Test
  @AnyServer
  void connectionsPastEveryLimitLeaveALeafUndisturbed() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "requirepass pw");
    RedisServer leaf = lab.leaf(relay, "masterauth pw");
    leaf.awaitLinkUp();
    Writer writer = lab.writer(master);
    RespClient idle = relay.connect();
    RespClient silent = lab.connect(relay);

    assertThat(lastWords(lab.connect(relay), "*1000000\r\n")).contains("at most 10 words");
    assertThat(lastWords(relay.connect(), "*1\r\n$1000000000\r\n"))
        .contains("at most 524288 bytes");
    assertThat(lastWords(lab.connect(relay), "POST / HTTP/1.1\r\n\r\nAUTH pw\r\n")).isEmpty();

    // Together these half-sent requests are larger than the heap.
    var halfSent = new ArrayList<RespClient>();
    for (int i = 0; i < 1200; i++) {
      halfSent.add(relay.connect());
      sendUnlessClosed(halfSent.get(i), "*1\r\n$65000\r\n" + "a".repeat(64_000));
    }
    until("most are refused", () -> relay.info().number("relay_denied_input_limit") > 1000);
    halfSent.forEach(RespClient::close);

    RespClient deaf = relay.connect();
    String echoes = ("ECHO " + "e".repeat(50_000) + "\r\n").repeat(20);
    until("a client that does not read is closed", () -> !sendUnlessClosed(deaf, echoes));
    relay.awaitLog("does not read its replies");

    assertThat(silent.readUntilClosed()).asString().startsWith("-NOAUTH").contains("10 s");
    idle.call("CONFIG", "SET", "maxclients", 2);
    assertThat(lab.connect(relay).readUntilClosed()).asString().contains("max number of clients");

    writer.stop();
    awaitSame(master, leaf);
    assertThat(idle.info().number("sync_full") + idle.info().number("sync_partial_ok"))
        .isEqualTo(1);
    until("all buffers are freed", () -> idle.info().number("mem_clients_normal") == 0);
    assertThat(relay.log()).doesNotContain("\tat ");
  }

  @Test
  @AnyServer
  void connectionsStopBeforeTheHeapIsFull() {
    RelayProcess relay = lab.newRelay().withJavaOptions("-Xmx32m");
    relay.start();
    RespClient first = relay.connect();
    var others = new ArrayList<RespClient>();

    assertThatThrownBy(
            () -> {
              while (others.size() < 3000) {
                others.add(relay.connect());
                others.get(others.size() - 1).call("PING");
              }
            })
        .hasMessageContaining("max number of clients");
    relay.awaitLog("-Xmx");
    assertThat(first.text("PING")).isEqualTo("PONG");
    others.forEach(RespClient::close);
    until("there is room again", () -> relay.text("PING").equals("PONG"));
  }

  @Test
  @AnyServer
  void theGateDrawsOnTheSameHeapAndLeavesRoomForALeaf() {
    RedisServer master = lab.master();
    int gatePort = lab.freePort();
    RelayProcess relay =
        lab.newRelay("replicaof " + master.address(), "gate-port " + gatePort)
            .withJavaOptions("-Xmx32m");
    relay.start();
    relay.awaitLinkUp();

    assertThat(crowd(() -> gatePort, 3000)).hasSizeBetween(1000, 2999);
    relay.awaitLog("-Xmx");
    awaitSame(master, lab.leaf(relay));
  }

  @Test
  @AnyServer
  void aCrowdLeavesDescriptorsForTheLogAndTheProbes() {
    RedisServer master = lab.master();
    RelayProcess relay =
        lab.newRelay("replicaof " + master.address(), "segment-size 64kb")
            .withLauncher(
                "sh", "-c", "ulimit -n 400 && exec \"$0\" \"$@\"", Lab.launcher().toString());
    relay.start();
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();

    List<RespClient> admitted = crowd(relay, 400);
    assertThat(admitted).hasSizeBetween(100, 240);
    assertThat(lastWords(admitted.get(0), "PSYNC ? -1\r\n")).contains("max number of clients");
    relay.awaitLog("raise ulimit -n");
    master.writeStream(1_000_000);
    awaitSame(master, leaf);
    assertThat(relay.get("/livez").status()).isEqualTo(200);
    assertThat(admitted.get(1).info().number("sync_partial_ok")).isZero();
    assertThat(relay.log()).doesNotContain("Too many open files");
  }

  /** Connects clients until one is refused as Redis would refuse it, and returns the others. */
  private List<RespClient> crowd(Peer port, int most) {
    var admitted = new ArrayList<RespClient>();
    while (admitted.size() < most) {
      RespClient client = lab.connect(port);
      client.send("PING");
      String reply = client.readLine();
      if (!reply.equals("+PONG")) {
        assertThat(reply).isEqualTo("-ERR max number of clients reached");
        break;
      }
      admitted.add(client);
    }
    return admitted;
  }

  private static String lastWords(RespClient client, String request) {
    client.sendRaw(request);
    return new String(client.readUntilClosed(), UTF_8);
  }

  private static boolean sendUnlessClosed(RespClient client, String bytes) {
    try {
      client.sendRaw(bytes);
      return true;
    } catch (UncheckedIOException closed) {
      return false;
    }
  }
}
