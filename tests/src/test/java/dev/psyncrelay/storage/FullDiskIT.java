package dev.psyncrelay.storage;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Somebody else fills the relay's volume, a small tmpfs, long before max-disk is reached. */
@AnyServer
@Tag("long")
class FullDiskIT extends LabTest {
  /** Several of the relay's tries to reconnect. */
  private static final Duration WATCHED = Duration.ofSeconds(4);

  private Path volume;
  private Path ballast;

  @BeforeEach
  void mount() {
    volume = lab.newDir("volume");
    ballast = volume.resolve("ballast");
    Lab.Result mounted =
        lab.run(assumeProgram("mount"), "-t", "tmpfs", "-o", "size=16m", "tmpfs", volume);
    assumeTrue(mounted.exitCode() == 0, "a tmpfs cannot be mounted: " + mounted.output().strip());
    // Owned before the relay, so closed after it.
    lab.own(
        () ->
            assertThat(new ProcessBuilder("umount", "-l", volume.toString()).start().waitFor())
                .isZero());
  }

  @Test
  void anExportMayNotCrowdOutTheHistoryThatItReads() {
    RedisServer master = lab.master();
    RelayProcess relay = relay(master);
    relay.awaitLinkUp();
    master.writeStream(7_500_000);
    relay.awaitStored(master.offset());
    Object[] export = {
      Lab.launcher(), "export", "--dir", volume.resolve("data"), "--out", volume.resolve("all.aof")
    };

    assertThat(lab.run(export).err()).contains("write to another volume, or stop the relay");
    relay.terminate();
    assertThat(lab.run(export).exitCode()).isZero();
  }

  @Test
  void keepsServingSparesTheMasterAndResumes() throws IOException {
    RedisServer master = lab.master("repl-backlog-size 64kb");
    master.populate(2000, 100);
    RelayProcess relay = relay(master);
    RedisServer leaf = lab.leaf(relay);
    master.writeStream(300_000);
    awaitSame(master, leaf);

    fill();
    long forks = master.forks();
    // Far past the master's backlog before the relay reconnects, so that only a full sync will do.
    relay.freeze();
    master.writeStream(1_000_000);
    relay.thaw();
    awaitFull(relay);
    master.writeStream(1_000_000);
    awaitFull(relay);
    assertServesWhatItHas(relay, leaf);
    Await.stays("the master is spared", WATCHED, () -> master.forks() == forks);

    // The old leaf has had writes from the buffer, which the restart loses. It keeps them.
    long held = leaf.offset();
    relay.restart();
    RedisServer newLeaf = lab.leaf(relay);
    Await.until("a new leaf has the log", () -> newLeaf.offset() == relay.offset());
    newLeaf.kill();
    assertThat(leaf.offset()).isGreaterThanOrEqualTo(held);
    assertThat(master.forks()).isEqualTo(forks);

    Files.delete(ballast);
    awaitSame(master, leaf, lab.leaf(relay));
    assertThat(master.forks()).isLessThanOrEqualTo(forks + 1);
    assertRecovered(relay);
  }

  @Test
  void resumesWithNoFullSyncWhileTheMastersBacklogLasts() throws IOException {
    RedisServer master = lab.master("repl-backlog-size 8mb");
    RelayProcess relay = relay(master);
    RedisServer leaf = lab.leaf(relay);
    awaitSame(master, leaf);

    fill();
    master.writeStream(1_000_000);
    awaitFull(relay);
    Files.delete(ballast);

    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(1);
    assertRecovered(relay);
  }

  @Test
  void aFirstSnapshotThatDoesNotFitIsNotFetchedAgainAndAgain() throws IOException {
    RedisServer master = lab.master("rdbcompression no");
    master.populate(3000, 1000);
    Files.write(ballast, new byte[14 * 1024 * 1024]);
    RelayProcess relay = relay(master);
    Await.until("a fetch has failed", () -> relay.log().matches("(?s).*(No space|room).*"));
    long forks = master.forks();
    Await.stays("the master is spared", WATCHED, () -> master.forks() <= forks + 1);
    Files.delete(ballast);
    awaitSame(master, lab.leaf(relay));
    assertRecovered(relay);
  }

  private RelayProcess relay(RedisServer master) {
    return lab.relay(
        master,
        "dir \"" + volume.resolve("data") + "\"",
        "segment-size 64kb",
        "repl-diskless-sync-delay 0");
  }

  private void fill() throws IOException {
    try (OutputStream out = Files.newOutputStream(ballast)) {
      assertThatThrownBy(() -> out.write(new byte[17 * 1024 * 1024]))
          .isInstanceOf(IOException.class);
    }
  }

  private static void awaitFull(RelayProcess relay) {
    Await.until("the disk is full", () -> relay.info().number("relay_disk_full") == 1);
  }

  private void assertServesWhatItHas(RelayProcess relay, RedisServer oldLeaf) {
    RedisServer newLeaf = lab.leaf(relay);
    Await.untilAsserted(
        () -> {
          assertThat(newLeaf.info().linkUp()).isTrue();
          assertThat(newLeaf.offset()).isEqualTo(relay.offset());
          assertThat(newLeaf.digest()).isEqualTo(oldLeaf.digest());
        });
    newLeaf.kill();
  }

  private void assertRecovered(RelayProcess relay) {
    Await.until("there is room", () -> relay.info().number("relay_disk_full") == 0);
    assertThat(relay.terminate()).isZero();
    assertThat(relay.log()).doesNotContain("Damage", "\tat ");
    Lab.Result verified = lab.run(Lab.launcher(), "verify", "--dir", volume.resolve("data"));
    assertThat(verified.exitCode()).as(verified.output()).isZero();
  }
}
