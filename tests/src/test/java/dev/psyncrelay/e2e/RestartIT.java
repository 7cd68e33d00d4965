package dev.psyncrelay.e2e;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.Writer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The relay stops, one way or another, and goes on from its folder. */
class RestartIT extends LabTest {
  private RedisServer master;
  private RelayProcess relay;

  @BeforeEach
  void startMasterAndRelay() {
    master = lab.master("repl-backlog-size 128mb");
    master.populate(1000, 50);
    relay = lab.linkedRelay(master, "segment-size 64kb");
  }

  @Test
  @Tag("long")
  void sigkillUnderLoadCostsNobodyAFullSync() {
    RedisServer[] leaves = {lab.leaf(relay), lab.leaf(relay)};
    awaitSame(master, leaves);
    Writer writer = lab.writer(master, 500, 2000);

    for (int round = 0; round < 3; round++) {
      writer.awaitBatches(100);
      relay.restart();
      long tip = master.offset();
      for (RedisServer leaf : leaves) {
        leaf.awaitOffset(tip);
      }
      assertThat(relay.fullSyncs()).as("full syncs after restart %d", round).isZero();
    }
    writer.stop();

    awaitSame(master, leaves);
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  @AnyServer
  void sigtermExitsZeroAndKeepsEverythingForAStartWithNoMaster() {
    long offset = writeAndAwaitRelay();
    String digest = master.digest();

    assertThat(relay.terminate()).isZero();
    master.kill();
    relay.start();

    assertThat(relay.offset()).isGreaterThanOrEqualTo(offset);
    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    leaf.awaitOffset(offset);
    assertThat(leaf.digest()).isEqualTo(digest);
  }

  @Test
  @AnyServer
  void aTornTailIsCutAndFetchedAgain() throws IOException {
    writeAndAwaitRelay();
    relay.kill();
    List<Path> segments = relay.files(".log");
    Path last = segments.get(segments.size() - 1);
    Files.writeString(
        last, "*1\r\n$5\r\nMULTI\r\n*2\r\n$4\r\nINCR\r\n$4\r\nto", StandardOpenOption.APPEND);

    relay.start();
    writeAndAwaitRelay();

    awaitSame(master, lab.leaf(relay));
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  @AnyServer
  void anOffsetInsideACommandIsNotBlamedOnResharding() {
    master.call("SET", "k", "v".repeat(1000));
    long insideTheValue = master.offset() - 500;
    writeAndAwaitRelay();
    relay.restart();
    relay.awaitLinkUp();

    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(1);

    // Redis does not look for a command's start either.
    assertThat(leaf.psync(master.replicationId(), insideTheValue)).startsWith("+CONTINUE");
    assertThat(relay.info().number("relay_full_syncs_slots_dropped")).isZero();
  }

  private long writeAndAwaitRelay() {
    Writer writer = lab.writer(master, 500, 2000);
    writer.awaitBatches(100);
    writer.stop();
    long offset = master.offset();
    relay.awaitOffset(offset);
    return offset;
  }
}
