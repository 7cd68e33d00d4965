package dev.psyncrelay.archive;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertTimeoutPreemptively;

import dev.psyncrelay.store.History;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Two relays archive one master in virtual time. Each tick is a second. */
class ArchiveSimulationTest {
  private static final Duration RETENTION = Duration.ofSeconds(200);
  private static final Policy POLICY =
      new Policy(Duration.ofSeconds(3), Duration.ofSeconds(70), RETENTION, 256, 1 << 20);

  @TempDir Path dir;
  private final AtomicLong millis = new AtomicLong(1_800_000_000_000L);
  private final Random random = new Random(0);
  private final MemoryBucket bucket = new MemoryBucket(random);
  private final List<ModelRelay> relays = new ArrayList<>();
  private Policy policy = POLICY;

  /** Data that a relay has shown as archived, by a time at which the master held it. */
  private final NavigableMap<Long, String> promised = new TreeMap<>();

  static LongStream seeds() {
    return LongStream.rangeClosed(1, Long.getLong("archive.sim.runs", 8));
  }

  @AfterEach
  void closeTheRelays() throws IOException {
    for (ModelRelay relay : relays) {
      relay.close();
    }
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void everyListedMomentIsOneThatTheMasterHeld(long seed) throws IOException {
    random.setSeed(seed);
    var master = new ModelMaster(random);
    start(master, "a", "b");
    bucket.lostReplies = 0.1;
    for (int tick = 1; tick <= 600; tick++) {
      ModelRelay relay = relays.get(random.nextInt(2));
      switch (random.nextInt(150)) {
        case 0, 1 -> master.failOver(random.nextInt(3) * random.nextInt(8));
        case 2 -> master.wipe();
        case 3 -> master.restoreImage(random.nextInt(8));
        case 4, 5 -> relay.kill();
        case 6, 7 -> bucket.down = true;
        case 8, 9, 10, 11, 12, 13, 14, 15 -> bucket.down = false;
        case 16, 17, 18, 19, 20, 21 -> restart(relay);
        case 22 -> restart(relay).loseTheLog();
        default -> {
          if (random.nextInt(4) == 0) {
            master.ping();
          } else if (tick % 100 < 70) {
            master.write();
          }
        }
      }
      tick(master);
      if (tick % 150 == 0) {
        bucket.down = false;
        check(master);
      }
    }
    bucket.lostReplies = 0;
    relays.forEach(this::restart);
    master.write();
    ticks(master, 60);

    assertThat(check(master).get(0)).isEqualTo(master.data);
    assertThat(ArchiveCheck.run(bucket, Catalog.read(bucket), dir, Runnable::run, bytes -> {}))
        .isEmpty();
  }

  @Test
  void siblingsStoreEachByteAboutOnceAndOneGoesOnWithNoGap() throws IOException {
    var master = new ModelMaster(random);
    start(master, "a", "b");
    for (int tick = 0; tick < 150; tick++) {
      master.write();
      tick(master);
      if (tick == 80) {
        List<ModelRelay> writers =
            relays.stream().filter(r -> r.archiver.state().writing()).toList();
        assertThat(writers).hasSize(1);
        writers.get(0).kill();
      }
    }
    ticks(master, 5);

    Catalog catalog = Catalog.read(bucket);
    assertThat(check(master).get(0)).isEqualTo(master.data);
    assertThat(catalog.branches().get(0).ranges()).singleElement().matches(range -> range.holds(8));
    assertThat(catalog.runs().stream().mapToLong(run -> run.logEnd() - run.run.start()).sum())
        .isLessThan(master.offset() * 12 / 10);
  }

  @Test
  void streamsThatDifferAndThenHaveTheSameWritesAreNotJoined() throws IOException {
    var master = new ModelMaster(random);
    start(master, "a", "b");
    writes(master, 10);
    relays.get(1).kill();
    master.write();
    for (int i = 0; i < 20; i++) {
      master.increment();
      tick(master);
    }
    ticks(master, 30);
    relays.get(0).kill();
    String lost = master.data;

    // The second relay stopped before the image was made, so it continues and sees nothing wrong.
    master.restoreImage(21);
    master.epoch--;
    for (int i = 0; i < 20; i++) {
      master.increment();
    }
    restart(relays.get(1));
    writes(master, 60);
    ticks(master, 5);

    assertThat(check(master)).containsExactly(master.data, lost);
  }

  @Test
  void newSnapshotsMakeNobodyListTheWholeArchive() throws IOException {
    policy =
        new Policy(POLICY.interval(), Duration.ofSeconds(20), Duration.ofDays(1), 256, 1 << 20);
    var master = new ModelMaster(random);
    start(master, "a", "b");
    writes(master, 60);
    bucket.wholeListings = 0;

    writes(master, 200);

    assertThat(bucket.wholeListings).isZero();
    assertThat(relays)
        .extracting(relay -> relay.archiver.state())
        .allMatch(state -> state.snapshotMillis() > millis.get() - 50_000)
        .allMatch(state -> state.ranges().get(0).current());
  }

  @Test
  void pingsAloneAreNotShipped() throws IOException {
    var master = new ModelMaster(random);
    start(master, "a");
    ticks(master, 5);
    Set<String> before = Set.copyOf(bucket.objects.keySet());
    for (int i = 0; i < 20; i++) {
      master.ping();
      ticks(master, 10);
    }
    assertThat(bucket.objects.keySet()).isNotEmpty().isEqualTo(before);
  }

  @Test
  void aSecondMasterIsNamedAndDamagesNothing() throws IOException {
    var first = new ModelMaster(random);
    var second = new ModelMaster(random);
    start(first, "a");
    start(second, "b");
    for (int tick = 0; tick < 400; tick++) {
      if (tick < 390) {
        first.write();
        second.write();
      }
      tick(first);
    }
    promised.clear();
    first.held.addAll(second.held);

    assertThat(relays.get(0).archiver.state().otherMaster()).contains(second.lineage.id());
    assertThat(relays.get(1).archiver.state().otherMaster()).contains(first.lineage.id());
    assertThat(check(first)).contains(first.data, second.data);
  }

  @Test
  void damagedAndMissingObjectsAreNamedAndNeverRead() throws IOException {
    var master = new ModelMaster(random);
    start(master, "a");
    for (int tick = 0; tick < 30; tick++) {
      master.write();
      tick(master);
    }
    List<String> log =
        bucket.objects.keySet().stream().filter(k -> k.startsWith(Names.LOG)).toList();
    bucket.objects.get(log.get(0))[20] ^= 1;
    bucket.objects.remove(log.get(2));

    assertThat(ArchiveCheck.run(bucket, Catalog.read(bucket), dir, Runnable::run, bytes -> {}))
        .satisfiesExactly(
            fault -> assertThat(fault).contains("is missing from " + Names.LOG),
            fault -> assertThat(fault).startsWith(log.get(0) + " is damaged"));
    assertThatThrownBy(() -> check(master)).isInstanceOf(BadObjectException.class);
  }

  @Test
  void aHangingBucketLetsTheLogGoAndASnapshotEndsTheGap() throws IOException {
    var master = new ModelMaster(random);
    start(master, "a");
    ModelRelay relay = relays.get(0);
    writes(master, 10);
    bucket.duringWrite =
        () ->
            assertTimeoutPreemptively(
                Duration.ofMinutes(1),
                () -> {
                  for (int i = 0; i < 300; i++) {
                    millis.addAndGet(100);
                    master.write();
                    relay.follow();
                  }
                  assertThat(relay.archiver.state().behindSinceMillis())
                      .isBetween(1L, millis.get() - 30_000);
                  assertThat(relay.archiver.holds().offset()).isLessThan(200);
                  relay.loseTheLog();
                });
    writes(master, 10);
    ticks(master, 5);

    assertThat(relay.archiver.state().gaps()).isOne();
    assertThat(relay.archiver.state().gap()).isFalse();
    assertThat(Catalog.read(bucket).branches().get(0).followsGap()).isTrue();
    assertThat(check(master)).hasSize(2).startsWith(master.data);
  }

  @Test
  void refusedDeletesAreNamedAndStopNoShipping() throws IOException {
    var master = new ModelMaster(random);
    start(master, "a");
    Archiver archiver = relays.get(0).archiver;
    bucket.refusesDeletes = true;
    writes(master, 400);
    ticks(master, 5);

    assertThat(archiver.state().problem()).contains("archive-retention", "access denied");
    assertThat(check(master)).containsExactly(master.data);
    assertThat(oldestOffset()).isZero();

    bucket.refusesDeletes = false;
    ticks(master, 110);

    assertThat(archiver.state().problem()).isEmpty();
    assertThat(check(master)).containsExactly(master.data);
    assertThat(oldestOffset()).isPositive();
  }

  @Test
  void aHeldHistoryIsShippedAndNothingIsDeletedUntilTheHoldEnds() throws IOException {
    var master = new ModelMaster(random);
    start(master, "a");
    writes(master, 20);
    String beforeTheWipe = master.data;
    master.wipe();
    History held = relays.get(0).holdTheWipe();
    writes(master, 400);
    ticks(master, 5);

    assertThat(check(master)).containsExactly(master.data, beforeTheWipe);

    relays.get(0).accept(held);
    ticks(master, 110);

    assertThat(check(master)).containsExactly(master.data);
  }

  private long oldestOffset() throws IOException {
    return Catalog.read(bucket).branches().get(0).ranges().get(0).firstOffset();
  }

  private void writes(ModelMaster master, int count) throws IOException {
    for (int i = 0; i < count; i++) {
      master.write();
      tick(master);
    }
  }

  private void start(ModelMaster master, String... names) throws IOException {
    for (String name : names) {
      var relay = new ModelRelay(dir.resolve(name), master, millis, random, policy);
      relay.follow();
      relays.add(restart(relay));
    }
  }

  private ModelRelay restart(ModelRelay relay) {
    if (relay.archiver == null) {
      relay.archiver = new Archiver(relay, bucket);
    }
    return relay;
  }

  private void ticks(ModelMaster master, int count) throws IOException {
    for (int i = 0; i < count; i++) {
      tick(master);
    }
  }

  private void tick(ModelMaster master) throws IOException {
    millis.addAndGet(1000);
    for (ModelRelay relay : relays) {
      if (relay.archiver != null) {
        relay.follow();
        for (int steps = 1; relay.archiver.step().isZero() && steps < 4; ) {
          steps++;
        }
        if (master.offset() > 0 && relay.archiver.state().offset() == master.offset()) {
          promised.put(millis.get(), master.data);
        }
      }
    }
  }

  /** Restores every listed offset from every snapshot. Returns each range's end, latest first. */
  private List<String> check(ModelMaster master) throws IOException {
    Set<String> restorable = new HashSet<>();
    List<String> ends = new ArrayList<>();
    for (Branch branch : Catalog.read(bucket).branches()) {
      int first = ends.size();
      for (Branch.Range range : branch.ranges()) {
        var reader = new RangeReader(bucket, branch, range, dir, Runnable::run);
        Set<String> results = new HashSet<>();
        for (ArchivedSnapshot snapshot : range.snapshots()) {
          String data = text(reader.open(snapshot));
          int from = data.length();
          data += text(reader.openLog(snapshot.offset(), range.lastOffset()));
          for (int end = from; end <= data.length(); end += ModelMaster.COMMAND_BYTES) {
            restorable.add(data.substring(0, end));
          }
          results.add(data);
        }
        assertThat(results).hasSize(1);
        ends.add(first, results.iterator().next());
      }
    }
    assertThat(restorable.stream().filter(data -> !master.held.contains(data)))
        .as("never held")
        .isEmpty();
    assertThat(
            promised.tailMap(millis.get() - RETENTION.toMillis()).entrySet().stream()
                .filter(e -> !restorable.contains(e.getValue()))
                .map(Map.Entry::getKey))
        .as("times whose data was archived and is lost")
        .isEmpty();
    return ends;
  }

  private static String text(InputStream in) throws IOException {
    try (in) {
      return new String(in.readAllBytes(), US_ASCII);
    }
  }
}
