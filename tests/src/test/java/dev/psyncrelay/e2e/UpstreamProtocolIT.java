package dev.psyncrelay.e2e;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.InstanceOfAssertFactories.LONG;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.ScriptedLink;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the relay says to a master, and when. */
@Tag("long")
class UpstreamProtocolIT extends ScriptedMasterTest {
  @Test
  void theHandshakeIsAReplicasOwn() {
    master.answer("PING", "-NOAUTH Authentication required.\r\n");
    RelayProcess relay =
        lab.relay(
            master, "masteruser relay", "masterauth s3cret", "replica-announce-ip relay.test");

    ScriptedLink link = master.awaitSync();

    assertThat(link.commands()).startsWith("PING", "AUTH relay s3cret").endsWith("PSYNC ? -1");
    assertThat(String.join("\n", link.commands()))
        .contains("listening-port " + relay.port(), "ip-address relay.test")
        .contains("capa eof", "capa psync2");
  }

  @ParameterizedTest(name = "EOF mark: {0}")
  @ValueSource(booleans = {false, true})
  void keepAlivesBeforeTheSnapshotAreSkipped(boolean eofMark) {
    RelayProcess relay = lab.relay(master);
    ScriptedLink link = master.awaitSync();

    link.sendRaw("\n\n+FULLRESYNC " + ID + " " + START + "\r\n\n\n\n");
    if (eofMark) {
      link.sendSnapshotWithEofMark(rdb);
      link.awaitAck(START);
    } else {
      link.sendSnapshot(rdb);
    }
    long offset = START + link.send("SET", "a", "1");

    link.awaitAck(offset);
    relay.awaitLinkUp();
    assertThat(relay.offset()).isEqualTo(offset);
    assertThat(syncedLeaf(relay).readCommand()).containsExactly("SET", "a", "1");
  }

  @Test
  void acksRepeatWhenIdleAndAnswerEveryGetack() {
    ScriptedLink link = firstSync(lab.relay(master));
    Await.until("ACKs repeat", () -> link.acks().size() >= 3);
    assertThat(link.acks()).containsOnly(START);

    long offset = START;
    // At one ACK a second, these would take twice as long as the fixture waits for anything.
    long rounds = 2 * Await.PATIENCE.toSeconds();
    long began = System.nanoTime();
    for (int round = 0; round < rounds; round++) {
      offset += link.send("INCR", "n");
      long written = offset;
      offset += link.send("REPLCONF", "GETACK", "*");
      Await.await("an ACK of " + written)
          .pollInterval(Duration.ofMillis(2))
          .until(() -> link.acks().stream().anyMatch(ack -> ack >= written));
      assertThat(Duration.ofNanos(System.nanoTime() - began)).isLessThan(Await.PATIENCE);
    }
    assertThat(link.acks()).isSorted();
    assertThat(link.acks()).last(LONG).isLessThanOrEqualTo(offset);
  }

  @Test
  void anUnfinishedCommandOrTransactionIsNeitherPublishedNorAcknowledged() {
    RelayProcess relay = lab.relay(master);
    ScriptedLink link = firstSync(relay);
    ScriptedLeaf leaf = syncedLeaf(relay);
    long offset = START;

    for (String unfinished :
        List.of(
            "*3\r\n$3\r\nSET\r\n$4\r\nlost\r\n$100\r\nhalf",
            "*1\r\n$5\r\nMULTI\r\n*2\r\n$4\r\nINCR\r\n$4\r\nlost\r\n")) {
      offset += link.send("INCR", "whole");
      link.sendRaw(unfinished);
      link.awaitAck(offset);
      List<Long> before = link.acks();
      ScriptedLink current = link;
      Await.until("another ACK", () -> current.acks().size() > before.size());
      assertThat(link.acks()).last().isEqualTo(offset);
      assertThat(relay.offset()).isEqualTo(offset);
      assertThat(leaf.readCommand()).containsExactly("INCR", "whole");
      assertThat(leaf.wire().available()).isZero();
      link.close();
      link = resumeAfter(offset);
    }

    link.send("INCR", "next");
    assertThat(leaf.readCommand()).containsExactly("INCR", "next");
  }

  @Test
  void notNowIsRetriedWithPsyncAndLeavesTheLogAlone() {
    RelayProcess relay = lab.relay(master);
    firstSync(relay).close();

    for (String notNow : List.of("-LOADING still loading", "-NOMASTERLINK no link")) {
      ScriptedLink link = master.awaitSync();
      assertThat(link.request()).isEqualTo("PSYNC " + ID + " " + (START + 1));
      link.sendRaw(notNow + "\r\n");
      link.awaitClosed();
      assertThat(link.commands()).doesNotContain("SYNC");
    }

    resumeAfter(START).send("INCR", "n");
    assertThat(syncedLeaf(relay).readCommand()).containsExactly("INCR", "n");
  }

  @Test
  void aStalledHandshakeIsGivenUpLongBeforeReplTimeout() {
    master.answer("", "");
    RelayProcess relay = lab.relay(master, "repl-timeout 600");
    Await.until("a link is opened", () -> !master.links().isEmpty());

    master.links().get(0).awaitClosed();

    assertThat(relay.info().linkUp()).isFalse();
    Await.until(
        "a new link is opened", () -> master.links().stream().anyMatch(link -> !link.isClosed()));
  }

  @Test
  void failedAttemptsBackOff() {
    master.answer("PING", "-ERR not today\r\n");
    RelayProcess relay = lab.relay(master);
    relay.awaitLog("not today");
    Await.until("a second attempt", () -> master.links().size() > 2);

    Await.stays("few attempts", Duration.ofSeconds(2), () -> master.links().size() < 40);

    assertThat(relay.log()).containsOnlyOnce("not today");
    master.answer("PING", "+PONG\r\n");
    firstSync(relay);
  }
}
