package dev.psyncrelay.storage;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Damage to a real relay's folder. Any wrong byte that reached a leaf would change its digest. */
@AnyServer
@Tag("long")
class DamageIT extends LabTest {
  private static final int VALUE_BYTES = 8 * 1024;

  /** More than start-up checks, so that the damage is first met by a leaf's cursor. */
  private static final int VALUES_PER_ROUND = 200;

  private enum Harm {
    FLIP,
    DELETE
  }

  private final Random random = new Random(1);
  private RedisServer master;
  private RelayProcess relay;
  private RedisServer liveLeaf;

  @BeforeEach
  void start() {
    // With no checksum in the RDB, a leaf would load a damaged snapshot without a word.
    master = lab.master("rdbchecksum no", "rdbcompression no");
    master.populate(20, VALUE_BYTES);
    relay =
        lab.linkedRelay(
            master, "segment-size 64kb", "repl-diskless-sync-delay 0", "snapshot-discover none");
    liveLeaf = lab.leaf(relay);
    awaitSame(master, liveLeaf);
  }

  @Test
  void damageWhileTheRelayRunsCostsOneSnapshot() throws IOException {
    for (String suffix : List.of(".log", ".idx", ".rdb", ".sums")) {
      for (Harm harm : Harm.values()) {
        write(VALUES_PER_ROUND);
        long forks = master.forks();
        int logged = relay.log().length();
        assertHeals(harm(suffix, harm), logged);
        assertThat(master.forks()).as("forks after %s of %s", harm, suffix).isEqualTo(forks + 1);
      }
    }
    assertThat(liveLeaf.log()).containsOnlyOnce("Full resync from");
    assertSound();
  }

  @Test
  void damageWhileTheRelayIsStoppedIsFoundByVerifyAndHealed() throws IOException {
    for (String suffix : List.of(".log", ".idx", ".rdb")) {
      for (Harm harm : Harm.values()) {
        write(VALUES_PER_ROUND);
        Await.until("one snapshot is left", () -> relay.files(".rdb").size() == 1);
        assertThat(relay.terminate()).isZero();
        String place = harm(suffix, harm);
        assertVerifyFinds(place);
        long forks = master.forks();
        int logged = relay.log().length();
        relay.start();
        assertHeals(place, logged);
        assertThat(master.forks()).as("forks after %s of %s", harm, suffix).isEqualTo(forks + 1);
      }
    }
    assertSound();
  }

  @Test
  void theManifestsCopyMakesItsDamageFree() throws IOException {
    for (Harm harm : Harm.values()) {
      write(10);
      String place = harm("manifest", harm);
      assertVerifyFinds(place);
      int logged = relay.log().length();
      relay.restart();
      assertHeals(place, logged);
    }
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertSound();
  }

  @Test
  void damageInTheSegmentBeingWrittenCostsOneSnapshot() throws IOException {
    relay.set("segment-size", "64mb");
    write(20);
    Path segment = last(relay.files(".log"));
    Files.delete(segment);
    assertHeals(segment.getFileName().toString(), 0);
    write(20);
    awaitSame(master, liveLeaf, lab.leaf(relay));
    assertThat(master.fullSyncs()).isEqualTo(2);
  }

  @Test
  void aTornOrDamagedTailIsFetchedAgainWithNoFullSync() throws IOException {
    write(20);
    relay.kill();
    try (var tail = new RandomAccessFile(last(relay.files(".log")).toFile(), "rw")) {
      tail.setLength(tail.length() - 100);
    }
    relay.start();
    write(20);
    relay.kill();
    flipBit(last(relay.files(".log")));
    relay.start();
    write(1);
    awaitSame(master, liveLeaf, lab.leaf(relay));
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(liveLeaf.log()).containsOnlyOnce("Full resync from");
    assertSound();
  }

  @Test
  void aNewerFormatIsRefusedUntouched() throws IOException {
    relay.terminate();
    for (Path file : List.of(last(relay.files("manifest")), last(relay.files("manifest.copy")))) {
      Files.writeString(file, Files.readString(file).replaceFirst("store \\d+\n", "store 99\n"));
    }
    Map<Path, String> before = listing();
    assertThat(relay.startAndAwaitExit()).isNotZero();
    assertThat(relay.log()).contains("format version 99", "newer release").doesNotContain("\tat ");
    Lab.Result verified = verify();
    assertThat(verified.exitCode()).isNotZero();
    assertThat(verified.output()).contains("format version 99");
    assertThat(listing()).isEqualTo(before);
  }

  /** Each key once, so that no later write hides a wrong byte. */
  private void write(int values) {
    byte[] value = new byte[VALUE_BYTES];
    try (RespClient client = master.connect()) {
      for (int key = 0; key < values; key++) {
        random.nextBytes(value);
        client.call("SET", "value:" + key, value);
      }
    }
    awaitSame(master, liveLeaf);
  }

  /** Harms a file that a new leaf needs, and returns what a report must name. */
  private String harm(String suffix, Harm harm) throws IOException {
    Await.until("one snapshot is left", () -> relay.files(".rdb").size() == 1);
    List<Path> files = relay.files(suffix);
    long before = master.offset() - (long) VALUES_PER_ROUND * VALUE_BYTES * 7 / 8;
    Path file =
        suffix.matches("\\.(log|idx)")
            ? last(files.stream().filter(f -> firstOffset(f) < before).toList())
            : last(files);
    switch (harm) {
      case FLIP -> flipBit(file);
      case DELETE -> Files.delete(file);
    }
    return file.getFileName().toString();
  }

  private static long firstOffset(Path segment) {
    return Long.parseLong(segment.getFileName().toString().replaceAll("\\D", ""));
  }

  private static void flipBit(Path file) throws IOException {
    try (var open = new RandomAccessFile(file.toFile(), "rw")) {
      long position = open.length() / 2;
      open.seek(position);
      int value = open.read();
      open.seek(position);
      open.write(value ^ 1);
    }
  }

  private void assertHeals(String place, int loggedBefore) {
    RedisServer leaf = lab.leaf(relay);
    awaitSame(master, leaf, liveLeaf);
    Await.untilAsserted(
        () ->
            assertThat(relay.log().substring(loggedBefore).lines())
                .anyMatch(line -> line.contains("Damage") && line.contains(place)));
    leaf.kill();
  }

  private void assertVerifyFinds(String place) {
    Lab.Result result = verify();
    assertThat(result.output()).contains("DAMAGE", place);
    assertThat(result.exitCode()).isEqualTo(1);
  }

  private void assertSound() {
    assertThat(relay.terminate()).isZero();
    Lab.Result result = verify();
    assertThat(result.exitCode()).as(result.output()).isZero();
  }

  private Lab.Result verify() {
    return lab.run(Lab.launcher(), "verify", "--dir", relay.dir());
  }

  private Map<Path, String> listing() throws IOException {
    var listing = new TreeMap<Path, String>();
    try (Stream<Path> paths = Files.walk(relay.dir())) {
      for (Path path : paths.toList()) {
        listing.put(path, Files.size(path) + " bytes at " + Files.getLastModifiedTime(path));
      }
    }
    return listing;
  }

  private static Path last(List<Path> files) {
    return files.get(files.size() - 1);
  }
}
